"""Which rows of a table of counts could follow the same units from one time to the next."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from altplan.lifedata.cells import tidy, to_number
from altplan.lifedata.columns import Flags, Floats
from altplan.lifedata.roles import Roles
from altplan.lifedata.units import LIFE_QUANTITIES, find_unit

Counts = NDArray[np.int64]

_BATCHES = frozenset({"lot", "batch", "chamber", "oven", "leg", "cell", "board"})
_STRESSES = frozenset({"temperature", "voltage", "humidity", "current", "stress", "load", "pressure"})
_MAX_OTHER_COLUMNS = 6


@dataclass(frozen=True)
class Series:
    """The rows of one batch at one stress setting, in order of time. A readout has a row for each failure mode."""

    rows: list[list[int]]
    modes: Sequence[Hashable]  # of each row of the table

    @property
    def first_rows(self) -> list[int]:
        return [rows[0] for rows in self.rows]

    def total(self, counts: Counts) -> Counts:
        """The sum of a column at each readout."""
        return np.array([sum(counts[row] for row in rows) for rows in self.rows], np.int64)


def find_series(roles: Roles, time: Floats, tested: Counts, filled: Flags) -> list[Series]:
    """Rows go together if they share their stresses, group and lot, and whatever else keeps equal times apart."""
    rows = np.flatnonzero(filled).tolist()
    times = time.tolist()
    modes = _values(roles, roles.of["mode"]) if "mode" in roles.of else [""] * len(times)
    settings = [*roles.stress.values(), *(index for index in roles.free() if _names_a_setting(roles, index))]
    settings += [roles.of["group"]] if "group" in roles.of else []
    others = [index for index in roles.free() if index not in settings][:_MAX_OTHER_COLUMNS]
    values = {index: _values(roles, index) for index in (*settings, *others)}

    def keys(more: Sequence[int]) -> list[Hashable]:
        columns = [values[index] for index in (*settings, *more)]
        return list(zip(*columns, strict=True)) if columns else [()] * len(times)

    def keeps_apart(key: list[Hashable]) -> bool:
        return len({(key[row], times[row], modes[row]) for row in rows}) == len(rows)

    key = keys(())
    if not keeps_apart(key):
        tried = (keys(more) for size in (1, 2) for more in combinations(others, size))
        labels = (each for each in tried if 2 * len(set(each)) <= len(rows) and keeps_apart(each))
        key = min(labels, key=lambda each: len(set(each)), default=key)
    # Batches that no column tells apart are taken in the order of the file.
    seen: Counter[Hashable] = Counter()
    batches: dict[Hashable, dict[tuple[float, int], list[int]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        place = key[row], times[row], modes[row]
        batches[key[row], seen[place]][times[row], -int(tested[row])].append(row)
        seen[place] += 1
    return [Series([batch[at] for at in sorted(batch)], modes) for batch in batches.values()]


def _names_a_setting(roles: Roles, index: int) -> bool:
    header = roles.headers[index]
    if header.words and header.words[0] in _BATCHES and not header.unit:
        return True
    unit = find_unit(header.unit or "")
    physical = unit is not None and unit.quantity not in {*LIFE_QUANTITIES, "percent"}
    return not roles.stress and (physical or bool(header.subject & _STRESSES))


def _values(roles: Roles, index: int) -> list[Hashable]:
    """The cells, with `85` equal to `85.0` and `A` to `a`."""
    cells = roles.table.columns[index]
    value: dict[Hashable, Hashable] = {}
    for cell in set(cells):
        text = tidy(cell).casefold()
        number = to_number(text.replace(",", "."), ".")
        value[cell] = text if number is None else number
    return [value[cell] for cell in cells]
