"""A scenario's model fitted to life data and to the priors among its planning values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from scipy.special import chdtrc, ndtr

from altplan.errors import InputError
from altplan.figures import counted
from altplan.numerics import Array
from altplan.numerics.importance import SamplingError, Weighted, moments, sample_posterior, weighted_quantiles
from altplan.numerics.streams import generator
from altplan.reading.acceleration import first_repeat, known_warnings
from altplan.reading.values import GivenValues
from altplan.request.base import path_name
from altplan.request.life import Prior
from altplan.responses.lifetime.fitting import Fitted
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.partial_prior import PartialPrior
from altplan.responses.lifetime.posterior import LogLikelihood
from altplan.responses.lifetime.propriety import why_improper
from altplan.responses.lifetime.reading.estimation import FittedScenario
from altplan.responses.lifetime.reading.statements import statements_of
from altplan.responses.lifetime.reading.targets import target_of
from altplan.responses.lifetime.reading.values import belief_of, check_spread, scale_of
from altplan.responses.lifetime.sample import Sample
from altplan.responses.lifetime.stated_in_use import LifeInUse
from altplan.responses.requirement import Requirement
from altplan.responses.targets import Target
from altplan.rounds import Json
from altplan.stress.acceleration import Factor, InUse, Slope, Statement

_FIELD = "scenario.life"
_EVALUATIONS, _FEWEST_DRAWS, _MOST_DRAWS = 3_000_000, 3000, 40_000
"""The effective draws aimed at are as many as so many evaluations of a record allow, within these limits."""
_WORK_OF_A_PROFILE = 10

FromPoints = Callable[[Array], tuple[LifeModelBatch, Array | float]]
"""Models, and the log of their prior's density over the standard normal's."""


@dataclass(frozen=True)
class BayesianFit(FittedScenario):
    """Estimates are posterior medians, errors are posterior standard deviations, and intervals have equal tails."""

    _needs_levels = False  # priors may stand in for them, and `why_improper` decides whether they do
    bound_method = "posterior"

    @cached_property
    def alone(self) -> Fitted | None:
        """The fit to the data alone, if they have one."""
        try:
            return FittedScenario(self.scenario, self.data, self.shape_varies).fitted
        except InputError:
            return None

    @cached_property
    def prior(self) -> tuple[FromPoints, int, int]:
        """With its number of coordinates, and how many of them, the first, are not flat. InputError if improper."""
        life, terms, data = self.scenario.lifetime, self.terms, self.data
        if life.uncertainty and life.uncertainty.form == "prior":
            joint = belief_of(life, terms, self._p_at).values
            return (
                (lambda points: (cast(LifeModelBatch, joint.models(0, points)), 0.0)),
                len(joint.axes),
                len(joint.axes),
            )
        check_spread(life, _FIELD, required=False)
        with_priors = [(path, value, scale_of(path)) for path, value in life.values() if isinstance(value, Prior)]
        priors, known = GivenValues(with_priors, _FIELD).uncertain, self._known_spread()
        form = LifeModelBatch(
            self.distribution,
            np.zeros((1, len(life.modes or [0]), len(terms))),
            np.zeros((1, len(terms))) if known is None else known,
            int(known is None and bool(self.distribution.spread_keys)),
        )
        statements = [self._independent([each for each in own if each.path in priors]) for own in self._statements()]
        prior = PartialPrior(form, terms, statements, priors, data.profiles, data.records)
        if reason := why_improper(prior, self.alone is not None):
            raise InputError("use_priors", f"gives an improper posterior: {reason}")
        return prior.models, prior.dimension, len(priors)

    @property
    def _p_at(self) -> float | None:
        """The time to which shares failed refer. A list of durations names none."""
        duration = self.scenario.test.duration
        return self.scenario.lifetime.p_at or (None if isinstance(duration, list) else duration)

    def check(self) -> None:
        """Refuse priors that give no proper posterior, without drawing from it."""
        _ = self.prior

    def _statements(self) -> list[list[Statement]]:
        life = self.scenario.lifetime
        if not life.modes:
            return statements_of(life, self.terms, self._p_at, _FIELD)
        flat = {"coefficients": [0.0] * len(self.terms)}
        filled = [mode if mode.coefficients else mode.model_copy(update=flat) for mode in life.modes]
        return statements_of(life.model_copy(update={"modes": filled}), self.terms, None, _FIELD)

    def _independent(self, statements: list[Statement]) -> list[Statement]:
        if repeat := first_repeat(statements, self.terms):
            others = " and ".join(path_name(statements[index].path) for index in repeat[1])
            field = f"{_FIELD}.{path_name(statements[repeat[0]].path)}"
            raise InputError(field, f"is one prior too many: it follows from {others}; remove one of them")
        lives = [each for each in statements if not isinstance(each, Slope | Factor)]
        for each in statements:
            if isinstance(each, InUse) and (len(lives) > 1 or not isinstance(each, LifeInUse)):
                message = (
                    "is a prior for the whole mission or fleet, which a fit takes only on one life; state it at one "
                    "stress, or give the acceleration as an activation_energy, exponent or coefficient"
                )
                raise InputError(f"{_FIELD}.{path_name(each.path)}", message)
        return statements

    @cached_property
    def log_likelihood(self) -> LogLikelihood:
        return LogLikelihood.of(self.terms, self.data.profiles, self.data.records)

    @cached_property
    def sample(self) -> Weighted:
        """The random numbers are fixed, so the same data always give the same posterior."""
        from_points, dimension, _ = self.prior

        def log_density(points: Array) -> Array:
            models, log_ratio = from_points(points)
            return self.log_likelihood(models) + log_ratio

        work = len(self.log_likelihood.records.units) * (1 if self.data.profiles.steady else _WORK_OF_A_PROFILE)
        effective = min(max(_EVALUATIONS // work, _FEWEST_DRAWS), _MOST_DRAWS)
        try:
            with np.errstate(all="ignore"):  # a proposal's far tail may overflow; it then has no weight
                found = sample_posterior(log_density, dimension, generator(0, "posterior"), effective)
        except SamplingError as error:
            advice = "check the units of time and stress, and give the spread and each acceleration a prior"
            raise InputError("use_priors", f"gives no reliable posterior: {error}; {advice}") from None
        counts = found.weights > 1e-12
        return Weighted(found.points[counts], found.log_likelihoods[counts], found.log_weights[counts])

    @cached_property
    def draws(self) -> LifeModelBatch:
        return self.prior[0](self.sample.points)[0]

    @cached_property
    def weights(self) -> Array:
        return self.sample.weights

    @cached_property
    def fitted(self) -> Fitted:
        """The posterior medians of the parameters, with their posterior covariance."""
        parameters, data = self.draws.parameters, self.data
        lives = self.draws.with_parameters(np.array([[self._summary(column)[1] for column in parameters.T]]))
        covariance = moments(parameters, self.weights)[1]
        log_likelihood = float(LogLikelihood(self.terms, data.profiles, data.records)(lives)[0])
        return Fitted(lives, covariance, log_likelihood, Sample.of(self.terms, data.profiles, data.records))

    def _summary(self, values: Array, z: float | None = None) -> Array:
        """The lower end, the median and the upper end. The ends are at normal scores of ±z, by default two-sided."""
        return weighted_quantiles(values, self.weights, ndtr((z or self.target.two_sided_z) * np.array([-1, 0, 1])))

    def _deviation(self, values: Array) -> float:
        return float(np.sqrt(moments(values[:, None], self.weights)[1][0, 0]))

    def _working(self, target: Target) -> Array:
        """By draw. An infinite mean counts as a very long one."""
        with np.errstate(all="ignore"):
            return np.clip(np.nan_to_num(target.value(self.draws), nan=300), -300, 300)

    def bounded(self, target: Target) -> Array:
        return self._summary(self._working(target), target.z)

    def lower_bound(self, requirement: Requirement) -> float | None:
        working = self._working(requirement.target)
        [bound] = weighted_quantiles(working, self.weights, np.array([requirement.target.tail]))
        return float(bound) if abs(bound) < 300 else None

    def metrics(self, *, profiled: bool = True) -> Json:
        target, values = self.target, self._working(self.target)
        ends = self._summary(values, target.z)
        if not target.is_probability and ends[2] >= 300:
            raise InputError("scenario.target", "has no finite upper bound under the posterior; ask for a quantile")
        finite = values if target.is_probability else np.minimum(values, values[values < 300].max())
        error = float(target.link_derivative(ends[1:2])[0] * self._deviation(finite))
        low, median, high = target.natural(ends).tolist()
        return {
            "estimate": median,
            "variance": error**2,
            "standard_error": error,
            "bounds_ratio": high / low,
            "interval": [low, high],
            "credible_interval": [low, high],
        }

    def _row(self, name: str, weights: Array, shown: Callable[[Array], Array]) -> Json:
        values = self.draws.parameters @ weights
        low, median, high = shown(self._summary(values)).tolist()
        return {"name": name, "estimate": median, "standard_error": self._deviation(values), "interval": [low, high]}

    @cached_property
    def _locations_at_use(self) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(target_of(self.scenario, self.terms).life_at_use(self.draws).location, nan=300)

    def _acceleration(self, levels: Array) -> Json:
        log_factors = self._locations_at_use - self.draws.at(self.terms, levels[None]).location[:, 0]
        low, factor, high = np.exp(np.clip(self._summary(log_factors), -300, 300)).tolist()
        return {"acceleration_factor": factor, "acceleration_interval": [low, high]}

    def _tests(self) -> Json:
        """They are of the data alone."""
        if self.alone:
            return FittedScenario(self.scenario, self.data, self.shape_varies)._tests()
        reason = {"reason": "the data alone cannot be fitted"}
        return {"lack_of_fit": reason, "common_shape": reason}

    @cached_property
    def p_value(self) -> float:
        """Of the priors: the least sum of a draw's deviance and its squared distance from their medians, as χ²."""
        from_points, _, count = self.prior
        if not count:
            return 1.0
        points = self.sample.points
        heights = self.sample.log_likelihoods - from_points(points)[1]
        best = max(heights.max(), self.log_likelihood(self.alone.lives)[0] if self.alone else -np.inf)
        return float(chdtrc(count, np.min(2 * (best - heights) + np.square(points[:, :count]).sum(axis=1))))

    def posterior(self) -> Json:
        """The `posterior` of a result."""
        life = self.scenario.lifetime
        names = [path_name(path) for path, value in life.values() if isinstance(value, Prior)]
        return {
            "priors": names or (["uncertainty"] if self.prior[2] else []),
            "effective_draws": round(self.sample.effective_size),
            **({"planning_values_p_value": self.p_value} if self.prior[2] else {}),
        }

    def warnings(self, block: Json, metrics: Json) -> list[str]:
        found = [*self.data.notes, *known_warnings(self.terms)]
        if not self.prior[2]:
            found.append("No planning value has a prior, so the posterior rests on the data and flat priors alone.")
        elif not self.alone:
            found.append(
                f"The data alone ({counted(block['failures'], 'failure')}) cannot be fitted, so the answer is only as "
                "good as the priors."
            )
        return found + self._doubts(block, metrics)
