"""When units are looked at: all the time, at readouts, or once."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from altplan.numerics import Array, Mask
from altplan.stress.profiles import NEVER, Design


@dataclass(frozen=True)
class Observation:
    readouts: tuple[float, ...] = ()
    failures: int | None = None
    """The failure at which each group stops."""

    is_continuous: ClassVar[bool] = False
    """Whether failures are seen as they happen."""
    is_destructive: ClassVar[bool] = False
    """Whether looking at a unit uses it up. A row of a design is then one inspection of a group."""

    def checks(self, stop: Array) -> Array:
        """By row, the times at which it is looked at: at the readouts, and as it stops."""
        if not self.readouts:
            return self.last_check(stop)[:, None]
        return np.minimum([*self.readouts, NEVER], self.last_check(stop)[:, None])

    def last_check(self, stop: Array) -> Array:
        """The stop; or, for a row that has none, the last readout."""
        return np.where(stop < NEVER, stop, max(self.readouts, default=NEVER))

    def last_of_group(self, design: Design) -> Mask:
        """Whether each row is the last in its chamber."""
        return np.ones(design.stop.shape, dtype=bool)


class Continuous(Observation):
    is_continuous = True


class Readouts(Observation):
    """The same units are looked at again and again."""


class Destructive(Observation):
    is_destructive = True

    def last_of_group(self, design: Design) -> Mask:
        return design.last_of_profile


class DestructiveInChambers(Destructive):
    """Chambers are counted, so a second row with the same profile and time is in another."""

    def last_of_group(self, design: Design) -> Mask:
        ends = design.last_of_profile
        ends[..., :-1] |= np.diff(design.stop) <= 0
        return ends
