"""Degradation paths with numbers in them, many at a time.

A unit's margin at time t under constant stress x is

    (margin + a) − speed(x) · (1 + b) · t^time_power + e,    with ln(1 / speed(x)) = terms(x) · line + offset(x)

so the `line` has the signs of a life's. a, b and e are independent and normal. See methods.md, equation 24.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from altplan.numerics import Array
from altplan.responses.degradation.scales import Gauge
from altplan.stress.terms import Terms
from altplan.stress.use import Mission

MARGIN, LOG_SIGMA, START_VARIANCE, RATE_VARIANCE = 0, 1, 2, 3
"""Columns of the parameters. The variances of a and b are there only for repeated measures. The line comes last."""


@dataclass(frozen=True)
class PathModelBatch:
    gauge: Gauge
    time_power: float
    is_repeated: bool
    parameters: Array
    """By case and parameter. The variances are not logarithms, since either may be 0."""

    def __len__(self) -> int:
        return len(self.parameters)

    @property
    def size(self) -> int:
        return self.parameters.shape[1]

    def with_parameters(self, parameters: Array) -> Self:
        return replace(self, parameters=parameters)

    @property
    def line_columns(self) -> slice:
        return slice(4 if self.is_repeated else 2, None)

    @property
    def line(self) -> Array:
        """By case and term, standardized."""
        return self.parameters[:, self.line_columns]

    @property
    def margin(self) -> Array:
        """At time 0, of the median unit."""
        return self.parameters[:, MARGIN]

    @property
    def sigma(self) -> Array:
        return np.exp(self.parameters[:, LOG_SIGMA])

    @property
    def start_variance(self) -> Array:
        """Of the margin with which units truly start. It is that of e where measuring destroys the unit."""
        return np.maximum(self.parameters[:, START_VARIANCE], 0) if self.is_repeated else self.sigma**2

    @property
    def rate_variance(self) -> Array:
        """Of a unit's speed over the mean speed."""
        return np.maximum(self.parameters[:, RATE_VARIANCE], 0) if self.is_repeated else np.zeros(len(self))

    def log_slowness(self, terms: Terms, levels: Array) -> Array:
        """ln(1 / speed), by case and setting."""
        return self.line @ terms(levels).T + terms.offset(levels)

    def log_slowness_on(self, mission: Mission, terms: Terms) -> tuple[Array, Array]:
        """By case, that of the one setting which ages units as the mission does, and each phase's share of the damage.

        Time in each phase counts by that phase's scale of life, which is slowness^(1 / time_power).
        """
        log_scale, damage = mission.combine(self.log_slowness(terms, mission.levels) / self.time_power)
        return self.time_power * log_scale, damage

    def wear_at(self, score: float | Array) -> Array:
        """By case, the mean margin lost by the time that a share Φ(score) has failed. NaN if that share fails from the
        start, or never.

        It is the root of wear − margin = score · √(start variance + rate variance · wear²).
        """
        margin, start, rate = self.margin, self.start_variance, self.rate_variance
        with np.errstate(invalid="ignore", divide="ignore"):
            root = score * np.sqrt(start + rate * (margin**2 - score**2 * start))
            early = (margin**2 - score**2 * start) / (margin - root)
            wear = np.where(np.less(score, 0), early, (margin + root) / (1 - score**2 * rate))
        return np.where((wear > 0) & (margin > 0), wear, np.nan)

    def score_at(self, wear: Array) -> Array:
        """Φ⁻¹ of the share that has failed at a mean `wear`, which has the cases on its first axis.

        See methods.md, equation 25.
        """
        margin, start, rate = (
            each.reshape(-1, *[1] * (wear.ndim - 1)) for each in (self.margin, self.start_variance, self.rate_variance)
        )
        return (wear - margin) / np.sqrt(start + rate * wear**2 + 1e-300)
