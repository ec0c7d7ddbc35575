"""Distributions whose shape is no mere scale of the log age, so that their information needs a table of two axes."""

import math
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.special import expit

from altplan.numerics import Array, Mask
from altplan.numerics.compiled import inlined, kernel
from altplan.responses.lifetime.distributions.base import Distribution, flat

_ORDER = 6
"""The nodes that an interpolation takes along each axis."""
_SPREAD_STEP, _SPREADS = 1 / 16, 128
_FIRST_ODDS, _ODDS_STEP, _ODDS, _ODDS_SCALE = -5.0, 1 / 20, 162, 3.0
"""The second axis is asinh(log odds of failure / `_ODDS_SCALE`). It runs from a share of 1e-96 to 1 − 1e-14."""


class Tabulated(Distribution):
    """The information per failure is smooth in the spread and in the log odds of failure, and is interpolated in both.

    The table is filled as spreads are asked for. Beyond it, each value is integrated.
    """

    least_spread: ClassVar[float]
    """Where the table begins. It ends 8 higher, and has to keep to spreads at which the density has one clear mode."""

    def continuous_information(self, w: Array, s: Array) -> Array:
        shape = np.broadcast(w, s).shape
        w, s = flat(w, shape), flat(s, shape)
        failed, (table, is_filled) = self.failed(w, s), self._table
        found, wanted, complete = _look_up(table, is_filled, failed, s - self.least_spread)
        if not complete:
            for index in np.flatnonzero(wanted):
                table[index] = self._per_failure(self.least_spread + index * _SPREAD_STEP)
                is_filled[index] = True
            found = _look_up(table, is_filled, failed, s - self.least_spread)[0]
            if (beyond := np.isnan(found[1])).any():
                found[:, beyond] = super().continuous_information(w[beyond], s[beyond])
        return found.reshape(4, *shape)

    @cached_property
    def _table(self) -> tuple[Array, Mask]:
        return np.empty((_SPREADS, _ODDS, 3)), np.zeros(_SPREADS, dtype=bool)

    def _per_failure(self, spread: float) -> Array:
        shares = expit(_ODDS_SCALE * np.sinh(_FIRST_ODDS + _ODDS_STEP * np.arange(_ODDS)))
        spreads = np.full(_ODDS, spread)
        integrated = super().continuous_information(self.log_quantile(shares, spreads), spreads)
        return (integrated[1:] / integrated[0]).T


@inlined
def _lagrange(t: float) -> tuple[float, float, float, float, float, float]:
    """The weights of the values at 0, 1, …, 5 in their polynomial at t."""
    first, middle, last = t * (t - 1), (t - 2) * (t - 3), (t - 4) * (t - 5)
    return (
        (1 - t) * middle * last / 120,
        t * middle * last / 24,
        first * (3 - t) * last / 12,
        first * (t - 2) * last / 12,
        first * middle * (5 - t) / 24,
        first * middle * (t - 4) / 120,
    )


@kernel
def _look_up(table: Array, is_filled: Mask, failed: Array, s: Array) -> tuple[Array, Mask, bool]:
    """The (4, n) information, NaN where the table lacks it; the spreads to fill in; and whether none is lacking.

    The spreads `s` count from the table's first.
    """
    out, wanted, complete = np.empty((4, len(s))), np.zeros(_SPREADS, np.bool_), True
    for i in range(len(s)):
        log_odds = math.log(failed[i] / (1 - failed[i])) if failed[i] > 0 else 0.0
        across = min((math.asinh(log_odds / _ODDS_SCALE) - _FIRST_ODDS) / _ODDS_STEP, _ODDS - 3.0) - 2
        down = s[i] / _SPREAD_STEP - 2
        first = second = third = math.nan
        if across >= 0 and 0 <= down < _SPREADS - _ORDER:
            row, column, is_known = int(down), min(int(across), _ODDS - _ORDER), True
            for j in range(row, row + _ORDER):
                if not is_filled[j]:
                    wanted[j], is_known = True, False
            if is_known:
                by_row, by_column = _lagrange(down - row + 2), _lagrange(across - column + 2)
                first = second = third = 0.0
                for j in range(_ORDER):
                    for k in range(_ORDER):
                        weight = by_row[j] * by_column[k]
                        first += weight * table[row + j, column + k, 0]
                        second += weight * table[row + j, column + k, 1]
                        third += weight * table[row + j, column + k, 2]
        complete = complete and not math.isnan(first)
        out[0, i], out[1, i], out[2, i], out[3, i] = failed[i], failed[i] * first, failed[i] * second, failed[i] * third
    return out, wanted, complete
