"""From a table with start and end dates to one with elapsed times."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, is_missing, is_number, listed, quoted, tidy
from altplan.lifedata.columns import ChoiceNeeded, Column, Floats, some_rows
from altplan.lifedata.date_columns import clock_column, find_date_columns
from altplan.lifedata.date_order import Dates, read_dates
from altplan.lifedata.dates import ORDERS, DateOrder, is_date, time_of_day, to_date
from altplan.lifedata.headers import parse_header
from altplan.lifedata.table import Table
from altplan.lifedata.units import find_unit

_TIME = ("time", "calendar time")
_DAY = 86400.0
_MONTH = 365.25 / 12 * _DAY


class Elapsed(NamedTuple):
    table: Table  # its columns are in the places of the original's
    columns: Mapping[str, str]  # as `data.columns`, for this table
    notes: list[str]


def with_elapsed_times(
    table: Table,
    columns: Mapping[str, str],
    time_unit: str | None = None,
    as_of: str | None = None,
    date_order: DateOrder | None = None,
) -> Elapsed:
    """The table with its dates as times since each unit's start, in `time_unit` (by default, hours).

    `as_of` is the date on which the units with no end were still running. A table with no dates stays as it is.
    """
    notes: list[str] = []
    known = find_unit(time_unit or "hours")
    by_calendar = known is not None and known.quantity in _TIME
    events = find_date_columns(table, columns, bool(as_of or date_order), by_calendar, notes)
    if not events:
        for key in [key for key, value in (("as_of", as_of), ("date_order", date_order)) if value]:
            notes.append(f"data.{key} is not used: the times are not read from dates.")
        return Elapsed(table, columns if events is None else _without_dated_ends(table, columns), notes)
    unit, size = _unit(time_unit)
    dated = {event: Column(table, index, notes) for event, index in events.items()}
    read, order = read_dates(list(dated.values()), date_order)
    dates = dict(zip(dated, read, strict=True))
    clocks = {event: clock for event, index in events.items() if (clock := clock_column(table, index)) is not None}
    for event, clock in clocks.items():
        dates[event] = _at_times_of_day(dates[event], Column(table, clock, notes))
    until = _as_of(as_of, order)
    ages = _ages(dated, dates, until)
    lower, upper = _ends(dated, ages, until)
    notes.append(
        f"The times are the {unit} from the date in {dated['start'].name} to that in"
        f" {listed(table.headers[index] for event, index in events.items() if event not in ('start', 'entry'))}."
    )
    closing = events["failure"] if "failure" in events else events["end"]
    exact = np.array_equal(lower, upper, equal_nan=True)
    times = {"time": (closing, upper)} if exact else {"start": (events["start"], lower), "end": (closing, upper)}
    if "entry" in ages:
        times["entry"] = events["entry"], ages["entry"]
    headers, cells = list(table.headers), list(table.columns)
    for index in (*events.values(), *clocks.values()):
        headers[index], cells[index] = f"column {index + 1}", ("",) * len(table)
    named = {**columns, "time": "", "start": "", "end": ""}
    for role, (index, seconds) in times.items():
        headers[index] = named[role] = f"{table.headers[index]} ({unit})"
        cells[index] = _cells(seconds / size)
    return Elapsed(replace(table, headers=tuple(headers), columns=tuple(cells)), named, notes)


def _cells(values: Floats) -> tuple[Cell, ...]:
    return tuple("" if np.isnan(value) else value for value in values.tolist())


def _without_dated_ends(table: Table, columns: Mapping[str, str]) -> Mapping[str, str]:
    """Beside a column of elapsed times, dates headed `start` and `end` are no interval."""
    roles = [(parse_header(header).role, cells) for header, cells in zip(table.headers, table.columns, strict=True)]
    ends = [(str(role), set(cells)) for role, cells in roles if role in ("start", "end")]
    dated = {role for role, cells in ends if any(is_date(cell) or time_of_day(cell) for cell in cells)}
    numeric = {role for role, cells in ends if any(map(is_number, cells))}
    return {**dict.fromkeys(dated - numeric, ""), **columns}


def _unit(time_unit: str | None) -> tuple[str, float]:
    """The name of the unit, and the seconds in it."""
    unit = find_unit(time_unit or "hours")
    if unit is None or unit.quantity not in _TIME:
        raise InputError(
            "data",
            f"The data has dates, which give no life in {quoted(time_unit or '')}. Add a column of each unit's life,"
            " or set scenario.time_unit to a unit of time such as hours or days.",
        )
    return unit.name, unit.size * (_MONTH if unit.quantity == "calendar time" else 1)


def _at_times_of_day(dates: Dates, clock: Column) -> Dates:
    times = [time_of_day(cell) for cell in clock.cells]
    lacking = [date is not None and time is None for date, time in zip(dates, times, strict=True)]
    clock.refuse(np.array(lacking), "Give the time of day, such as 14:30.")
    return [
        date and date.replace(hour=0, minute=0, second=0, microsecond=0) + (time or timedelta())
        for date, time in zip(dates, times, strict=True)
    ]


def _as_of(text: str | None, order: DateOrder | None) -> datetime | None:
    if text is None or is_missing(tidy(text)):
        return None
    meant = {to_date(text, each) for each in ((order,) if order and is_date(text) else ORDERS[:2])} - {None}
    if len(meant) != 1:
        problem = "could have its day and month either way round" if meant else "is not a date as the file writes them"
        raise InputError("data.as_of", f"{quoted(text)} {problem}. Write it as 2025-03-31 or 2025-03-31 14:30.")
    return meant.pop()


def _ages(dated: dict[str, Column], dates: dict[str, Dates], as_of: datetime | None) -> dict[str, Floats]:
    """The seconds from each unit's start to each event, and to `as_of`. NaN where there is no date."""
    zoned = [date for column in dates.values() for date in column if date and date.tzinfo]
    for event, column in dated.items() if zoned else ():
        naive = np.array([date is not None and date.tzinfo is None for date in dates[event]])
        column.refuse(naive, "Other dates have a time zone. Give one with all of them or with none.")
    if as_of and not (zoned and as_of.tzinfo):  # it is on the file's clock
        as_of = as_of.replace(tzinfo=max(zoned).tzinfo if zoned else None)
    starts = dates["start"]
    ages = {}
    for event, ends in (dates | ({"as_of": [as_of] * len(starts)} if as_of else {})).items():
        pairs = zip(starts, ends, strict=True)
        ages[event] = np.array([(end - start).total_seconds() if start and end else np.nan for start, end in pairs])
        if event in dated:
            ended = np.array([end is not None for end in ends])
            dated["start"].refuse(ended & np.isnan(ages[event]), "Give the date on which the unit started.")
            dated[event].refuse(ages[event] < 0, f"That is before the date in {dated['start'].name}.")
    return ages


def _ends(dated: dict[str, Column], ages: dict[str, Floats], as_of: datetime | None) -> tuple[Floats, Floats]:
    """The age at which each unit was last known to work, and that by which it had failed or was taken off."""
    start, none = dated["start"], np.full(len(ages["start"]), np.nan)
    closing = "failure" if "failure" in ages else "end"
    upper, seen = ages[closing], ages.get("seen", none)
    removed = ages.get("end", none) if closing == "failure" else none
    dated[closing].refuse(upper > removed, "That is after the unit was taken off.")
    lower = np.where(np.isnan(upper), np.fmax(removed, seen), np.fmin(seen, upper))
    if (between := lower < upper).any():
        start.notes.append(
            f"In {some_rows(start.table, between)} the failure was placed between {dated['seen'].name} and"
            f" {dated[closing].name}."
        )
    running = np.isnan(lower) & ~np.isnan(ages["start"])
    if not running.any():
        return lower, upper
    rows = some_rows(start.table, running)
    if as_of is None:
        raise ChoiceNeeded(
            "data.as_of",
            f"The column {dated[closing].name} is blank in {rows}. Set data.as_of to the date on which those units"
            " were still running, such as 2025-03-31 14:30.",
        )
    start.refuse(running & (ages["as_of"] < 0), "That is after data.as_of.")
    dated[closing].refuse(
        upper >= ages["as_of"] + _DAY, "That is after data.as_of, which must be the date up to which the records run."
    )
    start.notes.append(f"Took {rows} with no end as still running at data.as_of, {as_of:%Y-%m-%d %H:%M}.")
    return np.where(running, ages["as_of"], lower), upper
