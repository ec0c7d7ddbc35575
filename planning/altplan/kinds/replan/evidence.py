"""What the data so far say: their posterior, and whether their fit or the planning values can be believed."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from altplan.belief.posterior import Draws, Posterior
from altplan.belief.widening import WidePrior
from altplan.design.problem import Problem
from altplan.engine.risks import PLANNING_VALUES_REFUTED, risk
from altplan.errors import InputError
from altplan.figures import figure
from altplan.numerics.importance import SamplingError
from altplan.responses.lifetime.posterior import LogLikelihood, doubts
from altplan.responses.lifetime.reading.data import LifeData
from altplan.responses.lifetime.reading.estimation import FittedScenario
from altplan.responses.lifetime.response import Lifetime
from altplan.rounds import Json

_REFUTED = 1e-3
"""The p-value under which planning values are refuted. It is small because a test is reviewed many times."""
_WIDTH_WITHOUT_VALUES = 3.0
_AGREEMENT = 1.25


@dataclass(frozen=True)
class Evidence:
    problem: Problem
    """Under the planning values."""
    data: LifeData
    fit: FittedScenario | None
    is_stated: bool
    """Whether the user gave the planning values. If they are the fit's own, the prior is much wider."""

    @cached_property
    def log_likelihood(self) -> LogLikelihood:
        return LogLikelihood.of(self.problem.terms, self.data.profiles, self.data.records)

    @cached_property
    def draws(self) -> Draws:
        response, values = self.problem.response, self.problem.belief.values
        assert isinstance(response, Lifetime)
        own = partial(doubts, response, width=1.0 if self.is_stated else _WIDTH_WITHOUT_VALUES)
        priors = [WidePrior(values, index, own) for index in range(len(values.distributions))]
        try:
            return Draws.of(priors, self.log_likelihood)
        except SamplingError as error:
            advice = "check the units of time and stress, or state wider planning values"
            raise InputError(values.field, f"gives no reliable posterior with these data: {error}; {advice}") from None

    @cached_property
    def posterior(self) -> Posterior:
        return Posterior(self.draws, self.problem.target.value)

    @property
    def has_failures_to_stop(self) -> bool:
        return self.fit is not None and self.data.failures >= max(10, 3 * self.fit.fitted.lives.size)

    @cached_property
    def trusted_fit(self) -> FittedScenario | None:
        """The fit, if it has enough failures for large-sample figures, and the posterior bears out its interval."""
        if self.fit is None or self.data.failures < max(20, 5 * self.fit.fitted.lives.size):
            return None
        target, fitted = self.problem.target, self.fit.fitted
        [estimate], [gradient] = target.working(fitted.lives)
        reach = _AGREEMENT * 2 * np.sqrt(gradient @ fitted.covariance @ gradient)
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
