"""Plans as arrays, many at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np

from altplan.numerics import Array, Mask
from altplan.rounds import Json

NEVER = 1e200
"""The time of what does not happen. It is finite so that it survives arithmetic and JSON."""

_OWN_AXES = {"levels": 2, "rates": 2, "starts": 1, "stop": 0, "units": 0, "removal_times": 1, "removal_fractions": 1}
_arrays_of = attrgetter(*_OWN_AXES)


@dataclass(frozen=True)
class Design:
    """Rows of units that share a stress profile and a stop. Any axes before that of the rows index whole designs.

    A row is a group, or one inspection of one-shot devices. Its profile is a run of segments, in each of which
    every stress is linear in time. Levels are in the user's units, and units may be fractional.
    """

    levels: Array
    """At the start of each segment: by row, segment and stress."""
    rates: Array
    starts: Array
    stop: Array
    units: Array
    removal_times: Array
    removal_fractions: Array

    @classmethod
    def constant(
        cls, levels: Array, stop: Array | float, units: Array | float, removals: Sequence[tuple[float, float]] = ()
    ) -> "Design":
        shape = levels.shape[:-1]
        stops, counts, (times, fractions) = np.empty(shape), np.empty(shape), np.empty((2, *shape, len(removals)))
        stops[...], counts[...] = stop, units
        if len(removals):
            times[...], fractions[...] = np.transpose(removals)
        held = levels[..., None, :]
        return cls(held, np.zeros(held.shape), np.zeros((*shape, 1)), stops, counts, times, fractions)

    @classmethod
    def from_json(cls, given: Json) -> "Design":
        return cls(**{name: np.array(values, dtype=float) for name, values in given.items()})

    def to_json(self) -> Json:
        return {name: getattr(self, name).tolist() for name in _OWN_AXES}

    def __len__(self) -> int:
        return len(self.stop)

    def __getitem__(self, index: Any) -> "Design":
        """Index the leading axes."""
        return Design(*[each[index] for each in _arrays_of(self)])

    def flat(self) -> "Design":
        ahead, count = self.stop.ndim, self.stop.size
        if ahead == 1:
            return self
        return Design(*[each.reshape((count, *each.shape[ahead:])) for each in _arrays_of(self)])

    def with_units(self, units: Array) -> "Design":
        """One design with other units; or, given a row of units for each, several."""
        ahead = units.shape[: units.ndim - self.units.ndim]
        return replace(self._map(lambda values, _: np.broadcast_to(values, ahead + values.shape)), units=units)

    def scaled_to(self, total: float) -> "Design":
        return replace(self, units=self.shares * total)

    def in_order(self) -> "Design":
        """One design, in rising order of its stresses and then of its stops."""
        return self[np.lexsort([self.stop, *self.levels[:, 0].T[::-1]])]

    @property
    def shares(self) -> Array:
        return self.units / self.units.sum(axis=-1, keepdims=True)

    @property
    def steady(self) -> bool:
        """Whether every stress is constant."""
        return self.starts.shape[-1] == 1

    @property
    def ramping(self) -> tuple[bool, ...]:
        """By segment, whether a stress of any row changes within it."""
        return tuple(bool(self.rates[..., segment, :].any()) for segment in range(self.starts.shape[-1]))

    @property
    def points(self) -> Array:
        """The levels at which the rows start."""
        return self.levels[..., 0, :]

    @property
    def last_of_profile(self) -> Mask:
        """Whether the next row has another profile."""
        ends = np.ones(self.stop.shape, dtype=bool)
        changes = (np.diff(self.levels, axis=-3) != 0) | (np.diff(self.rates, axis=-3) != 0)
        ends[..., :-1] = changes.any(axis=(-2, -1)) | (np.diff(self.starts, axis=-2) != 0).any(axis=-1)
        return ends

    def _map(self, change: Callable[[Array, int], Array]) -> "Design":
        return Design(**{name: change(getattr(self, name), own) for name, own in _OWN_AXES.items()})


def stack(designs: Sequence[Design]) -> Design:
    """Rows into a design, or designs of one shape into several."""
    return Design(**{name: np.array([getattr(each, name) for each in designs]) for name in _OWN_AXES})
