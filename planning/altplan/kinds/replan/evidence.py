"""What the data so far say: their posterior, and whether their fit or the planning values can be believed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from altplan.belief.posterior import ByCase, Draws, Posterior
from altplan.design.problem import Problem
from altplan.engine.risks import PLANNING_VALUES_REFUTED, risk
from altplan.errors import InputError
from altplan.figures import figure, percent
from altplan.kinds.replan.progress import Progress
from altplan.numerics.importance import SamplingError
from altplan.rounds import Json

_REFUTED = 1e-3
"""The p-value under which planning values are refuted. It is small because a test is reviewed many times."""
_WIDTH_WITHOUT_VALUES = 3.0
_AGREEMENT = 1.25
_NEGLIGIBLE = 0.005


@dataclass(frozen=True)
class Evidence:
    problem: Problem
    """Under the planning values."""
    progress: Progress
    fit: Any
    """None if there is none."""

    @property
    def is_stated(self) -> bool:
        """Whether the user gave the planning values. If they are the fit's own, the prior is much wider."""
        return self.progress.has_planning_values

    @cached_property
    def log_likelihood(self) -> ByCase:
        return self.progress.log_likelihood(self.problem)

    @cached_property
    def draws(self) -> Draws:
        priors = self.progress.priors(self.problem, 1.0 if self.is_stated else _WIDTH_WITHOUT_VALUES)
        try:
            draws = Draws.of(priors, self.log_likelihood)
        except SamplingError as error:
            advice = "check the units of time and stress, or state wider planning values"
            message = f"gives no reliable posterior with these data: {error}; {advice}"
            raise InputError(self.problem.belief.values.field, message) from None
        self._require_a_target(draws)
        return draws

    def _require_a_target(self, draws: Draws) -> None:
        """A quantile of degradation has no value if that share fails from the start, or never."""
        target, (models, weights) = self.problem.target, draws.under(0)
        is_void = np.isnan(target.value(models))
        if (chance := float(weights @ is_void)) > _NEGLIGIBLE:
            likeliest = models.with_parameters(models.parameters[[np.argmax(weights * is_void)]])
            raise InputError(
                "scenario.target",
                f"has no value, with a chance of {percent(chance)} given these data. In one such case, "
                + target.why_no_value(likeliest),
            )

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior(self.draws, self.problem.target.value)

    @property
    def is_enough_to_stop(self) -> bool:
        return self._has_seen(10, 3)

    def _has_seen(self, least: int, per_parameter: int) -> bool:
        if self.fit is None:
            return False
        count, parameters = self.progress.evidence_count(self.fit)
        return count >= max(least, per_parameter * parameters)

    @cached_property
    def trusted_fit(self) -> Any:
        """The fit, if it has seen enough for large-sample figures, and the posterior bears out its interval."""
        if not self._has_seen(20, 5):
            return None
        target, (estimate, error) = self.problem.target, self.progress.estimate(self.fit, self.problem)
        reach = _AGREEMENT * 2 * error
        ends = self.draws.quantiles(target.value, [0.025, 0.975])
        return self.fit if np.abs(ends - estimate).max() <= reach else None

    @cached_property
    def p_value(self) -> float:
        return self.draws.p_value(self.log_likelihood)

    def risks(self) -> list[Json]:
        if not self.is_stated or self.p_value >= _REFUTED:
            return []
        chance = f"p = {figure(self.p_value, 1)}" if self.p_value > 1e-6 else "p under one in a million"
        message = f"The data refute the planning values ({chance}), so the advice follows the data where they speak."
        return [risk(PLANNING_VALUES_REFUTED, message)]

    def describe(self) -> Json:
        """The `posterior` of a result."""
        draws, posterior, target = self.draws, self.posterior, self.problem.target
        tail = target.tail
        low, median, high = target.natural(draws.quantiles(target.value, [tail, 0.5, 1 - tail])).tolist()
        spread = draws.priors[posterior.likeliest].added_deviations()
        return {
            "estimate": median,
            "credible_interval": [low, high],
            "life": posterior.describe(posterior.centre.points[0]),
            "distributions": dict(zip(posterior.values.distributions, draws.probabilities.tolist(), strict=True)),
            "prior_spread": [{"quantity": name, "log_sd": each} for name, each in spread.items()],
            "effective_draws": round(draws.effective_size),
            **({"planning_values_p_value": self.p_value} if self.is_stated else {}),
        }
