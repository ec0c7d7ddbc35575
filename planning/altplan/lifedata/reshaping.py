"""Other shapes of table, brought to one with a column for each role before the roles are assigned."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, listed, quoted, tidy
from altplan.lifedata.columns import Column, Flags, Floats
from altplan.lifedata.count_headers import (
    LEAVING,
    counts_failures,
    counts_tested,
    outcome_of_times,
    says_cumulative,
    says_number,
    says_readout,
    says_time,
    survivor_kind,
)
from altplan.lifedata.counts import Counting
from altplan.lifedata.headers import Header, fold, parse_header
from altplan.lifedata.level_columns import stack_levels
from altplan.lifedata.rebuilding import Named, holds_numbers, is_blank, rebuilt
from altplan.lifedata.status import Code
from altplan.lifedata.table import Table
from altplan.lifedata.totals import without_totals
from altplan.lifedata.units import unit_key

_SMALLEST_SAMPLE = 5


class Reshaped:
    """A table in the usual shape, with the `columns` and the `counting` under which to read it."""

    def __init__(
        self,
        table: Table,
        stresses: Mapping[str, str | None],
        columns: Mapping[str, str],
        failed_code: Code | None,
        counting: Counting,
    ) -> None:
        notes: list[str] = []
        self.table, self.columns, self.counting = without_totals(table, notes), dict(columns), counting
        self._stresses, self.notes = {fold(name) for name in stresses}, notes
        named = [self.table.headers[index] for key in columns for index in self._find(key, lambda _: False)]
        self.table, one_sample = stack_levels(self.table, stresses, named, notes)
        self.counting = replace(counting, one_sample=one_sample)
        if failed_code is None and not self._find("status", self._is_status):
            self._join_times()
            self._find_counts()

    def _is_status(self, header: Header) -> bool:
        """A column headed `Censored` may count survivors."""
        cells = self.table.columns[self.table.headers.index(header.text)]
        is_count = survivor_kind(header) and holds_numbers(cells) and len(set(map(tidy, cells)) - {"", "0", "1"}) > 0
        return header.role == "status" and not is_count

    def _find(self, role: str, suits: Callable[[Header], bool]) -> list[int]:
        """The column that the user names for the role, or else the unnamed ones that suit it."""
        headers = [parse_header(text) for text in self.table.headers]
        named = {fold(text) for text in self.columns.values() if text}
        if role in self.columns:
            name = self.columns[role]
            exact = [i for i, header in enumerate(headers) if name and header.text == tidy(name)]
            return exact or [i for i, each in enumerate(headers) if name and fold(name) in (fold(each.text), each.name)]
        taken = named | self._stresses
        return [i for i, header in enumerate(headers) if not taken & {fold(header.text), header.name} and suits(header)]

    def _numeric(self, role: str, suits: Callable[[Header], bool]) -> list[int]:
        return [index for index in self._find(role, suits) if holds_numbers(self.table.columns[index])]

    def _values(self, index: int) -> Floats:
        """NaN for text, which is refused once the column has its role."""
        return Column(self.table, index, self.notes).numbers(np.zeros(len(self.table), np.bool_))

    def _header(self, index: int) -> Header:
        return parse_header(self.table.headers[index])

    def _replace(self, rows: list[int], old: list[int], new: Mapping[str, Named]) -> None:
        """Put new columns, by role, in the place of old ones."""
        kept = [index for index in range(len(self.table.headers)) if index not in old]
        self.table = rebuilt(self.table, rows, kept, list(new.values()))
        self.columns |= {role: header for role, (header, _) in new.items()}

    def _join_times(self) -> None:
        """Two lists side by side, the times of failures and those of survivors, become a time and a status."""
        failures = self._numeric("time", lambda header: outcome_of_times(header) == "F")
        survivors = self._numeric("", lambda header: outcome_of_times(header) == "S")
        if (
            len(failures) != 1
            or len(survivors) != 1
            or {"tested", "failed", "status", "survival"} & self.columns.keys()
        ):
            return
        pair, table = [*failures, *survivors], self.table
        if set(self._find("", lambda h: says_time(h) or says_readout(h) or h.role in ("time", "end"))) - set(pair):
            return
        values = np.column_stack([self._values(index) for index in pair])
        given = values > 0
        both = given.all(axis=1)
        if values[given].max(initial=0) <= 1 or (values < 0).any() or set(values[given[:, 1], 1]) == {1}:
            return  # flags
        if both.any() and self._find("", lambda header: header.is_serial or header.role == "count"):
            return  # a row is one unit, or one batch
        if all(says_time(self._header(index)) for index in pair):
            # The second may be the end of the test, given for every unit. The roles read that, and one time a row.
            ends_the_test = given[:, 1].all() and not (values[:, 0] > values[:, 1]).any()
            zero_for_blank = ((values[:, 0] == 0) & given[:, 1]).any()
            if (ends_the_test and both.any()) or not (zero_for_blank or both.any()):
                return
        elif not np.isnan(values).any():
            return  # counts that lack their times
        if both.any() and not self._are_lists(pair, given):
            return
        units = {unit_key(unit): unit for index in pair if (unit := self._header(index).unit)}
        if len(units) > 1:
            raise InputError("data", f"Give {listed(table.headers[index] for index in pair)} in the same unit.")
        given |= (values == 0) & ~given.any(axis=1, keepdims=True)  # beside a time, 0 stands for a blank
        rows, sides = (each.tolist() for each in np.nonzero(given))
        times = [table.columns[pair[side]][row] for row, side in zip(rows, sides, strict=True)]
        header = f"time ({units.popitem()[1]})" if units else "time"
        self._replace(rows, pair, {"time": (header, times), "status": ("status", ["FS"[side] for side in sides])})
        first, second = (quoted(table.headers[index]) for index in pair)
        self.notes.append(
            f"The columns {first} and {second} were read as two lists, the times of failures and those of survivors."
            f" If each row is one unit, set data.columns.survival to {second}."
        )

    def _are_lists(self, pair: list[int], given: Flags) -> bool:
        """Whether each column is filled from the top, among the rows that agree in all the other columns."""
        others = [cells for index, cells in enumerate(self.table.columns) if index not in pair]
        above: dict[tuple[Cell, ...], list[bool]] = {}
        for row, filled in enumerate(given.tolist()):
            key = tuple(cells[row] for cells in others)
            if any(now and not before for now, before in zip(filled, above.get(key, filled), strict=True)):
                return False
            above[key] = filled
        return True

    def _find_counts(self) -> None:
        """Numbers of failures: beside the number tested, beside the survivors, or in intervals."""
        found = self._numeric("failed", lambda header: header.role == "failed" or counts_failures(header))
        if len(found) > 1:
            found = [i for i in found if not says_cumulative(self._header(i)) and "total" not in self._header(i).words]
        if len(found) != 1 or "count" in self.columns:
            return
        failed = found[0]
        header, failures = self._header(failed), self._values(failed)
        is_count = bool((failures > 1).any()) and set(failures[~np.isnan(failures)]) != {1, 2}
        is_count |= says_number(header) or "failed" in self.columns or self.counting.stated is not None
        tested = self._numeric("tested", lambda header: header.role == "tested")
        survivors = self._numeric("", lambda header: survivor_kind(header) is not None)
        if not tested:
            if not is_count and not any((self._values(index) > 1).any() for index in survivors):
                return  # a status
            # Beside a count, 0 and 1 are a status, unless every row with a 1 has a sample's worth of units.
            least = failures if (failures > 1).any() or self.counting.stated else _SMALLEST_SAMPLE * failures
            tested = [i for i in self._numeric("tested", counts_tested) if not (self._values(i) < least).any()]
        ends = self._find("start", lambda h: h.role == "start"), self._find("end", lambda h: h.role == "end")
        in_intervals = all(len(each) == 1 for each in ends) and "time" not in self.columns
        if in_intervals and not np.isfinite(self._values(ends[1][0])).any():
            return  # dates
        if len(tested) == 1:
            self.columns |= {"tested": self.table.headers[tested[0]], "failed": header.text}
            if in_intervals:
                self._time_by_ends(ends[0][0], ends[1][0])
        elif tested:
            return
        elif in_intervals:
            self._count_intervals(ends[0][0], ends[1][0], failed, survivors)
        elif survivors:
            self._add_tested(failed, survivors)
        if "tested" in self.columns and not self._find("time", lambda h: h.role in ("time", "end") or h.measures_life):
            readouts = self._numeric("time", says_readout)
            self.columns |= {"time": self.table.headers[readouts[0]]} if len(readouts) == 1 else {}

    def _add_tested(self, failed: int, survivors: list[int]) -> None:
        """The number tested is the failures plus the survivors. A blank beside a number is 0."""
        parts = [failed, *survivors]
        columns = [Column(self.table, index, self.notes) for index in parts]
        given = [~np.isnan(column.numbers()) for column in columns]
        counts = [column.counts(rows) for column, rows in zip(columns, given, strict=True)]
        filled = np.any(given, axis=0).tolist()

        def cells(values: list[int]) -> list[Cell]:
            return [value if is_filled else "" for value, is_filled in zip(values, filled, strict=True)]

        kinds = {survivor_kind(self._header(index)) for index in survivors}
        pulled = [index for index in survivors if len(kinds) > 1 and survivor_kind(self._header(index)) == LEAVING]
        new = {
            "failed": (self.table.headers[failed], cells(counts[0].tolist())),
            "tested": (" + ".join(self.table.headers[i] for i in parts), cells(np.sum(counts, axis=0).tolist())),
        }
        self._replace(list(range(len(self.table))), [index for index in parts if index not in pulled], new)
        self.counting = replace(self.counting, survivors=kinds.pop() if len(kinds) == 1 else None)

    def _time_by_ends(self, start: int, end: int) -> None:
        """With the number tested, intervals are readouts at their ends, if each starts where another ended."""
        first, last = np.nan_to_num(self._values(start)), self._values(end)
        if not np.isfinite(last).all() or not np.isin(first, [0, *last]).all():
            return
        self.columns = {role: header for role, header in self.columns.items() if role not in ("start", "end")}
        if first.any():
            self.counting = replace(self.counting, stated=self.counting.stated or "readouts")
        unit = self._header(end).unit or self._header(start).unit
        time = f"time ({unit})" if unit else "time", self.table.columns[end]
        self._replace(list(range(len(self.table))), [start, end], {"time": time})

    def _count_intervals(self, start: int, end: int, failed: int, survivors: list[int]) -> None:
        """The number failed is the count of each interval. Survivors were last seen at its end."""
        table = self.table
        if says_cumulative(self._header(failed)) or self._find("count", lambda header: header.role == "count"):
            return
        if any(survivor_kind(self._header(index)) != LEAVING for index in survivors):
            self._add_tested(failed, survivors)
            self._time_by_ends(start, end)
            return
        self.columns.pop("failed", None)
        is_open = ~(np.isfinite(last := self._values(end)) & (last > 0))
        if not survivors:
            self.columns["count"] = table.headers[failed]
            if not is_open.any():
                self.notes.append("No interval is open at its end, so every unit was taken to have failed.")
            return
        parts = [failed, *survivors]
        places = [(row, i) for row in range(len(table)) for i in parts if not is_blank(table.columns[i][row])]
        status = ["F" if index == failed and not is_open[row] else "S" for row, index in places]
        counts = [table.columns[index][row] for row, index in places]
        self._replace([row for row, _ in places], parts, {"count": ("count", counts), "status": ("status", status)})
