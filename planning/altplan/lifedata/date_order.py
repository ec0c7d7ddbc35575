"""Reading columns of dates, with day and month in the order that the file proves or the user gives."""

import re
from collections.abc import Sequence
from datetime import datetime

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, is_missing, quoted, tidy
from altplan.lifedata.columns import ChoiceNeeded, Column
from altplan.lifedata.dates import ORDERS, DateOrder, is_date, is_serial, to_date
from altplan.lifedata.table import Source

Dates = list[datetime | None]
_ISO = re.compile(r"\d{4}-\d\d-(\d\d)")
_NOT_YET = frozenset({"running", "still running", "ongoing", "in service", "on test", "not failed", "nat"})
_ADVICE = "Write a date such as 2025-03-31 or 2025-03-31 14:30, or leave the cell blank if there is none."


def read_dates(columns: Sequence[Column], given: DateOrder | None) -> tuple[list[Dates], DateOrder | None]:
    """The dates of each column, None for a blank, and the order of the last file if it has one.

    Each of the files that were appended to one another has its own order.
    """
    for column in columns:
        bad = {cell for cell in set(column.cells) if not (_is_none(cell) or is_date(cell) or is_serial(cell))}
        column.refuse(column.holding(bad), _ADVICE)
    dates: list[Dates] = [[] for _ in columns]
    order = given
    for source, rows in columns[0].table.parts():
        cells = dict.fromkeys(cell for column in columns for cell in column.cells[rows] if not _is_none(cell))
        readings = {each: {cell: to_date(cell, each) for cell in cells} for each in ORDERS}
        order = _order(columns, source, rows, readings, given)
        for column, read in zip(columns, dates, strict=True):
            read += map(readings[order or "dmy"].get, column.cells[rows])
    return dates, order


def _is_none(cell: Cell) -> bool:
    text = tidy(cell)
    return is_missing(text) or text.casefold() in _NOT_YET


def _order(
    columns: Sequence[Column],
    source: Source,
    rows: slice,
    readings: dict[DateOrder, dict[Cell, datetime | None]],
    given: DateOrder | None,
) -> DateOrder | None:
    def place(cell: Cell) -> str:
        column = next(column for column in columns if cell in column.cells[rows])
        row = rows.start + column.cells[rows].index(cell)
        return f"{column.table.where(row)} the column {column.name} holds {quoted(cell)}"

    open_cells = [cell for cell in readings["dmy"] if len({readings[order][cell] for order in ORDERS}) > 1]
    if not open_cells:
        return given
    against = {order: next((cell for cell in open_cells if not readings[order][cell]), None) for order in ORDERS}
    possible = [order for order in ORDERS if against[order] is None]
    if source.sheet is not None and _half_converted(list(readings["dmy"]), open_cells, readings):
        raise InputError(
            "data",
            f"On {place(open_cells[0])} as text, while every date cell has a day of 12 or less. The spreadsheet"
            " probably swapped day and month in those when it opened a text file. Give that file instead, or correct"
            " the dates and write them all as 2025-03-31.",
        )
    if given in possible:
        return given
    if given and (len(possible) != 1 or len(columns[0].table.sources) == 1):
        raise InputError("data.date_order", f"On {place(against[given] or '')}, which is no date in the order {given}.")
    if not possible:
        raise InputError(
            "data",
            f"On {place(against['mdy'] or '')}, but on {place(against['dmy'] or '')}."
            " Write day and month in one order throughout.",
        )
    if "ymd" in possible and len(possible) > 1:  # 14/03/25 is rarely in 2014: not if that scatters the years
        years = {order: {date.year for date in readings[order].values() if date} for order in possible}
        if len(years["ymd"]) > len(years[possible[0]]):
            possible.remove("ymd")
    for cell in open_cells:
        if len(meant := {order: readings[order][cell] for order in possible}) > 1 and len(set(meant.values())) > 1:
            choices = " or ".join(f"{order} ({date:%d %B %Y})" for order, date in meant.items())
            raise ChoiceNeeded(
                "data.date_order",
                f"On {place(cell)}, and no date in the file shows which is the day and which the month."
                f" Set data.date_order to {choices}.",
            )
    return possible[0] if len(possible) == 1 else None


def _half_converted(
    cells: list[Cell], open_cells: list[Cell], readings: dict[DateOrder, dict[Cell, datetime | None]]
) -> bool:
    """Excel makes dates of the texts that fit its own order of day and month, and leaves the others."""
    days = [int(iso[1]) for cell in cells if (iso := _ISO.match(str(cell)))]
    return 0 < max(days, default=0) <= 12 and not any(readings["dmy"][c] and readings["mdy"][c] for c in open_cells)
