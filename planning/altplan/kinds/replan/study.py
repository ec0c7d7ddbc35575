"""`replan`: the best use of the units and time that remain, given the data so far."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.design.setup import Side
from altplan.engine.advice import rehearsed, simulated_risks, with_guard
from altplan.engine.assessment import precision, report
from altplan.engine.goals import precision_goal
from altplan.engine.passing import with_chance
from altplan.engine.plans import write_plan
from altplan.engine.problems import check_target, problem_of
from altplan.engine.risks import with_risks
from altplan.engine.stages import OneRound, Stage
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.kinds.replan.account import differences, summary, surprises
from altplan.kinds.replan.evidence import Evidence
from altplan.kinds.replan.lives import LifeProgress
from altplan.kinds.replan.paths import PathProgress
from altplan.kinds.replan.progress import Information, Progress
from altplan.kinds.replan.request import Replan
from altplan.numerics import Array
from altplan.request.base import parse
from altplan.responses.targets import LogTime
from altplan.rounds import Json
from altplan.search.guard import guarded
from altplan.search.passing import chance, errors
from altplan.search.planner import Planner
from altplan.search.rehearsal import OPTIMISTIC, can_rehearse, rehearse
from altplan.search.spaces.choice import space_of
from altplan.stress.profiles import NEVER, Design

_SURE = 0.9
_MAX_INFLUENCE = 10.0


def _precision(problem: Problem, design: Design) -> Json | None:
    """None if the model cannot be estimated by then."""
    whole = precision(replace(problem, requirement=None), design)  # the chance of passing depends on the data so far
    kept = {key: value for key, value in whole.items() if key != "determinant"}
    return kept if all(np.isfinite(value).all() for value in kept.values()) else None


def _knowing(problem: Problem, *parts: Information) -> Problem:
    return replace(problem, prior_information=lambda lives: np.sum([part(lives) for part in parts], axis=0))


class ReplanStudy(Study):
    request: Replan

    def stages(self) -> list[Stage]:
        return [OneRound("Weighing the data, and planning what remains", self.replan)]

    @cached_property
    def progress(self) -> Progress:
        kind = PathProgress if self.scenario.degradation else LifeProgress
        return kind(self.request, self.prepared["observations"])

    @cached_property
    def problem(self) -> Problem:
        """A scenario that was written for a fit alone takes its planning values from the data."""
        scenario = self.scenario
        if not self.progress.has_planning_values:
            if isinstance(model := self.progress.fit(None), str):
                raise InputError(f"scenario.{scenario.response}", f"needs planning values, since the data {model}")
            block = parse(type(scenario.stated), model.planning_values()["point"])
            scenario = scenario.model_copy(update={scenario.response: block})
        problem = problem_of(scenario)
        check_target(problem)
        return problem

    @cached_property
    def model(self) -> Any:
        """The fit, or why there is none."""
        return self.progress.fit(self.problem.terms)

    @cached_property
    def duration(self) -> float:
        given = self.request.remaining.duration
        return max(float(f"{self.problem.stop - self.progress.age:.12g}"), 0.0) if given is None else given

    def _time_left(self, levels: Array) -> Array:
        """At each setting: to its own deadline, unless `remaining.duration` sets one time for all."""
        if self.request.remaining.duration is not None:
            return np.full(len(levels), float(self.duration))
        early = self.problem.stop - self.problem.stops(levels)
        return np.array([max(float(f"{self.duration - each:.12g}"), 0.0) for each in early])

    @cached_property
    def _deadlines(self) -> dict[float, float]:
        """The time left at each fixed level, where they have their own."""
        if not self.problem.test.deadlines:
            return {}
        axes = self.problem.terms.axes
        levels = list(axes[self.problem.deadline_axis].stress.levels or ())
        left = self._time_left(np.outer(levels, np.ones(len(axes))))
        return dict(zip(levels, np.where(left > 1e-9 * self.duration, left, 0.0).tolist(), strict=True))

    @property
    def _closed(self) -> list[dict[str, Side]]:
        """Boxes around the levels whose deadline has passed."""
        if not self._deadlines:
            return []
        name = self.problem.terms.stress_names[self.problem.deadline_axis]
        gap = float(np.diff(sorted(self._deadlines)).min()) / 10
        return [{name: Side(level - gap, level + gap)} for level, left in self._deadlines.items() if not left]

    @cached_property
    def alive(self) -> Design:
        return self.progress.running(self.problem)

    @property
    def _is_running(self) -> bool:
        return self.progress.goes_on(self._time_left(self.alive.points))

    @property
    def _longest_run(self) -> float:
        """0 in a test run to failure, whose cost to the end is not known."""
        return self.problem.test.duration or (self.problem.stop if self.scenario.degradation else 0)

    @cached_property
    def _test_changes(self) -> Json | None:
        """The test that the new units can have; None if they can have none."""
        test, remaining, used = self.problem.test, self.request.remaining, self.progress.units
        units, budget = remaining.units, remaining.budget
        if units is None and test.units:
            units = max(test.units - used, 0)
        if budget is None and test.budget:
            left = np.minimum(self._time_left(self.progress.settings.points), self._longest_run)
            spent = self.progress.spent(self.problem, left)
            budget = max(test.budget - float(self.problem.with_test(failures=None).cost(spent)), 0.0)
        if units is None and budget is None:
            raise InputError("remaining.units", "is required where the scenario has neither test.units nor a budget")
        if budget and not test.costs:
            raise InputError("remaining.budget", "needs test.costs in the scenario")
        units = units and units - units % test.unit_multiple
        if 0 in (units, budget, self.duration):
            return None
        duration = self.duration if self.duration < NEVER / 2 else None
        readouts = [time for time in test.readouts if time < self.duration] + [self.duration] * bool(test.readouts)
        removals = [removal for removal in test.removals if removal.time < self.duration]
        deadlines = [left or self.duration for left in self._deadlines.values()]  # a level with none is `_closed`
        times = {"duration": duration, "deadlines": deadlines, "readouts": readouts, "removals": removals}
        return {"units": units, "budget": budget, **times}

    def check(self) -> None:
        request = self.request
        for field, plan in (
            ("previous_plan", request.previous_plan),
            ("goal.equivalent_to", request.goal and request.goal.equivalent_to),
        ):
            if plan:
                self.read_plan(plan, field)
        if len(self.progress.settings) > 2000:
            raise InputError(
                "data", "has more than 2000 stress settings; give each chamber's set point, not its readings"
            )
        if self._test_changes:
            space_of(_knowing(self.problem.with_test(**self._test_changes)))

    @cached_property
    def evidence(self) -> Evidence:
        fit = None if isinstance(self.model, str) else self.model
        return Evidence(self.problem, self.progress, fit)

    @cached_property
    def so_far(self) -> Information:
        return self.progress.so_far(self.problem, self.evidence.trusted_fit)

    @cached_property
    def believed(self) -> Problem:
        """Under the posterior."""
        return replace(self.problem, belief=self.evidence.posterior)

    @cached_property
    def estimated(self) -> Problem:
        """At the one model for which figures are given: a trusted fit, or else the centre of the posterior."""
        if fit := self.evidence.trusted_fit:
            return self.with_life(fit.planning_values()["point"])
        posterior = self.evidence.posterior
        return self.with_life(posterior.describe(posterior.centre.points[0]))

    def replan(self) -> Json:
        answer = self._as_it_stands()
        if self._can_stop():
            answer["precision"]["at_end"] = answer["precision"]["without_new_units"]
            answer |= {"metrics": answer["precision"]["now"], "goal": {"met_now": True, "met_at_end": True}}
            return {"result": self._summarized(self._with_chance(answer, self._nothing(), stops=True))}
        if not (self._test_changes or self._is_running or answer["identified"]):
            return {"result": self._ended_with_no_estimate(answer)}
        if not self._test_changes:
            return {"result": self._concluded(answer, self._nothing(), self._rehearsal_of_running)}
        planner, cap = self._planner(), self.request.unfit_cap
        planned = planner.plan()
        guard = guarded(planner, planned.design, cap)
        design, estimated = guard.design, self._at_end(self.estimated)
        found = report(self.scenario, planner, replace(planned, design=design))
        answer["warnings"] += found["warnings"]
        if self.problem.test.max_units and self._is_running:
            answer["warnings"].append(
                "The new units are planned for empty chambers. If those still running take up room in them, "
                "lower scenario.test.groups or max_units to what is free."
            )
        answer |= {
            key: found[key] for key in ("certificate", "no_certificate", "life_curves", "phases") if key in found
        }
        answer["plan"] = write_plan(estimated, design, whole=True)
        if self.request.previous_plan:
            before = self.read_plan(self.request.previous_plan, "previous_plan")
            answer["changes"] += differences(self.scenario, estimated, before, design)
        answer = self._concluded(answer, design, partial(rehearsed, self.scenario, self._at_end(self.believed), design))
        if guard.optimum_unfit_share is not None:
            answer = with_guard(answer, planner, planned.design, guard, cap)
        return {"result": answer}

    def _as_it_stands(self) -> Json:
        """The parts of the result that need no plan."""
        model, trusted = self.model, self.evidence.trusted_fit
        now = trusted.metrics() if trusted else _precision(_knowing(self.estimated, self.so_far), self._nothing())
        answer = {
            "identified": not isinstance(model, str),
            "basis": "fit" if trusted else "posterior",
            "posterior": self.evidence.describe(),
            "running_units": round(self.alive.units.sum()),
            "precision": {"now": now, "without_new_units": _precision(self._at_end(self.estimated), self._nothing())},
            "changes": [],
        }
        if self.scenario.degradation:
            answer["units_so_far"] = self.progress.units
        if self.progress.has_planning_values:
            answer["changes"] = surprises(self.scenario, self.problem, self.estimated, self.progress.settings)
        if isinstance(model, str):
            note = f"The advice rests on the planning values as updated by the data, which alone {model}."
            return answer | {"warnings": [*self.progress.notes, note]}
        fit = model.describe()
        warnings = model.warnings(fit, now if trusted and now else model.metrics())
        return answer | {"fit": fit, **model.handed_over(), "warnings": warnings}

    def _at_end(self, problem: Problem) -> Problem:
        """The test of the new units, on top of all that the old ones will have given."""
        response, to_come = self.progress.continued(self.problem, self._time_left(self.alive.points))
        problem = replace(problem, response=response, forbid=[*problem.forbid, *self._closed])
        return _knowing(problem, self.so_far, to_come).with_test(**self._test_changes or {})

    def _planner(self) -> Planner:
        """For the least variance on average over the posterior. Nodes under which next to nothing fails would
        dominate that, so none counts for more than `_MAX_INFLUENCE` times the median variance of a pilot plan."""
        problem, centre = replace(self._at_end(self.believed), requirement=None), self._at_end(self.estimated)
        if problem.target.on_time_scale:  # the longest lives would outweigh all others
            problem = replace(problem, target=replace(problem.target, link=LogTime()))
        pilot = self.planner(centre).ideal(min_d_weight=0.2, thorough=False).design
        objective = Objective(problem, 0.0, *problem.belief.evaluation_cases)
        losses = objective.losses(pilot)
        is_usable = np.isfinite(losses) & (objective.conditions(pilot) > 1e-7)
        if not is_usable.any():
            return self.planner(centre)
        factors, losses = np.zeros(len(losses)), losses[is_usable]
        factors[is_usable] = np.minimum(_MAX_INFLUENCE * np.exp(np.median(losses) - losses), 1.0)
        return self.planner(replace(problem, belief=self.evidence.posterior.emphasizing(factors)))

    def _rehearsal_of_running(self, answer: Json) -> Json:
        """With no new units there is no plan to cure, but the test may still end with no estimate."""
        problem = self._at_end(self.believed)
        if not (self._is_running and can_rehearse(problem, self._nothing())):
            return answer
        seen = rehearse(problem, self._nothing(), promised=answer["metrics"]["standard_error"])
        metrics = answer["metrics"] | seen.summary["metrics"]
        return with_risks(answer | {"metrics": metrics}, simulated_risks(metrics))

    def _ended_with_no_estimate(self, answer: Json) -> Json:
        """No more data will come, so what such a test is expected to give is no longer of any use."""
        answer |= {"precision": dict.fromkeys(("now", "without_new_units", "at_end")), "metrics": {}}
        if self.request.goal:
            answer["goal"] = {"met_now": False, "met_at_end": False}
            answer["posterior"]["chance_of_goal"] = 0.0
        return self._summarized(answer)

    def _concluded(self, answer: Json, design: Design, with_rehearsal: Callable[[Json], Json]) -> Json:
        """With the outlook for a test that goes on."""
        answer["precision"]["at_end"] = end = _precision(self._at_end(self.estimated), design)
        answer |= {"metrics": end or {}, "summary": ""}
        new = self._at_end(self.problem) if "plan" in answer else None
        answer["warnings"] += self.progress.remarks(self.problem, self._time_left(self.alive.points), new)
        if end:
            answer = with_rehearsal(self._with_chance(answer, design))
        if self.request.goal:
            is_met, answer["posterior"]["chance_of_goal"] = self._goal_at_end(answer["metrics"], design)
            answer["goal"] = {"met_now": False, "met_at_end": is_met}
        return self._summarized(answer)

    def _with_chance(self, answer: Json, design: Design, *, stops: bool = False) -> Json:
        """Of passing at the end: from the fit if it can stand alone, and otherwise on average over the posterior."""
        if not self.problem.requirement:
            return answer
        at_end, passing = self._at_end(self.estimated), None
        is_over = stops or not (self._test_changes or self._is_running)
        if is_over and not isinstance(self.model, str):
            passing = self.progress.chance_from_fit(self.model, 1.0) or 0.0
        elif fit := self.evidence.trusted_fit:
            centre = at_end.belief.centre
            now = errors(_knowing(self.estimated, self.so_far), self._nothing(), centre)
            passing = self.progress.chance_from_fit(fit, float((errors(at_end, design, centre) / now)[0]))
        if passing is None:
            passing = chance(self._at_end(self.believed), design)
        metrics = answer["metrics"] | {"pass_probability": passing}
        answer = with_chance(self.scenario, at_end, answer | {"metrics": metrics, "summary": ""})
        return answer | {"summary": f" {answer['summary']}"}

    def _summarized(self, answer: Json) -> Json:
        """The summary leads with what to do; a refutation, and then what the rehearsal found, follow."""
        of_rehearsal = answer.get("summary", "")
        answer = with_risks(answer | {"summary": summary(answer)}, self.evidence.risks())
        return answer | {"summary": answer["summary"] + of_rehearsal}

    def _nothing(self) -> Design:
        return self.problem.constant(self.problem.terms.use[None], 1e-100)

    def _can_stop(self) -> bool:
        """A trusted fit has to meet the goal. A weaker one has to as well, and so must nearly all of the posterior."""
        fit, nothing = self.evidence.fit, self._nothing()
        if not (self.request.goal and fit and self.evidence.is_enough_to_stop):
            return False
        fitted = self.with_life(fit.planning_values()["point"])
        observed = self.progress.observed(fit, fitted)
        if self._chance_of_goal(_knowing(fitted, lambda _: observed[None]), nothing) < 1:
            return False
        if self.evidence.trusted_fit:
            return True
        is_met_at_centre = self._chance_of_goal(_knowing(self.estimated, self.so_far), nothing) == 1
        return is_met_at_centre and self._chance_of_goal(_knowing(self.believed, self.so_far), nothing) >= _SURE

    def _goal_at_end(self, metrics: Json, design: Design) -> tuple[bool, float]:
        """Whether the figure shown meets the goal, which is also more likely than not to be met; and that chance."""
        if not metrics:
            return False, 0.0
        ratio = metrics.get("rmse", 0.0) / metrics["standard_error"]
        inflation = ratio if ratio > OPTIMISTIC else 1.0
        chance = self._chance_of_goal(self._at_end(self.believed), design, inflation)
        chance *= 1 - metrics.get("unfit_share", 0.0)
        is_met = chance >= 0.5 and self._chance_of_goal(self._at_end(self.estimated), design, inflation) == 1
        return is_met, chance

    def _chance_of_goal(self, problem: Problem, design: Design, inflation: float = 1.0) -> float:
        """The weight of the cases under which the standard error, times `inflation`, meets the goal."""
        goal, (cases, weights) = self.request.goal, problem.belief.evaluation_cases
        assert goal
        assert weights is not None
        baseline = self.read_plan(goal.equivalent_to) if goal.equivalent_to else None
        plain = replace(problem, prior_information=None).under(self.problem.test)
        allowed = precision_goal(plain, goal, baseline).log_variances(cases, None)
        losses = Objective(problem, 0.0, cases).losses(design) + 2 * np.log(inflation)
        return min(float(weights @ (np.isfinite(losses) & (losses <= allowed))), 1.0)


STUDY = ReplanStudy
