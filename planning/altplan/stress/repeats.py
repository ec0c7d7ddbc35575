"""The rows that many designs have in common. Of a batch of finite differences, most differ in one group only."""

import numpy as np

from altplan.numerics import Array, Integers
from altplan.numerics.compiled import kernel
from altplan.stress.profiles import Design


def distinct_rows(designs: Design, by_units: bool) -> tuple[Design, Integers]:
    """The different rows, flat, and the place among them of each row of the designs.

    Args:
        by_units: Whether rows differ if only their units do.
    """
    parts = [designs.levels, designs.stop]
    if not designs.steady:
        parts += [designs.rates, designs.starts]
    if designs.removal_times.size:
        parts += [designs.removal_times, designs.removal_fractions]
    if by_units:
        parts.append(designs.units)
    keys = np.concatenate([part.reshape(designs.stop.size, -1) for part in parts], axis=1, dtype=float)
    firsts, places = _distinct(np.ascontiguousarray(keys).view(np.int64))
    return designs[np.unravel_index(firsts, designs.stop.shape)], places.reshape(designs.stop.shape)


def totals(of_distinct: Array, places: Integers, units: Array) -> Array:
    """Σ units · value over each design's rows, for values by case, distinct row and any further axes."""
    flat = np.ascontiguousarray(of_distinct).reshape(*of_distinct.shape[:2], -1)
    by_design = places.reshape(-1, places.shape[-1])
    sums = _totals(flat, by_design, np.array(units, dtype=float, order="C").reshape(by_design.shape))
    return sums.reshape(len(flat), *places.shape[:-1], *of_distinct.shape[2:])


@kernel
def _distinct(keys: Integers) -> tuple[Integers, Integers]:
    """Where each different row of `keys` first occurs, and which of those each row equals; by a hash table."""
    count, width = keys.shape
    slots, firsts, places = np.empty(2 * count + 1, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    for slot in range(len(slots)):
        slots[slot] = -1
    found = 0
    for row in range(count):
        code = 0
        for column in range(width):
            code = (code ^ (code >> 29) ^ keys[row, column]) * 0x2545F4914F6CDD1D
        slot = (code ^ (code >> 32)) % len(slots)
        while slots[slot] >= 0:
            differences = 0
            for column in range(width):
                differences |= keys[row, column] ^ keys[firsts[slots[slot]], column]
            if not differences:
                break
            slot = (slot + 1) % len(slots)
        if slots[slot] < 0:
            slots[slot], firsts[found] = found, row
            found += 1
        places[row] = slots[slot]
    return firsts[:found], places


@kernel
def _totals(values: Array, places: Integers, units: Array) -> Array:
    """(case, design, entry), from `values` (case, distinct row, entry), and `places` and `units` (design, row)."""
    sums = np.zeros((len(values), len(places), values.shape[2]))
    for case in range(len(values)):
        for design in range(len(places)):
            for row in range(places.shape[1]):
                place, count = places[design, row], units[design, row]
                for entry in range(values.shape[2]):
                    sums[case, design, entry] += count * values[case, place, entry]
    return sums
