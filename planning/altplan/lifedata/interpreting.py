"""From a table to observations, given the stresses and units of a scenario."""

from collections.abc import Collection, Mapping
from typing import Literal

import numpy as np

from altplan.errors import InputError
from altplan.lifedata.cells import listed
from altplan.lifedata.columns import Column, Flags, Floats
from altplan.lifedata.counts import Counting, Layout
from altplan.lifedata.dates import DateOrder
from altplan.lifedata.doubts import doubts
from altplan.lifedata.elapsed import with_elapsed_times
from altplan.lifedata.entry import read_entry
from altplan.lifedata.headers import parse_header
from altplan.lifedata.lifetimes import Lifetimes, read_lifetimes
from altplan.lifedata.observations import Observations
from altplan.lifedata.pooling import pooled_observations, pooling
from altplan.lifedata.reshaping import Reshaped
from altplan.lifedata.roles import Roles
from altplan.lifedata.status import Code
from altplan.lifedata.table import Table
from altplan.lifedata.units import find_unit, unit_key


@pooling(pooled_observations)
def interpret(
    table: Table,
    stresses: Mapping[str, str | None],
    columns: Mapping[str, str] | None = None,
    failed_code: Code | None = None,
    time_unit: str | None = None,
    categories: Collection[str] = (),
    layout: Layout | None = None,
    planned: Literal["one_shot", "readouts"] | None = None,
    as_of: str | None = None,
    date_order: DateOrder | None = None,
) -> Observations:
    """The observations in a table. `stresses` maps the name of each wanted stress to its unit, or to None.

    Those among them that are `categories` are read as words. `layout` says what a table of counts holds; without
    it, the way in which the `planned` test observes its units is evidence. Dates become elapsed times: `as_of` is the
    date on which units with no end were still running, and `date_order` says whether day or month comes first.
    """
    shaped = Reshaped(table, stresses, columns or {}, failed_code, Counting(layout, planned))
    table, columns, dated = with_elapsed_times(shaped.table, shaped.columns, time_unit, as_of, date_order)
    roles = Roles(table, columns, source_notes(table) + shaped.notes + dated)
    roles.assign(stresses)
    lifetimes = read_lifetimes(roles, failed_code, time_unit, counting=shaped.counting)
    entry, start = read_entry(roles, lifetimes.row, lifetimes.start, lifetimes.end, time_unit)
    mode, group = read_labels(roles, lifetimes)
    used = np.zeros(len(table), np.bool_)
    used[lifetimes.row] = True
    ungrouped = np.zeros(len(table), np.bool_)
    ungrouped[lifetimes.row] = [label is None for label in group]
    stress, words = {}, {}
    for name, unit in stresses.items():
        if name in categories and name in roles.stress:
            words[name], values = read_category(roles, name, used, ungrouped)
        else:
            values = read_stress(roles, name, unit, used, ungrouped)
        stress[name] = values[lifetimes.row]
    roles.notes += doubts(roles, lifetimes, stress)
    line = np.array(table.lines, dtype=np.int64)[lifetimes.row]
    notes = list(dict.fromkeys(roles.notes))
    return Observations(
        start, lifetimes.end, lifetimes.units, stress, mode, group, line, notes, words, entry if entry.any() else None
    )


def source_notes(table: Table) -> list[str]:
    notes = []
    for source in table.sources:
        if source.other_sheets:
            notes.append(
                f"Only the sheet {source.sheet!r} was read, not {listed(source.other_sheets)} (see data.sheet)."
            )
        if source.encoding and source.encoding != "cp1252" and not source.encoding.startswith("utf"):
            notes.append(f"The encoding was taken to be {source.encoding}. If names look wrong, set data.encoding.")
    return notes


def read_labels(roles: Roles, lifetimes: Lifetimes) -> tuple[list[str | None], list[str | None]]:
    """The failure mode and the group of each observation."""
    table, rows = roles.table, lifetimes.row.tolist()
    mode: list[str | None] = [None] * len(rows)
    group: list[str | None] = [None] * len(rows)
    if "mode" in roles.of:
        column = Column(table, roles.of["mode"], roles.notes)
        labels, failed = column.labels(), np.isfinite(lifetimes.end)
        mode = [labels[row] if has_failed else None for row, has_failed in zip(rows, failed.tolist(), strict=True)]
        unnamed = np.zeros(len(table), np.bool_)
        unnamed[lifetimes.row[failed & np.array([label is None for label in mode])]] = True
        if "status" in roles.of or "time" not in roles.of:
            advice = 'Name the mode of every failure, or set data.columns.mode to "" to ignore the column.'
        else:
            advice = (
                "There is no status column, so write `suspended` there if the unit had not failed, and name the mode"
                " of every failure (`unknown` will do)."
            )
        column.refuse(unnamed, advice)
    if "group" in roles.of:
        group = list(map(Column(table, roles.of["group"], roles.notes).labels().__getitem__, rows))
    return mode, group


def read_category(roles: Roles, name: str, used: Flags, ungrouped: Flags) -> tuple[list[str], Floats]:
    """The words in the rows that are used, and the place of each row's among them."""
    column = Column(roles.table, roles.stress[name], roles.notes)
    labels = column.labels()
    words = sorted({label for label, is_used in zip(labels, used.tolist(), strict=True) if label and is_used})
    places: dict[str | None, int] = {word: place for place, word in enumerate(words)}
    values = np.array([places.get(label, np.nan) for label in labels], dtype=np.float64)
    column.refuse(ungrouped & np.isnan(values), f"Give the {name} of the unit.")
    return words, values


def read_stress(roles: Roles, name: str, unit: str | None, used: Flags, ungrouped: Flags) -> Floats:
    table = roles.table
    if name not in roles.stress:
        if ungrouped.any():
            raise InputError(
                f"data.columns.{name}",
                f"No column is plainly the stress {name}, and {table.where(int(ungrouped.argmax()))} has no group."
                f" Name the header in data.columns.{name}. The headers are {listed(table.headers, 40)}.",
            )
        return np.full(len(table), np.nan)
    column = Column(table, roles.stress[name], roles.notes)
    values = column.numbers(used, unit)
    column.refuse((used & np.isinf(values)) | (ungrouped & np.isnan(values)), f"Give the {name} at which the unit ran.")
    stated, named = column.header.unit, parse_header(name)
    known, implied = find_unit(stated or ""), find_unit(named.unit or "")
    if known is None and column.header.key == named.key:
        stated = None  # the brackets belong to the name of the stress
    if not unit and known and implied and known.quantity == implied.quantity:
        unit = implied.name  # a stress called `temp_c` is in C
    values = column.in_unit(values, stated, unit, name)
    given = values[used & ~np.isnan(values)]
    if unit_key(unit or stated or "") == "%" and len(given) and 0 < given.max() <= 1:
        roles.notes.append(f"The column {column.name} is in percent but never exceeds 1. Write 85 for 85%, not 0.85.")
    return values
