"""The cells of one or more files, as read and not yet interpreted."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, listed
from altplan.lifedata.headers import parse_header
from altplan.lifedata.limits import check_size


@dataclass(frozen=True)
class Source:
    """How one file was read."""

    name: str
    format: str  # text, xlsx or rows
    rows: int = 0
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None  # None where the cells prove neither mark, or both
    sheet: str | None = None
    other_sheets: tuple[str, ...] = ()  # those that hold a table too, and were not read
    header_line: int | None = None
    skipped_rows: int = 0  # the title rows above the header

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "other_sheets": list(self.other_sheets)}


@dataclass(frozen=True, repr=False)
class Table:
    """Columns of text and numbers; a blank cell is "". The rows of each of `sources` follow those of the last."""

    headers: tuple[str, ...]
    columns: tuple[tuple[Cell, ...], ...]
    lines: tuple[int, ...]
    sources: tuple[Source, ...]

    def __len__(self) -> int:
        return len(self.lines)

    def __repr__(self) -> str:
        return f"<Table of {len(self)} rows: {listed(self.headers)}>"

    def parts(self) -> Iterator[tuple[Source, slice]]:
        first = 0
        for source in self.sources:
            yield source, slice(first, first + source.rows)
            first += source.rows

    def where(self, row: int) -> str:
        """Where the user finds this row: "line 7", and in which file if there are several."""
        number, source = next((n, source) for n, (source, rows) in enumerate(self.parts(), 1) if row < rows.stop)
        place = f"{'row' if source.format == 'rows' else 'line'} {self.lines[row]}"
        if len(self.sources) > 1:
            return f"{place} of {source.name} (part {number} of {len(self.sources)})"
        return place

    def append(self, other: "Table") -> "Table":
        """This table followed by the rows of another that has the same columns, in any order."""
        unmatched = list(range(len(other.headers)))
        matches: dict[int, int] = {}
        for key in (str, lambda header: parse_header(header).key):
            for place, header in enumerate(self.headers):
                same = [index for index in unmatched if key(other.headers[index]) == key(header)]
                if same and place not in matches:
                    matches[place] = same[0]
                    unmatched.remove(same[0])
        absent = [header for place, header in enumerate(self.headers) if place not in matches]
        if absent or unmatched:
            faults = [f"lack {listed(absent)}"] if absent else []
            faults += [f"add {listed(other.headers[index] for index in unmatched)}"] if unmatched else []
            raise InputError(
                "data",
                f"The new rows {' and '.join(faults)}. Give them the columns and units of the rows so far"
                f" ({listed(self.headers)}), or replace the data instead.",
            )
        check_size(len(self) + len(other), len(self.headers))
        columns = tuple(column + other.columns[matches[place]] for place, column in enumerate(self.columns))
        return Table(self.headers, columns, self.lines + other.lines, self.sources + other.sources)

    def to_json(self) -> dict[str, Any]:
        runs: list[list[int]] = []  # [first line, number of consecutive lines]
        following = None
        for line in self.lines:
            if line == following:
                runs[-1][1] += 1
            else:
                runs.append([line, 1])
            following = line + 1
        return {
            "headers": list(self.headers),
            "columns": [list(column) for column in self.columns],
            "lines": runs,
            "sources": [source.to_json() for source in self.sources],
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any] | str | bytes) -> "Table":
        data = json.loads(stored) if isinstance(stored, str | bytes) else stored
        return cls(
            tuple(data["headers"]),
            tuple(map(tuple, data["columns"])),
            tuple(line for first, length in data["lines"] for line in range(first, first + length)),
            tuple(Source(**{**source, "other_sheets": tuple(source["other_sheets"])}) for source in data["sources"]),
        )
