"""What a demonstration takes as given: the shape and the acceleration. The life itself is what is to be shown.

A product is therefore known up to one number, its `margin`: its life over the required one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from altplan.belief import Belief
from altplan.errors import InputError
from altplan.numerics import Array
from altplan.reading.acceleration import terms_of
from altplan.reading.stresses import axes_of
from altplan.request import Life, Percentile, Requirement, Scenario
from altplan.request.target import hours_in
from altplan.responses.lifetime.distributions import Distribution
from altplan.responses.lifetime.distributions.base import FAILED
from altplan.responses.lifetime.mission import life_on
from altplan.responses.lifetime.mixture import Mixture
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.reading.values import belief_of
from altplan.stress.terms import Terms
from altplan.stress.use import Mission


@dataclass(frozen=True)
class Assumed:
    """Some cases of the assumed values, under one distribution. Every array is by case first."""

    models: LifeModelBatch
    terms: Terms
    share: float | None
    """The share failed that the requirement is about; None for the mean."""
    required_life: float
    """The least time by which that share may fail, or the least mean."""

    @property
    def distribution(self) -> Distribution:
        return self.models.distribution

    @property
    def spread(self) -> Array:
        """The log of sigma or of the shape, as the distribution takes it."""
        return self.models.spread[:, 0]

    @cached_property
    def log_life(self) -> Array:
        """In use, of the life that the requirement is about. It means something only if the life was stated."""
        service = self.terms.service
        if isinstance(service, Mission):
            return life_on(service, self.models, self.terms)[0].location + self._log_age
        return (self._fleet.log_quantile(self.share) if self.share else self._fleet.log_mean(1))[0]

    @property
    def required_log_scale(self) -> Array:
        """With `spread`, the life in use that just meets the requirement. A fleet's is that of one equivalent unit."""
        return np.log(self.required_life) - self._log_age

    def log_factor(self, levels: Array) -> Array:
        """By case and setting (a row of `levels`): a time there equals e^this times as long in use."""
        return (self.log_life - self._log_age)[:, None] - self.models.at(self.terms, levels).location

    def failed_in_use(self, time: float, log_margin: Array | float = 0.0) -> Array:
        """The share that fails by a time in use, of a product with e^`log_margin` times the required life."""
        log_time = np.log(time) - np.asarray(log_margin)
        if isinstance(self.terms.service, Mission):
            return self.distribution.failed(log_time - self.required_log_scale, self.spread)
        return np.exp(self._fleet.logarithm(FAILED, log_time + self.log_life - np.log(self.required_life))[0])

    def mean_in_use(self, log_margin: Array | float = 0.0) -> Array:
        """The mean life of such a product; infinite if it has none."""
        if isinstance(self.terms.service, Mission):
            return np.exp(self.required_log_scale + log_margin + self.distribution.log_mean(self.spread, 1))
        return self.required_life * np.exp(self._fleet.log_mean(1)[0] - self.log_life + log_margin)

    @cached_property
    def _log_age(self) -> Array:
        """The log of the life that the requirement is about, over the scale."""
        if self.share:
            return self.distribution.log_quantile(self.share, self.spread)
        return self.distribution.log_mean(self.spread, 1)

    @property
    def _fleet(self) -> Mixture:
        service = self.terms.service
        return Mixture(self.distribution, self.models.at(self.terms, service.levels), service.shares)


class Assumptions:
    """A scenario's assumed values, with their ranges or priors."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.requirement
        self.scenario, life = scenario, scenario.lifetime
        self.requirement: Requirement = scenario.requirement
        self.states_life = bool(life.percentiles or life.coefficients or life.given("p_use", "p_high"))
        spans = [stress.span or (stress.usual, stress.usual) for stress in scenario.stresses]
        self.terms = terms_of(axes_of(scenario, spans), life.interactions, life.acceleration, "scenario.life")
        self.life = life if self.states_life else self._with_any_life(life)
        self.belief: Belief = belief_of(self.life, self.terms, scenario.test.common_duration)
        self.required_life = required_life(scenario)
        for assumed in map(self.of, (models for _, models in self.belief.evaluation_cases[0].blocks)):
            if not np.isfinite(assumed.required_log_scale).all():
                message = "this life has no finite mean at such a sigma; require a reliability"
                raise InputError("scenario.requirement", message)

    def of(self, models: LifeModelBatch) -> Assumed:
        """For the models of any of the belief's cases, as in `belief.cases(points).gather`."""
        return Assumed(models, self.terms, self.requirement.target.quantile, self.required_life)

    @cached_property
    def centre(self) -> Assumed:
        """One case: the values given, or the middle of their ranges, or their medians."""
        return self.of(self.belief.centre.first)

    def describe(self, point: Array) -> dict[str, object]:
        """The `life` block of one case, in plain numbers."""
        block = self.belief.describe(point)
        return block if self.states_life else {key: value for key, value in block.items() if key != "percentiles"}

    def _with_any_life(self, life: Life) -> Life:
        """A line needs a height, though nothing here depends on it."""
        setting = {stress.name: stress.written(stress.usual) for stress in self.scenario.stresses}
        return life.model_copy(update={"percentiles": [Percentile(quantile=0.5, time=1.0, stress=setting)]})


def hours_in_time_unit(scenario: Scenario) -> float | None:
    """None if time is not counted by the clock. With no `time_unit`, it is in hours."""
    return hours_in(scenario.time_unit)


def required_life(scenario: Scenario) -> float:
    """In the scenario's unit of time. A FIT rate is read as 10⁹ hours over the mean life."""
    asked = scenario.requirement
    assert asked
    return asked.least_life(scenario.time_unit)
