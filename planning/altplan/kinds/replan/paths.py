"""A degradation test that is under way."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from altplan.belief.widening import WidePrior
from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.figures import counted, figure
from altplan.kinds.replan.passing import chance_from_fit
from altplan.kinds.replan.progress import Information, Progress
from altplan.kinds.replan.request import Replan
from altplan.numerics import Array, Integers
from altplan.reading.loads import read_profiles
from altplan.responses.base import Response
from altplan.responses.degradation.continuation import Cohort, Continued, information_of
from altplan.responses.degradation.likelihood import Cell, Likelihood, likelihood_of
from altplan.responses.degradation.models import PathModelBatch
from altplan.responses.degradation.posterior import PathPrior
from altplan.responses.degradation.reading.data import PathData
from altplan.responses.degradation.reading.estimation import FittedDegradation
from altplan.rounds import Json
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms
from altplan.wording import time_text

_SAME_READOUT = 0.05
"""A reading within this share of a time stands for the one that was planned then."""
_MAX_COHORTS = 500
_NONE = np.empty(0)


class PathProgress(Progress):
    def __init__(self, request: Replan, observations: Json) -> None:
        super().__init__(request, observations)
        block = self.scenario.degradation
        assert block
        self.is_destructive, self.has_planning_values = block.is_destructive, block.rate is not None
        self.data = PathData.of(self.scenario, request.data, observations)
        self.cohorts, self.ageing = _cohorts(self.data), self._read_ageing()
        if len(self.cohorts) > _MAX_COHORTS:
            advice = "give each chamber's set point, and round the times of each readout to one"
            raise InputError("data", f"has more than {_MAX_COHORTS} combinations of stress and times; {advice}")
        self.notes, self.age = self.data.notes, float(self.data.time.max())
        self.units = sum(len(each.values) for each in (*self.cohorts, *self.ageing))
        self.settings = _by_setting([*self.cohorts, *self.ageing])

    def _read_ageing(self) -> list[Cohort]:
        found = []
        for index, group in enumerate(self.request.ageing.groups if self.request.ageing else ()):
            field = f"ageing.groups[{index}]"
            if not (group.inspections and all(each.units for each in group.inspections)):
                raise InputError(f"{field}.inspections", "must give the units, and the age at which each is measured")
            row = read_profiles(self.scenario, [(f"{field}.stress", group.stress)])
            if not row.steady:
                raise InputError(f"{field}.stress", "must be one level: degradation is modelled at constant stress")
            for each in group.inspections:
                found.append(Cohort(row.points[0], _NONE, np.empty((each.units or 0, 0)), np.array([each.time])))
        return found

    def fit(self, terms: Terms | None) -> FittedDegradation | str:
        fit = FittedDegradation(self.scenario, self.data, terms)
        try:
            fit.metrics(profiled=False)
        except InputError as error:
            return f"give no estimate ({': '.join(error.problems[0]).removeprefix('data: ')})"
        return fit

    def estimate(self, fit: FittedDegradation, problem: Problem) -> tuple[float, float]:
        [estimate], [gradient] = fit.target.working(fit.fitted.paths)
        return estimate, np.sqrt(gradient @ fit.fitted.covariance @ gradient)

    def observed(self, fit: FittedDegradation, problem: Problem) -> Array:
        """The expected one, scaled to give the fit's standard error: at a variance of 0 none is observed."""
        model = problem.belief.centre.first
        [expected], [gradient] = self.so_far(problem, fit)(model), problem.target.working(model)[1]
        return expected * (gradient @ np.linalg.solve(expected, gradient)) / self.estimate(fit, problem)[1] ** 2

    def chance_from_fit(self, fit: FittedDegradation, error_ratio: float) -> float | None:
        return chance_from_fit(fit, fit.fitted.paths, fit.fitted.covariance, error_ratio)

    def evidence_count(self, fit: FittedDegradation) -> tuple[float, int]:
        """Units, not readings: only more units say how units differ."""
        return self.data.units, fit.fitted.paths.size

    def priors(self, problem: Problem, width: float) -> list[WidePrior]:
        return [PathPrior(problem.belief.values, problem.terms, self._likelihood(problem), width)]

    def log_likelihood(self, problem: Problem) -> Callable[[PathModelBatch], Array]:
        likelihood = self._likelihood(problem)
        return lambda models: likelihood.values(models.parameters)

    def _likelihood(self, problem: Problem) -> Likelihood:
        form = problem.belief.centre.first
        cells = [Cell(each.levels, each.times, form.gauge.margin(each.values)[None]) for each in self.cohorts]
        return likelihood_of(form, problem.terms, cells)

    def so_far(self, problem: Problem, trusted_fit: FittedDegradation | None) -> Information:
        return partial(information_of, terms=problem.terms, cohorts=self.cohorts)

    @cached_property
    def _last_readouts(self) -> dict[bytes, float]:
        ordered = sorted(self.cohorts, key=lambda each: each.times[-1])
        return {each.levels.tobytes(): each.times[-1] for each in ordered}

    def _on_test(self, problem: Problem) -> list[int]:
        """The cohorts that were read at their chamber's last readout, and have not reached its deadline."""
        if self.is_destructive or self.request.survivors == "removed":
            return []
        return [
            index
            for index, each in enumerate(self.cohorts)
            if (1 - _SAME_READOUT) * self._last_readouts[each.levels.tobytes()] <= each.times[-1]
            and (each.times[-1] < problem.stops(each.levels) or self.request.remaining.duration)
        ]

    def running(self, problem: Problem) -> Design:
        return _rows(self.ageing or [self.cohorts[index] for index in self._on_test(problem)], self.settings)

    def goes_on(self, left: Array) -> bool:
        return bool(self.ageing) or super().goes_on(left)

    def _to_the_end(self, problem: Problem, left: Array) -> list[Cohort]:
        """Running units are read at the test's readouts, and when it ends."""
        cohorts = [*self.cohorts, *self.ageing]
        for index, more in zip(self._on_test(problem), left, strict=False):
            if more > 0:
                age = cohorts[index].times[-1]
                between = [time for time in problem.test.readouts if age < (1 - _SAME_READOUT) * time < age + more]
                between = [time for time in between if time < (age + more) * (1 - 1e-9)]
                cohorts[index] = cohorts[index]._replace(later=np.array([*between, age + more]))
        return cohorts

    def continued(self, problem: Problem, left: Array) -> tuple[Response, Information]:
        cohorts, terms = self._to_the_end(problem, left), problem.terms

        def to_come(models: PathModelBatch) -> Array:
            return information_of(models, terms, cohorts) - information_of(models, terms, self.cohorts)

        return Continued(terms, problem.response.observation, cohorts=cohorts), to_come

    def spent(self, problem: Problem, left: Array) -> Design:
        by_setting = dict(zip((levels.tobytes() for levels in self.settings.points), left, strict=True))
        own = [by_setting[self.cohorts[index].levels.tobytes()] for index in self._on_test(problem)]
        return _by_setting(self._to_the_end(problem, np.array(own)))

    def remarks(self, problem: Problem, left: Array, new: Problem | None) -> list[str]:
        if self.is_destructive:
            advice = (
                "The data show only units that were measured, so the plan is for units that start to age now. If "
                "others are in the chambers already, list them in `ageing`, each with its age when measured."
            )
            return [advice] if new and not self.ageing else []
        found = []
        if (dropped := self.data.units - round(self.running(problem).units.sum())) and left.any():
            found.append(f"{counted(dropped, 'unit')} missed the last readout or ran out of time, and will not go on.")
        if left.any():
            later = {time for each in self._to_the_end(problem, left) for time in each.later.tolist()}
            found.append(f"Read the running units at {self._ages(sorted(later))}.")
        if new:
            found.append(f"Read the new units at {self._ages(list(new.test.readouts))} from their own start.")
        return found

    def _ages(self, times: list[float]) -> str:
        *earlier, last = times
        shown = [figure(time, 6) for time in earlier[:12]] + ["…"] * (len(earlier) > 12)
        return "; ".join([*shown, time_text(self.scenario, last, 6)])


def _cohorts(data: PathData) -> list[Cohort]:
    order, alike = np.lexsort((data.time, data.unit)), dict[bytes, list[Integers]]()
    for rows in np.split(order, np.flatnonzero(np.diff(data.unit[order])) + 1):
        alike.setdefault(data.levels[rows[0]].tobytes() + data.time[rows].tobytes(), []).append(rows)
    return [
        Cohort(data.levels[rows[0][0]], data.time[rows[0]], data.value[np.array(rows)], _NONE)
        for rows in alike.values()
    ]


def _rows(cohorts: list[Cohort], like: Design | None = None) -> Design:
    """Each stops at its last reading. With no cohorts, the rows are `like` these."""
    if not cohorts:
        assert like is not None
        return like[:0]
    stops, units = np.array([(each.all_times[-1], len(each.values)) for each in cohorts]).T
    return Design.constant(np.array([each.levels for each in cohorts]), stops, units)


def _by_setting(cohorts: list[Cohort]) -> Design:
    """A row for each setting, with all its units, to its last reading."""
    merged: dict[bytes, Cohort] = {}
    for each in sorted(cohorts, key=lambda each: each.all_times[-1]):
        units = len(each.values) + (len(merged[key].values) if (key := each.levels.tobytes()) in merged else 0)
        merged[key] = each._replace(values=np.empty((units, 0)))
    return _rows(list(merged.values())).in_order()
