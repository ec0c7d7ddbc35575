"""The conditions of use: one setting, a mission, or a fleet. They serve any response."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from altplan.numerics import Array


@dataclass(frozen=True, eq=False)
class UseConditions:
    levels: Array
    """By phase and stress, in the stresses' own units."""
    shares: Array
    """By phase. They add up to 1."""

    def with_levels(self, fixed: Mapping[int, float]) -> "UseConditions":
        """These conditions with some stresses, by index, held at one level in every phase."""
        levels = self.levels.copy()
        for index, level in fixed.items():
            levels[:, index] = level
        return Setting.at(levels[0]) if (levels == levels[0]).all() else replace(self, levels=levels)


class Mission(UseConditions):
    """Every unit spends these shares of its time in the phases, in cycles much shorter than its life."""

    def combine(self, log_scales: Array) -> tuple[Array, Array]:
        """Damage adds: 1 / scale = Σ share / scale of the phase.

        `log_scales` are ln(life), or −ln(rate), with the phases on the last axis. Returns the mission's, and each
        phase's share of the damage, which is also the derivative of the first by that phase's log scale.
        See methods.md, equation 4.
        """
        log_damage = np.log(self.shares) - log_scales
        total = np.logaddexp.reduce(log_damage, axis=-1)
        return -total, np.exp(log_damage - total[..., None])


class Setting(Mission):
    """A mission of one phase."""

    @classmethod
    def at(cls, levels: Array) -> "Setting":
        return cls(levels[None], np.ones(1))


class Fleet(UseConditions):
    """These shares of the units spend their whole lives at each setting.

    The life is a mixture, which has no one scale: what a test is worth depends on the share failed that is asked about.
    """
