"""What a finished test shows of a product whose shape and acceleration are given.

On the clock of the summed cumulative hazard, failures come as a Poisson process of rate 1, whatever the distribution.
So r failures show the requirement if a product that only just meets it would have gathered a hazard of
χ²(2r + 2) / 2. Hazard counts only while a unit was watched and known to work: from its entry to its `start`.
See methods.md, equation 23.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.optimize import elementwise

from altplan.kinds.demonstrate.assumed import Assumed
from altplan.numerics import Array, Integers, Mask
from altplan.responses.lifetime import exposure
from altplan.responses.lifetime.distributions.base import SURVIVAL
from altplan.responses.lifetime.sample import Records
from altplan.stress.profiles import Design

_TINY, _HUGE = 1e-300, 1e200
_REACH = 100.0
"""How far a logarithm is followed in search of a root."""


def needed_hazard(failures: int, confidence: float) -> float:
    """Half the chi-square quantile with 2r + 2 degrees of freedom."""
    return float(special.gammaincinv(failures + 1, confidence))


@dataclass(frozen=True)
class Evidence:
    """The records of a test, under some cases of the assumed values. Arrays are by case, and then by record.

    A `log_margin` is the log of a product's life over the required one.
    """

    assumed: Assumed
    profiles: Design
    records: Records

    @property
    def failed(self) -> Mask:
        return np.isfinite(self.records.end)

    @property
    def failures(self) -> int:
        return round(self.records.units[self.failed].sum())

    def log_times_in_use(self, times: Array) -> Array:
        """What a time for each record equals in use."""
        assumed, own, times = self.assumed, self.records.profile, np.maximum(times, _TINY)
        if self.profiles.steady:
            return np.log(times) + assumed.log_factor(self.profiles.points)[:, own]
        log_ages = exposure.ages(assumed.models, assumed.terms, self.profiles[own], times[..., None])[0][..., 0]
        return log_ages + (assumed.log_life - np.log(assumed.required_life) + assumed.required_log_scale)[:, None]

    def hazard_by(self, times: Array, log_margin: ArrayLike = 0.0) -> Array:
        """The cumulative hazard of one unit of each record, from new until its time."""
        return self._hazard(self._log_ages(times) - np.reshape(log_margin, (-1, 1)), self.assumed.spread)

    def hazards(self, log_margin: ArrayLike = 0.0) -> Array:
        """What all the units of each record gathered."""
        return self._gathered(np.asarray(log_margin), self._cases)

    def hazard(self) -> Array:
        """Of the whole test, for a product that only just meets the requirement."""
        return self.hazards().sum(axis=1)

    def confidence(self) -> Array:
        """That the requirement is met."""
        return special.gammainc(self.failures + 1, self.hazard())

    def log_margin(self, hazard: float) -> Array:
        """Of the product that would have gathered this hazard; -inf if none would."""
        roots = self._root(lambda shift, cases: self._gathered(shift, cases).sum(axis=1), hazard)
        return np.where(np.isnan(roots), -np.inf, roots)

    def further_time(self, hazard: float) -> Array:
        """For which every survivor has to run on, at constant stress, for the test to gather this hazard."""
        alive = replace(self, records=self.records.take(np.flatnonzero(~self.failed)))
        so_far, starts = self.hazard(), alive.records.start
        log_paces, own = alive._log_ages(np.ones(len(starts))), alive.hazard_by(starts)

        def total(log_time: Array, cases: Integers) -> Array:
            log_ages = log_paces[cases] + np.log(starts + np.exp(log_time)[:, None])
            further = self._hazard(log_ages, self.assumed.spread[cases]) - own[cases]
            return so_far[cases] + further @ alive.records.units

        return np.where(
            so_far >= hazard, 0.0, np.exp(np.nan_to_num(self._root(total, hazard), nan=np.inf, posinf=np.inf))
        )

    def to_ends(self) -> "Evidence":
        """As if every failure had come just before the readout that found it."""
        records = self.records
        return replace(self, records=records._replace(start=np.where(self.failed, records.end, records.start)))

    @property
    def is_countable(self) -> bool:
        """Whether new units ran under one profile and some survived, as in a planned pass-or-fail test."""
        return len(self.profiles) == 1 and self.records.entry is None and not self.failed.all()

    def counted_confidence(self) -> Array:
        """By the binomial distribution, from the count of failures alone. It needs `is_countable`."""
        failing = -np.expm1(-self._hazard(self._shortest_survival, self.assumed.spread)[:, 0])
        return stats.binom.sf(self.failures, round(self.records.units.sum()), failing)

    def counted_log_margin(self, confidence: float) -> Array:
        """The Clopper-Pearson bound."""
        survivors = self.records.units.sum() - self.failures
        failing = special.betaincinv(self.failures + 1, survivors, confidence)
        return self._shortest_survival[:, 0] - self.assumed.distribution.log_quantile(failing, self.assumed.spread)

    def chance_so_early(self) -> float:
        """Under the first case, a p-value for failures that come earlier than the assumed shape lets them.

        Given their number, the shares of the test's hazard that had been gathered at each failure are uniform, and
        Fisher's method joins them. A failure is put at the end of its interval, which favours the assumed shape.
        """
        fitted = self.to_ends()
        log_margin = fitted.log_margin(self.failures)
        if not np.isfinite(log_margin).all():
            return 1.0
        units = self.records.units
        exits, entries = (self.hazard_by(each, log_margin)[0] for each in (fitted.records.start, self.records.entered))
        gathered = np.array([(np.minimum(exits, at) - np.minimum(entries, at)) @ units for at in exits[self.failed]])
        statistic = -units[self.failed] @ np.log(np.maximum(gathered / ((exits - entries) @ units), _TINY))
        return float(special.gammaincc(self.failures, max(statistic, 0)))

    @property
    def _cases(self) -> Integers:
        return np.arange(len(self.assumed.models))

    @property
    def _shortest_survival(self) -> Array:
        return self._exits[:, ~self.failed].min(axis=1, keepdims=True)

    @cached_property
    def _exits(self) -> Array:
        return self._log_ages(self.records.start)

    @cached_property
    def _entries(self) -> Array:
        return self._log_ages(self.records.entered)

    def _log_ages(self, times: Array) -> Array:
        """Of the product that only just meets the requirement; -inf at time 0."""
        return np.where(times > 0, self.log_times_in_use(times) - self.assumed.required_log_scale[:, None], -np.inf)

    def _hazard(self, log_ages: Array, spread: Array) -> Array:
        hazard = -self.assumed.distribution.logarithm(SURVIVAL, log_ages, spread[:, None])[0]
        return np.where(np.isneginf(log_ages), 0.0, np.minimum(hazard, _HUGE))

    def _gathered(self, log_margin: Array, cases: Integers) -> Array:
        shift, spread = log_margin.reshape(-1, 1), self.assumed.spread[cases]
        hazard = self._hazard(self._exits[cases] - shift, spread)
        if self.records.entry is not None:
            hazard = np.maximum(hazard - self._hazard(self._entries[cases] - shift, spread), 0)
        return hazard * self.records.units

    def _root(self, total: Callable[[Array, Integers], Array], hazard: float) -> Array:
        """By case, where a monotone `total(x, cases)` is this hazard; NaN if nowhere."""

        def excess(x: Array, cases: Integers) -> Array:
            found = total(x.ravel(), np.broadcast_to(cases, x.shape).ravel().astype(int))
            return np.log(np.maximum(found, _TINY) / hazard).reshape(x.shape)

        cases = self._cases
        around = elementwise.bracket_root(excess, -1.0, 1.0, args=(cases,), maxiter=int(np.log2(_REACH)))
        found = elementwise.find_root(excess, around.bracket, args=(cases,), tolerances={"xatol": 1e-12})
        return np.where(around.success & found.success, found.x, np.nan)
