"""The cells of one or more files, as read and not yet interpreted."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, listed
from altplan.lifedata.headers import parse_header
from altplan.lifedata.limits import check_size


@dataclass(frozen=True)
class Source:
    """How one file was read."""

    name: str
    format: str  # text, xlsx, xls, ods or rows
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


@dataclass(frozen=True)
class Upload:
    """What `describe` gave when a table was stored, and the arguments that it had."""

    reading: Mapping[str, Any]
    hints: Mapping[str, Any]


@dataclass(frozen=True, repr=False)
class Table:
    """Columns of text and numbers; a blank cell is "". The rows of each of `sources` follow those of the last."""

    headers: tuple[str, ...]
    columns: tuple[tuple[Cell, ...], ...]
    lines: tuple[int, ...]
    sources: tuple[Source, ...]
    held: tuple[tuple[int, ...], ...] = ()
    """The columns that each source has. Empty if every source has them all."""
    upload: Upload | None = field(default=None, compare=False)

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
        """This table followed by the rows of another. A column that only one has is blank in the rows of the other."""
        unmatched = list(range(len(other.headers)))
        places: dict[int, int] = {}
        for key in (str, lambda header: parse_header(header).key):
            for place, header in enumerate(self.headers):
                same = [index for index in unmatched if key(other.headers[index]) == key(header)]
                if same and place not in places.values():
                    places[same[0]] = place
                    unmatched.remove(same[0])
        self._require_stresses(other)
        headers = self.headers + tuple(other.headers[index] for index in unmatched)
        places |= {index: place for place, index in enumerate(unmatched, len(self.headers))}
        check_size(len(self) + len(other), len(headers))
        above = self.columns + (("",) * len(self),) * len(unmatched)
        below = {place: other.columns[index] for index, place in places.items()}
        columns = tuple(column + below.get(place, ("",) * len(other)) for place, column in enumerate(above))
        held = self._held() + tuple(tuple(sorted(places[index] for index in own)) for own in other._held())
        return Table(
            headers, columns, self.lines + other.lines, self.sources + other.sources, held if len(set(held)) > 1 else ()
        )

    def replace_last(self, other: "Table") -> "Table":
        """This table with another in place of its last file, such as a data sheet that is now fuller."""
        if len(self.sources) == 1:
            return other
        rows, held = len(self) - self.sources[-1].rows, self._held()[:-1]
        width = 1 + max(map(max, held))  # the columns that only the last file has come last
        columns = tuple(column[:rows] for column in self.columns[:width])
        held = held if len(set(held)) > 1 else ()
        return Table(self.headers[:width], columns, self.lines[:rows], self.sources[:-1], held).append(other)

    def _require_stresses(self, other: "Table") -> None:
        """Refuses rows that plainly have none of the stresses so far, and no group that could have a profile."""
        old, new = ([parse_header(header) for header in table.headers] for table in (self, other))
        quantities = {header.quantity for header in old if header.quantity}
        spare = [header for header in new if not (header.role or header.is_serial)]
        could_serve = any(header.quantity is None or header.quantity in quantities for header in spare)
        if quantities and not could_serve and not any(header.role == "group" for header in new):
            added = f" and add {listed(header.text for header in spare)}" if spare else ""
            raise InputError(
                "data",
                f"The new rows lack {listed(header.text for header in old if header.quantity)}{added}."
                " Give them the stresses of the rows so far, or replace the data instead.",
            )

    def _held(self) -> tuple[tuple[int, ...], ...]:
        return self.held or (tuple(range(len(self.headers))),) * len(self.sources)

    def pieces(self) -> list["Table"]:
        """A table for each set of headers, with the files that have it."""
        files: dict[tuple[int, ...], list[tuple[Source, slice]]] = {}
        for own, part in zip(self._held(), self.parts(), strict=True):
            files.setdefault(own, []).append(part)
        return [
            Table(
                tuple(self.headers[place] for place in own),
                tuple(tuple(cell for _, rows in parts for cell in self.columns[place][rows]) for place in own),
                tuple(line for _, rows in parts for line in self.lines[rows]),
                tuple(source for source, _ in parts),
            )
            for own, parts in files.items()
        ]

    def as_uploaded(self, reading: Mapping[str, Any], hints: Mapping[str, Any]) -> "Table":
        """With what `describe` said of it when it was stored, so that a fit can tell if it is now read otherwise."""
        return replace(self, upload=Upload(reading, hints))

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
        } | ({"held": [list(own) for own in self.held]} if self.held else {})

    @classmethod
    def from_json(cls, stored: Mapping[str, Any] | str | bytes) -> "Table":
        data = json.loads(stored) if isinstance(stored, str | bytes) else stored
        return cls(
            tuple(data["headers"]),
            tuple(map(tuple, data["columns"])),
            tuple(line for first, length in data["lines"] for line in range(first, first + length)),
            tuple(Source(**{**source, "other_sheets": tuple(source["other_sheets"])}) for source in data["sources"]),
            tuple(map(tuple, data.get("held", ()))),
        )
