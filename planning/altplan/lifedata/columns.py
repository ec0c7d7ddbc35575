"""One column of a table as numbers or labels, with errors that point to the line."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, decimal_marks, is_missing, quoted, split_unit, tidy, to_number
from altplan.lifedata.headers import parse_header
from altplan.lifedata.limits import MAX_COUNT
from altplan.lifedata.table import Source, Table
from altplan.lifedata.units import convert, find_unit, unit_key

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_WHOLE = (
    "Give the number of units as a whole number, 0 or more. If the column counts no units, name the one that does in"
    ' data.columns, or "" for none.'
)
_PLAIN = "Write a plain number, with the decimal mark of the other rows and in the unit of the header."


class ChoiceNeeded(InputError):
    """The cells may be sound, but only the user can say what they mean."""


def refuse(table: Table, bad: Flags, problem: str | Callable[[int], str]) -> None:
    """Raise for the first row that is bad, if any is."""
    if bad.any():
        row, others = int(bad.argmax()), int(bad.sum()) - 1
        more = f" The same holds for {others:,} more row{'s' * (others > 1)}." if others else ""
        raise InputError("data", f"On {table.where(row)} {problem if isinstance(problem, str) else problem(row)}{more}")


def some_rows(table: Table, rows: Flags) -> str:
    count, first = int(rows.sum()), table.where(int(rows.argmax()))
    return f"1 row ({first})" if count == 1 else f"{count:,} rows (the first on {first})"


class Column:
    def __init__(self, table: Table, index: int, notes: list[str]) -> None:
        self.table = table
        self.index = index
        self.cells = table.columns[index]
        self.header = parse_header(table.headers[index])
        self.name = quoted(table.headers[index])
        self.notes = notes

    def refuse(self, bad: Flags, advice: str) -> None:
        def problem(row: int) -> str:
            cell = self.cells[row]
            return f"the column {self.name} {f'holds {quoted(cell)}' if tidy(cell) else 'is blank'}. {advice}"

        refuse(self.table, bad, problem)

    def holding(self, cells: set[Cell]) -> Flags:
        return np.fromiter(map(cells.__contains__, self.cells), np.bool_, len(self.cells))

    def with_cells(self, cells: Sequence[Cell]) -> "Column":
        other = copy(self)
        other.cells = tuple(cells)
        return other

    def numbers(self, wanted: Flags | None = None, unit: str | None = None, advice: str = _PLAIN) -> Floats:
        """NaN where the cell is blank. Text that is no number is an error with this `advice`, in the wanted rows.

        Cells may carry a unit, as `12.5 V`: one that is known, or the expected `unit`. The values are then in the
        header's unit, and a header that states none takes that of the first cell.
        """
        values, bad = self._bare_numbers()
        if bad.any():
            values, bad = self._with_units(values, bad, unit)
        self.refuse(bad if wanted is None else bad & wanted, advice)
        return values

    def _with_units(self, values: Floats, bad: Flags, expected: str | None) -> tuple[Floats, Flags]:
        accepted = {unit_key(unit) for unit in (expected, self.header.unit) if unit}
        split: dict[Cell, tuple[Cell, str]] = {}
        for cell in dict.fromkeys(self.cells):
            number, unit = split_unit(cell)
            if unit and unit != "S" and (find_unit(unit) or unit_key(unit) in accepted):  # S is for suspended
                split[cell] = number, unit
        if not split:
            return values, bad
        units = list(dict.fromkeys(unit for _, unit in split.values()))
        some_bare = bool((np.isfinite(values) & (values != 0)).any())
        common = self.header.unit if self.header.bracketed or some_bare else units[0]
        if some_bare and not common and expected and {unit_key(unit) for unit in units} == {unit_key(expected)}:
            common = expected
        if not common:
            self.refuse(self.holding(set(split)), "Other cells have no unit. Give every cell its unit.")
            return values, bad
        values, bad = self.with_cells([split.get(cell, (cell,))[0] for cell in self.cells])._bare_numbers()
        for unit in units:
            if unit_key(unit) != unit_key(common):
                rows = self.holding({cell for cell, (_, its) in split.items() if its == unit})
                converted = convert(values[rows], unit, common)
                if converted is None or (some_bare and len(unit) == 1):  # `620 f` and `90 d` may be statuses
                    bad |= rows
                else:
                    values[rows] = converted
        self.header = replace(self.header, unit=common, bracketed=True)
        return values, bad

    def _bare_numbers(self) -> tuple[Floats, Flags]:
        """The values, and which cells are no numbers."""
        values = np.empty(len(self.cells))
        bad = np.zeros(len(self.cells), np.bool_)
        for source, rows in self.table.parts():
            cells = self.cells[rows]
            decimal = self._decimal(source, rows)
            plain = _plain_numbers(cells, decimal)
            if plain is not None:
                values[rows] = plain
                continue
            parsed = {cell: _parse(cell, decimal) for cell in set(cells)}
            read = list(map(parsed.__getitem__, cells))
            values[rows] = np.array(read, dtype=np.float64)
            bad[rows] = [value is None for value in read]
        return values, bad

    def _decimal(self, source: Source, rows: slice) -> str:
        """The column's own evidence counts first, then the file's. `1,234` alone proves nothing."""
        cells = self.cells[rows]
        marks = decimal_marks(cells)
        if len(marks) == 2:
            text = "".join(map(str, cells))
            return "," if text.count(",") > text.count(".") else "."
        if marks or source.decimal:
            return marks.pop() if marks else str(source.decimal)
        for cell in dict.fromkeys(cells):
            if not isinstance(cell, str) or not ("," in cell or "." in cell):
                continue
            point, comma = _parse(cell, "."), _parse(cell, ",")
            if point is None or comma is None or not abs(point - comma) > 0:
                continue
            place = f"On {self.table.where(rows.start + cells.index(cell))} the column {self.name} holds {quoted(cell)}"
            if source.separator == ";" or ("," in cell and source.separator != ","):
                raise InputError(
                    "data",
                    f"{place}, which is {point:g} or {comma:g}: no number in the file shows its decimal mark."
                    " Remove the thousands separators, or write one number with a fourth decimal.",
                )
            if "," in cell or (source.separator != "," and source.format != "rows"):
                self.notes.append(f"{place}, which was read as {point:g}, not {comma:g}.")
            break
        return "."

    def counts(self, wanted: Flags) -> NDArray[np.int64]:
        values = np.where(wanted, self._bare_numbers()[0], 0)
        whole = (values >= 0) & (values <= MAX_COUNT) & (values == np.floor(values))
        self.refuse(~whole, _WHOLE)
        return values.astype(np.int64)

    def labels(self) -> list[str | None]:
        """The text of each cell. Spellings that differ only in case become the first of them."""
        spellings: dict[str, str] = {}
        label: dict[Cell, str | None] = {}
        for cell in dict.fromkeys(self.cells):
            text = tidy(cell)
            if text.endswith((".0", ",0")) and text[:-2].isdigit():
                text = text[:-2]
            label[cell] = None if is_missing(text) else spellings.setdefault(text.casefold(), text)
        return list(map(label.__getitem__, self.cells))

    def in_unit(self, values: Floats, unit: str | None, target: str | None, key: str) -> Floats:
        """Values in `unit`, as the header gives it, converted to the scenario's."""
        if not unit or not target or unit_key(unit) == unit_key(target):
            return values
        converted = convert(values, unit, target)
        if converted is not None:
            self.refuse(np.isinf(converted) & np.isfinite(values), "That is too large to convert.")
            known = find_unit(unit)
            note = f"The column {self.name} was converted from {known.name if known else unit} to {target}."
            if self.header.unit and not self.header.bracketed:
                note += (
                    f" Its unit was guessed from the header. If the numbers are already in {target}, head the column"
                    f" {quoted(f'{key} ({target})')} (in data.columns too, if it is named there)."
                )
            self.notes.append(note)
            return converted
        if self.header.unit_is_doubtful:
            return values
        raise InputError(
            f"data.columns.{key}",
            f"The column {self.name} is in {quoted(unit)}, which cannot be converted to {quoted(target)}."
            f" State the scenario in {quoted(unit)}, or convert the numbers and head the column"
            f" {quoted(f'{key} ({target})')}. Change the header alone only if they are in that unit already.",
        )


def _plain_numbers(cells: Sequence[Cell], decimal: str) -> Floats | None:
    """The quick way, for a column of nothing but ordinary numbers."""
    text = "\n".join([cell for cell in cells if isinstance(cell, str)])
    if "_" in text or (decimal == "," and "." in text):
        return None
    if decimal == ",":
        cells = [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
    try:
        return np.array([float(cell) if cell not in ("", "*") else np.nan for cell in cells], dtype=np.float64)
    except ValueError:
        return None


def _parse(cell: Cell, decimal: str) -> float | None:
    if not isinstance(cell, str):
        return float(cell)
    text = tidy(cell)
    return np.nan if is_missing(text) else to_number(text, decimal)
