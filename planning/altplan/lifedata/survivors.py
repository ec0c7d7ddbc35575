"""Survivors that a file records outside a status column: in a mode, a remark, a second time or a sign by the time."""

import re

import numpy as np
from numpy.typing import NDArray

from altplan.lifedata.cells import Cell, listed, tidy
from altplan.lifedata.columns import Column, Flags, Floats, some_rows
from altplan.lifedata.roles import Roles
from altplan.lifedata.status import Status, hints_at_survival, meaning, states_survival, survivor_mark

Statuses = NDArray[np.int8]

_SIGNED = re.compile(r"(?:(>=?|≥|<=?|≤) ?(.+)|(.+?) ?\+)")
HOW_TO_MARK = "add a column `status`, with F for a unit that failed and C for one that had not"


def rows_named_survivors(roles: Roles) -> Flags:
    """The rows whose mode or remark says that the unit had not failed. What merely suggests it gets a warning."""
    table, named = roles.table, np.zeros(len(roles.table), np.bool_)
    if roles.is_named("status") or "status" in roles.of:
        return named
    for column, is_mode in _worded_columns(roles):
        words = _words(column)
        # `OK` or `removed` is no failure mode, but as a remark it could be said of a failure too.
        stated = [w for w in words if states_survival(w) or (is_mode and _is_survivor_word(w))]
        if column.header.says_survival and (mark := survivor_mark(column.cells)) is not None:
            stated = [mark]
        settled = set(stated)
        if stated:
            rows = column.holding(settled)
            named |= rows
            roles.notes.append(
                f"The column {column.name} holds {listed(stated, 5)} in {some_rows(table, rows)}, read as still"
                ' working; the other rows are failures. If they all failed, set data.columns.status to "".'
            )
        doubtful = [w for w in words if w not in settled and (hints_at_survival(w) or (is_mode and w in _CODES))]
        if doubtful:
            roles.notes.append(
                f"The column {column.name} holds {listed(doubtful, 5)} in"
                f" {some_rows(table, column.holding(set(doubtful)))}, read as failures. If those units had not failed,"
                f" the life is too short: {HOW_TO_MARK} (data.columns.status)."
            )
    return named


_CODES: frozenset[Cell] = frozenset({"0", 0, "S", "s", "C", "c"})  # for a survivor, or for a mode like any other


def warn_of_contradictions(roles: Roles, failed: Flags) -> None:
    """Failures by their status that another column calls survivors."""
    for column, _ in _worded_columns(roles):
        if roles.headers[column.index].says_status:
            continue  # the status of another failure mode
        stated = {word for word in _words(column) if states_survival(word)}
        if stated and (rows := failed & column.holding(stated)).any():
            roles.notes.append(
                f"The column {column.name} says that the unit had not failed in {some_rows(roles.table, rows)} that"
                " the status calls failed. The status was followed. Check it, data.columns.status and data.failed_code."
            )


def _worded_columns(roles: Roles) -> list[tuple[Column, bool]]:
    """The columns that could name a survivor, each with whether it gives the failure mode."""
    mode = [roles.of["mode"]] if "mode" in roles.of else []
    return [
        (Column(roles.table, index, roles.notes), roles.headers[index].role == "mode" or index in mode)
        for index in (*mode, *roles.free())
        if not roles.headers[index].is_serial
    ]


def _words(column: Column) -> list[Cell]:
    return [cell for cell in dict.fromkeys(column.cells) if cell in _CODES or not str(cell)[:1].isdigit()]


def _is_survivor_word(cell: Cell) -> bool:
    return tidy(cell).casefold() == "none" or (len(tidy(cell)) > 1 and meaning(cell) >= Status.CENSORED)


def without_signs(column: Column) -> tuple[Column, Statuses]:
    """The times without their signs, and what the signs say: `>1500` and `1500+` survived, `<24` had failed by then."""
    said = np.zeros(len(column.cells), np.int8)
    texts = [cell for cell in set(column.cells) if isinstance(cell, str) and (cell[:1] in "><≥≤" or cell[-1:] == "+")]
    signed: dict[Cell, re.Match[str]] = {cell: match for cell in texts if (match := _SIGNED.fullmatch(tidy(cell)))}
    if not signed:
        return column, said
    early = {cell for cell, match in signed.items() if match[0][0] in "<≤"}
    said[column.holding(set(signed))] = Status.SURVIVED
    said[column.holding(early)] = Status.LEFT
    column.notes.append(
        f"In the column {column.name}, a time with > or + was read as still working, and one with < as failed by then:"
        f" {some_rows(column.table, said > 0)}."
    )
    bare = {cell: match[2] or match[3] for cell, match in signed.items()}
    return column.with_cells([bare.get(cell, cell) for cell in column.cells]), said


def survival_times(failure: Column, failed_at: Floats, survival: Column, has_status: bool) -> tuple[Floats, Flags]:
    """The second column of times, and the rows that take their time from it since they have no failure time."""
    seen_at = survival.numbers()
    taken, both = np.isnan(failed_at) & ~np.isnan(seen_at), ~np.isnan(failed_at) & (seen_at > 0)
    if both.any() and not has_status and not survival.header.says_end_of_test:
        problem = (
            f"The row has a time in {failure.name} too. If these are two units, give each its own row. If they are"
            " one, keep only the time at which it failed, or else the last at which it was working."
        )
        if taken.any():
            survival.refuse(both, problem)
        survival.notes.append(f"The column {survival.name} (data.columns.survival) was not used. {problem}")
    if taken.any():
        survival.notes.append(
            f"The column {survival.name} gave the time at which the unit was still working in"
            f' {some_rows(survival.table, taken)}. To skip them, set data.columns.survival to "".'
        )
    return seen_at, taken
