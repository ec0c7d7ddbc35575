"""From the time, status and count columns of a table to the interval in which each unit failed."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from altplan.errors import InputError
from altplan.lifedata.columns import ChoiceNeeded, Column, Flags, Floats, refuse, some_rows
from altplan.lifedata.counts import Counting, read_counts
from altplan.lifedata.roles import Roles
from altplan.lifedata.status import Code, Status, read_status
from altplan.lifedata.survivors import rows_named_survivors, survival_times, warn_of_contradictions, without_signs

_NO_STATUS = "Write F for a unit that failed and C for one that had not."
_AT_ZERO = (
    "a unit fails at time 0, which no life distribution allows. Give the time by which it had failed, with the status"
    " `left` (or as the end of an interval from 0). Remove it only if it was dead before the test."
    " If the rows are measurements taken at set times, they are no lifetimes."
)
_BLANK_TIME = (
    "Give the time at which the unit failed or was last seen working. Without a status column, write a survivor's as"
    " in `1500+`, or name the column that has it in data.columns.survival."
)
_NEGATIVE = "A time cannot be negative. If the sign marks a survivor, write the time as in `1500+`."
_NO_TIME = (
    "Write a plain number, with the decimal mark of the other rows and in the unit of the header. If the cell marks a"
    " survivor, write its time as in `1500+`. If it is a range, give the two columns start and end."
)


class Lifetimes(NamedTuple):
    row: NDArray[np.intp]  # of the table; a row of counts appears twice
    start: Floats
    end: Floats
    units: NDArray[np.int64]


def read_lifetimes(roles: Roles, failed_code: Code | None, time_unit: str | None, *, counting: Counting) -> Lifetimes:
    table, notes = roles.table, roles.notes
    columns = {role: Column(table, index, notes) for role, index in roles.of.items()}
    row = np.arange(len(table))
    if "tested" in columns:
        filled = ~np.isnan(columns["failed"].numbers())
        time = _times(columns["time"], filled, time_unit)
        tested, failed = columns["tested"].counts(filled), columns["failed"].counts(filled)
        refuse(table, failed > tested, lambda i: f"{failed[i]} units failed but only {tested[i]} were tested.")
        refuse(table, (failed > 0) & (time == 0), _AT_ZERO)
        row, start, end, units = read_counts(roles, time, tested, failed, filled, counting)
    else:
        if counting.stated and not (counting.stated == "readouts" and "end" in columns):
            raise ChoiceNeeded(
                "data.layout",
                "This is for a table of counts, but no columns are plainly the numbers tested and failed."
                " Name them in data.columns.tested and data.columns.failed, or leave data.layout out.",
            )
        status = read_status(columns["status"], failed_code) if "status" in columns else None
        if status is None and failed_code is not None:
            raise InputError(
                "data.columns.status", "failed_code is set, but no column is plainly the status. Name its header here."
            )
        survived = rows_named_survivors(roles)
        if "time" in columns:
            start, end, filled = _from_time(columns, status, survived, time_unit)
        else:
            start, end, filled = _from_ends(columns, status, time_unit)
            start, end = np.where(survived & np.isfinite(end), end, start), np.where(survived, np.inf, end)
        if status is not None:
            warn_of_contradictions(roles, filled & np.isfinite(end))
        units = columns["count"].counts(filled) if "count" in columns else filled.astype(np.int64)
        refuse(table, (units > 0) & (end == 0), _AT_ZERO)
    if not filled.all():
        notes.append(f"Skipped {some_rows(table, ~filled)} with no result filled in.")
        if "tested" not in columns:
            only = "Only failures are filled in. " * bool(np.isfinite(end[filled]).all())
            notes.append(
                f"{only}If the skipped units were on test and still running, leaving out these survivors makes the"
                " life far too short: give each the time that it had reached, and the status C (censored)."
            )
    unstarted = (units > 0) & (start == 0) & np.isinf(end)
    if unstarted.any():
        rows = np.isin(np.arange(len(table)), row[unstarted])
        notes.append(f"Dropped {some_rows(table, rows)} censored at time 0, which says nothing about life.")
    kept = (units > 0) & ~unstarted
    if not kept.any():
        raise InputError("data", "No row holds a result. Fill in the time and the outcome of at least one unit.")
    return Lifetimes(row[kept], start[kept] + 0.0, end[kept], units[kept])


def _times(column: Column, filled: Flags, time_unit: str | None, values: Floats | None = None) -> Floats:
    values = column.numbers(filled) if values is None else values
    column.refuse(filled & ~np.isfinite(values), _BLANK_TIME)
    column.refuse(filled & (values < 0), _NEGATIVE)
    return column.in_unit(values, column.header.unit, time_unit, "time")


def _from_time(
    columns: dict[str, Column], status: NDArray[np.int8] | None, survived: Flags, time_unit: str | None
) -> tuple[Floats, Floats, Flags]:
    column, said = without_signs(columns["time"])
    values = column.numbers(unit=time_unit, advice=_NO_TIME)
    later = np.zeros(len(values), np.bool_)
    if "survival" in columns:
        seen_at, later = survival_times(column, values, columns["survival"], status is not None)
    said[survived | later] = Status.SURVIVED
    if status is None:
        if not said.any():
            column.notes.append("The data has no status column, so every row was read as a failure.")
        status = np.where(said == Status.BLANK, Status.FAILED, said).astype(np.int8)
    else:
        differs = (status >= Status.CENSORED) != (said == Status.SURVIVED)
        columns["status"].refuse(
            (said != Status.BLANK) & (status != Status.BLANK) & differs,
            "The row's time says otherwise. Correct either.",
        )
        status = np.where(said == Status.BLANK, status, said)
    filled = ~(np.isnan(values) & (status == Status.BLANK))
    time = _times(column, filled & ~later, time_unit, values)
    if later.any():
        survival, unit = columns["survival"], time_unit or column.header.unit
        if not survival.header.unit:
            survival.header = replace(survival.header, unit=column.header.unit)
        time = np.where(later, _times(survival, later, unit, seen_at), time)
    if "status" in columns:
        columns["status"].refuse(filled & (status == Status.BLANK), _NO_STATUS)
        columns["status"].refuse(status == Status.INTERVAL, "An interval needs the two columns start and end.")
    return np.where(status == Status.LEFT, 0.0, time), np.where(status >= Status.CENSORED, np.inf, time), filled


def _ends(column: Column, time_unit: str | None) -> Floats:
    """One end of each interval, NaN where it is open."""
    advice = "Write a plain number, with the decimal mark of the other rows, or * where the interval is open."
    values = column.numbers(unit=time_unit, advice=advice)
    if (is_open := values == -1).any():
        column.notes.append(f"In the column {column.name}, -1 was read as an open end.")
    return np.where(is_open, np.nan, values)


def _from_ends(
    columns: dict[str, Column], status: NDArray[np.int8] | None, time_unit: str | None
) -> tuple[Floats, Floats, Flags]:
    lower, upper = columns["start"], columns["end"]
    table = lower.table
    first, last = _ends(lower, time_unit), _ends(upper, time_unit)
    lower.refuse((first < 0) & np.isfinite(first), "A time cannot be negative.")
    lower.refuse(first == np.inf, "Give the last time at which the unit was seen working.")
    upper.refuse(last < 0, "A time cannot be negative. For a unit that had not failed, write *.")
    shared = upper.header.unit or lower.header.unit
    first = lower.in_unit(first, lower.header.unit or shared, time_unit or shared, "start")
    last = upper.in_unit(last, shared, time_unit or shared, "end")

    said = np.zeros(len(table), np.int8) if status is None else status
    unwritten = np.isnan(first) & np.isnan(last)
    filled = ~(unwritten & (said == Status.BLANK))
    refuse(table, filled & unwritten, "there is a status but neither a start nor an end. Give the time.")
    has_start, has_end = first > 0, (last > 0) & np.isfinite(last)
    start, end = np.where(has_start, first, 0.0), np.where(has_end, last, np.inf)
    refuse(table, start > end, "the start lies after the end. Swap or correct them.")
    apart = has_end & (start < end)
    censored = said >= Status.CENSORED
    if status is not None:
        column = columns["status"]
        column.refuse((said == Status.BLANK) & (start == end), f"Equal ends need a status. {_NO_STATUS}")
        column.refuse(
            ((said == Status.FAILED) | (said == Status.INTERVAL)) & has_start & ~has_end,
            "A failure needs an end: the time by which the unit had failed.",
        )
        column.refuse(
            apart & ((said == Status.CENSORED) | (has_start & ((said == Status.RIGHT) | (said == Status.LEFT)))),
            "With different ends that is unclear. Write F if the unit failed between them, or S if it was still"
            " working at the end.",
        )
    at_start = (said == Status.LEFT) & ~has_end  # R puts the one time of a left-censored unit first
    end = np.where(at_start, start, end)
    start = np.where(said == Status.LEFT, 0.0, np.where(censored & has_end, end, start))
    at_zero = ~censored & ~has_start & ~has_end & ((said != Status.BLANK) | (last == 0))
    return start, np.where(censored, np.inf, np.where(at_zero, 0.0, end)), filled
