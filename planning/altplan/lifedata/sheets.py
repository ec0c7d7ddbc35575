"""The sheets of a workbook of any format: their limits, their merged cells, and which of them holds the data."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, is_number, listed, quoted, tidy
from altplan.lifedata.headers import parse_header
from altplan.lifedata.layout import find_header, is_filled, lay_out, roles_in
from altplan.lifedata.limits import MAX_CELLS, MAX_COLUMNS, MAX_LINES, MAX_ROWS, MAX_UNPACKED_BYTES, SHRINK
from altplan.lifedata.table import Source, Table

TOO_LARGE = (
    f"The workbook unpacks to more than {MAX_UNPACKED_BYTES // 2**20} MiB, which is the limit."
    " Save the sheet with the data alone, or as CSV."
)


class Merge(NamedTuple):
    """Merged cells. Lines count from 1 and columns from 0; the last of each is included."""

    top: int
    left: int
    bottom: int
    right: int


class Sheet(NamedTuple):
    title: str
    rows: list[list[Cell]]  # the filled ones
    lines: list[int]
    merges: Sequence[Merge] = ()


def to_cell(value: Any) -> Cell:
    """Numbers stay numbers. All else becomes text, so that a date is never taken for a time."""
    kind = type(value)
    if kind is float and math.isfinite(value):
        return int(value) if value.is_integer() and abs(value) < 1e15 else value
    if kind is int:
        return value if abs(value) < 1e15 else str(value)
    if kind is bool:
        return "TRUE" if value else "FALSE"
    return "" if value is None else str(value).replace("\x00", "").strip()


class Budget:
    """What is left to read of a workbook. A small file can describe a vast grid, or repeat one long text."""

    def __init__(self) -> None:
        self.cells = MAX_CELLS + MAX_LINES
        self.characters = MAX_UNPACKED_BYTES

    def spend(self, cells: int, line: int = 0) -> None:
        self.cells -= cells
        if line > MAX_LINES or self.cells < 0:
            raise InputError(
                "data", f"The workbook has more than {MAX_ROWS:,} rows or {MAX_CELLS:,} cells, the limits. {SHRINK}"
            )

    def counting_text(self, values: Iterable[Sequence[Any]]) -> Iterator[Sequence[Any]]:
        for row in values:
            self.characters -= sum(len(cell) for cell in row if isinstance(cell, str))
            if self.characters < 0:
                raise InputError("data", TOO_LARGE)
            yield row


def filled(title: str, values: Iterable[Sequence[Any]], budget: Budget) -> Sheet:
    rows: list[list[Cell]] = []
    lines = []
    for line, raw in enumerate(values, 1):
        budget.spend(max(len(raw), 1), line)
        row = list(map(to_cell, raw))
        if is_filled(row):
            while row[-1] == "":
                row.pop()
            rows.append(row)
            lines.append(line)
    return Sheet(title, rows, lines)


def table_in(sheets: Sequence[Sheet], wanted: str | None, name: str, form: str) -> Table:
    """The table on the sheet called `wanted`, or else on the one that looks most like life data."""
    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.title == wanted]
        found = found or [sheet for sheet in sheets if same_title(sheet.title, wanted)]
        if not found:
            titles = listed(sheet.title for sheet in sheets)
            raise InputError("data.sheet", f"No visible sheet is called {quoted(wanted)}. The sheets are {titles}.")
        if not found[0].rows:
            raise InputError("data.sheet", f"The sheet {quoted(wanted)} is empty.")
        sheets = found[:1]
    sheets = [_unmerged(sheet) for sheet in sheets if sheet.rows]
    if not sheets:
        raise InputError("data", "The workbook is empty. It needs a header row and a row for each unit.")
    merits = {sheet.title: _merit(sheet) for sheet in sheets}
    title, rows, lines, _ = max(sheets, key=lambda sheet: merits[sheet.title])
    others = tuple(other for other in merits if other != title and merits[other][:2] == merits[title][:2])
    return lay_out(rows, lines, Source(name, form, sheet=title, other_sheets=others))


def same_title(one: str, other: str) -> bool:
    return tidy(one).casefold() == tidy(other).casefold()


def _merit(sheet: Sheet) -> tuple[bool, bool, bool, bool]:
    top = find_header(sheet.rows)
    roles = set() if top is None else roles_in(sheet.rows[top])
    has_rows = top is not None and top + 1 < len(sheet.rows)
    has_outcomes = bool(roles & {"status", "failed", "end"})
    return bool(roles & {"time", "end"}), has_outcomes, has_rows, "data" in sheet.title.lower()


def _unmerged(sheet: Sheet) -> Sheet:
    """A cell that is merged down several rows of data holds for each. A number of units does not: it is their sum."""
    top = find_header(sheet.rows) if sheet.merges else None
    if top is None:
        return sheet
    top = _join_header(sheet, top)
    header, budget = sheet.rows[top], Budget()
    for merge in sheet.merges:
        first, last = bisect_left(sheet.lines, merge.top), bisect_right(sheet.lines, merge.bottom)
        if not top < first < last or sheet.lines[first] != merge.top or merge.left >= len(header):
            continue
        if parse_header(tidy(header[merge.left])).role not in ("count", "failed"):
            budget.spend(last - first)
            for row in sheet.rows[first + 1 : last]:
                row += [""] * (merge.left + 1 - len(row))
                row[merge.left] = _at(sheet.rows[first], merge.left)
    return sheet


def _join_header(sheet: Sheet, top: int) -> int:
    """Make one row of a header in two, such as `Hours` merged above `Lower` and `Upper`. Gives its place."""
    for upper in (top, top - 1):
        lines = sheet.lines[max(upper, 0) : upper + 2]
        merges = [merge for merge in sheet.merges if merge.top == lines[0]]
        if len(lines) < 2 or not any(merge.bottom == lines[1] for merge in merges):
            continue
        above, below = sheet.rows[upper : upper + 2]
        across = [merge for merge in merges if merge.bottom == merge.top and merge.left < merge.right]
        if any(map(is_number, below)) or (upper == top and not across):
            continue  # data, or a row of units
        names = [_at(above, place) for place in range(max(len(above), len(below)))]
        for merge in across[:MAX_COLUMNS]:
            for place in range(merge.left, min(merge.right + 1, len(names))):
                names[place] = _at(above, merge.left)
        sheet.rows[upper : upper + 2] = [[f"{name} {_at(below, place)}".strip() for place, name in enumerate(names)]]
        del sheet.lines[upper]
        return upper
    return top


def _at(row: Sequence[Cell], place: int) -> Cell:
    return row[place] if place < len(row) else ""
