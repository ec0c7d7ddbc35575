"""A life test that is under way."""

from dataclasses import replace
from functools import partial

import numpy as np

from altplan.belief.widening import WidePrior
from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.kinds.replan.information import are_running, continued, expected_so_far, running, still_to_come
from altplan.kinds.replan.passing import chance_from_fit
from altplan.kinds.replan.progress import Information, Progress
from altplan.kinds.replan.request import Replan
from altplan.numerics import Array, Mask
from altplan.responses.base import Response
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.posterior import LogLikelihood, doubts
from altplan.responses.lifetime.reading.data import LifeData
from altplan.responses.lifetime.reading.estimation import FittedScenario, with_distribution
from altplan.responses.lifetime.response import Lifetime
from altplan.rounds import Json
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms


class LifeProgress(Progress):
    def __init__(self, request: Replan, observations: Json) -> None:
        super().__init__(request, observations)
        self.data = data = LifeData.of(self.scenario, request.data, observations)
        self.notes, self.settings = data.notes, data.profiles
        self.units, self.age = round(data.records.units.sum()), data.last_seen.max()
        self.has_planning_values = any(
            path[0] in ("coefficients", "p_use", "p_high", "percentiles", "modes")
            for path, _ in self.scenario.stated.values()
        )

    def fit(self, terms: Terms | None) -> FittedScenario | str:
        """By the best of the scenario's distributions."""
        scenario, models, reason = self.scenario, [], ""
        for name in scenario.lifetime.distributions:
            model = FittedScenario(
                with_distribution(scenario, name), self.data, bool(scenario.lifetime.shape_coefficients), terms
            )
            try:
                model.metrics(profiled=False)
                models.append(model)
            except InputError as error:
                reason = reason or error.problems[0][1]
        return min(models, key=lambda model: model.fitted.aic) if models else reason

    def estimate(self, fit: FittedScenario, problem: Problem) -> tuple[float, float]:
        [estimate], [gradient] = problem.target.working(fit.fitted.lives)
        return estimate, np.sqrt(gradient @ fit.fitted.covariance @ gradient)

    def observed(self, fit: FittedScenario, problem: Problem) -> Array:
        return np.linalg.inv(fit.fitted.covariance).astype(float)

    def chance_from_fit(self, fit: FittedScenario, error_ratio: float) -> float | None:
        return chance_from_fit(fit, fit.fitted.lives, fit.fitted.covariance, error_ratio)

    def evidence_count(self, fit: FittedScenario) -> tuple[float, int]:
        return self.data.failures, fit.fitted.lives.size

    def priors(self, problem: Problem, width: float) -> list[WidePrior]:
        response, values = problem.response, problem.belief.values
        assert isinstance(response, Lifetime)
        own = partial(doubts, response, width=width)
        return [WidePrior(values, index, own) for index in range(len(values.distributions))]

    def log_likelihood(self, problem: Problem) -> LogLikelihood:
        return LogLikelihood.of(problem.terms, self.data.profiles, self.data.records)

    def so_far(self, problem: Problem, trusted_fit: FittedScenario | None) -> Information:
        """What a trusted fit observed, for models of its distribution; otherwise what each model expects."""
        expected = expected_so_far(problem, self.data)

        def information(lives: LifeModelBatch) -> Array:
            if trusted_fit is None or lives.distribution is not trusted_fit.distribution:
                return expected(lives)
            return np.tile(self.observed(trusted_fit, problem), (len(lives), 1, 1))

        return information

    def _are_running(self, problem: Problem) -> Mask:
        return are_running(problem, self.data) & (self.request.survivors == "running")

    def running(self, problem: Problem) -> Design:
        return running(self.data, self._are_running(problem))

    def continued(self, problem: Problem, left: Array) -> tuple[Response, Information]:
        response = continued(problem, self.data, self._are_running(problem), left)
        return response, still_to_come(problem, self.running(problem), left)

    def spent(self, problem: Problem, left: Array) -> Design:
        goes_on = np.isin(self.settings.points, self.running(problem).points).all(axis=1)
        return replace(self.settings, stop=self.data.longest + left * goes_on, units=self.data.sizes)
