"""Random numbers addressed by (seed, replicate, group, unit).

A unit gets the same number whichever block, worker or candidate plan asks for it. That is what makes results
independent of how a job is split, and gives common random numbers across plans.
"""

import hashlib

import numpy as np

from altplan.numerics import Array, Integers
from altplan.numerics.compiled import inlined, kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def stream(seed: int, *purpose: str | int) -> int:
    """The key of an independent stream for one purpose."""
    return int.from_bytes(hashlib.sha256(repr((seed, *purpose)).encode()).digest()[:7])


def generator(seed: int, *purpose: str | int) -> np.random.Generator:
    return np.random.default_rng(stream(seed, *purpose))


@inlined
def _mix(state: np.uint64, index: int) -> np.uint64:
    """Output `index` of the SplitMix64 sequence that starts at `state` (Steele, Lea and Flood, 2014)."""
    z = state + np.uint64(index + 1) * _GOLDEN
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def _fill(key: int, replicate: int, group: int, out: Array) -> None:
    state = _mix(_mix(np.uint64(key), replicate), group)
    for unit in range(len(out)):
        one_to_two = np.uint64((_mix(state, unit) >> np.uint64(12)) | np.uint64(0x3FF0000000000000)).view(np.float64)
        out[unit] = one_to_two - (1.0 - 2.0**-53)


@kernel
def uniforms(key: int, first: int, replicates: int, group: int, units: int) -> Array:
    """One number strictly between 0 and 1 for each replicate and each unit of a group."""
    out = np.empty((replicates, units))
    for replicate in range(replicates):
        _fill(key, first + replicate, group, out[replicate])
    return out


@kernel
def uniforms_below(key: int, first: int, replicates: int, units: Integers, limits: Array) -> tuple[Array, Integers]:
    """Only the numbers under each group's limit, end to end, and their count by replicate and group."""
    kept = np.empty(replicates * units.sum() + 1)
    counts = np.empty((replicates, len(units)), dtype=np.int64)
    drawn = np.empty(units.max())
    end = 0
    for replicate in range(replicates):
        for group in range(len(units)):
            _fill(key, first + replicate, group, drawn[: units[group]])
            start, limit = end, limits[group]
            for unit in range(units[group]):
                kept[np.uint64(end)] = drawn[unit]
                end += drawn[unit] < limit
            counts[replicate, group] = end - start
    return kept[:end], counts
