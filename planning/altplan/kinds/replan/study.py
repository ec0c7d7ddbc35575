"""`replan`: the best use of the units and time that remain, given the data so far."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from altplan.design.problem import Problem
from altplan.engine.assessment import precision, report
from altplan.engine.goals import precision_goal
from altplan.engine.plans import write_plan
from altplan.engine.problems import check_target, problem_of
from altplan.engine.stages import OneRound, Stage
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import figure, percent
from altplan.kinds.replan.information import Information, expected_so_far, running, still_to_come
from altplan.kinds.replan.request import Replan
from altplan.reading.loads import write_loads
from altplan.request import Life
from altplan.request.base import parse
from altplan.responses.lifetime.reading.data import LifeData
from altplan.responses.lifetime.reading.estimation import FittedScenario, with_distribution
from altplan.responses.targets import LogTime
from altplan.rounds import Json
from altplan.search.goals import AbsolutePlanner
from altplan.search.spaces.choice import space_of
from altplan.stress.profiles import NEVER, Design
from altplan.stress.terms import Terms
from altplan.wording import estimate_text, setting_text, target_label, time_text


def _knowing(problem: Problem, *parts: Information) -> Problem:
    return replace(problem, prior_information=lambda lives: np.sum([part(lives) for part in parts], axis=0))


class ReplanStudy(Study):
    request: Replan

    def stages(self) -> list[Stage]:
        return [OneRound("Refitting and planning what remains", self.replan)]

    @cached_property
    def data(self) -> LifeData:
        return LifeData.of(self.scenario, self.request.data, self.prepared["observations"])

    @property
    def _has_planning_values(self) -> bool:
        return any(path[0] in ("coefficients", "p_use", "modes") for path, _ in self.scenario.life.values())

    @cached_property
    def problem(self) -> Problem:
        """A scenario that was written for a fit alone takes its planning values from the data."""
        scenario = self.scenario
        if not self._has_planning_values:
            if isinstance(model := self._fitted(None), str):
                raise InputError("scenario.life", f"needs planning values, since the data {model}")
            scenario = scenario.model_copy(update={"life": parse(Life, model.planning_values()["point"])})
        problem = problem_of(scenario)
        check_target(problem)
        return problem

    @cached_property
    def model(self) -> FittedScenario | str:
        return self._fitted(self.problem.terms)

    def _fitted(self, terms: Terms | None) -> FittedScenario | str:
        """The fit, by the best of the scenario's distributions; or why there is none."""
        scenario, models, reason = self.scenario, [], ""
        for name in scenario.life.distributions:
            model = FittedScenario(
                with_distribution(scenario, name), self.data, bool(scenario.life.shape_coefficients), terms
            )
            try:
                model.metrics(profiled=False)
                models.append(model)
            except InputError as error:
                reason = reason or error.problems[0][1]
        return min(models, key=lambda model: model.fitted.aic) if models else reason

    @cached_property
    def duration(self) -> float:
        given = self.request.remaining.duration
        return max(float(f"{self.problem.stop - self.data.last_seen.max():.12g}"), 0.0) if given is None else given

    @cached_property
    def alive(self) -> Design:
        rows = running(self.problem, self.data)
        return rows if self.request.survivors == "running" else rows[:0]

    @cached_property
    def _test_changes(self) -> Json | None:
        """The test that the new units can have; None if they can have none."""
        test, remaining, used = self.problem.test, self.request.remaining, self.data.records.units.sum()
        units, budget = remaining.units, remaining.budget
        if units is None and test.units:
            units = max(test.units - round(used), 0)
        if budget is None and test.budget:
            ends = self.data.longest
            ends += min(self.duration, test.duration or 0) * np.isin(self.data.profiles.points, self.alive.points).all(
                axis=1
            )
            spent = replace(self.data.profiles, stop=ends, units=self.data.sizes)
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
        return {"units": units, "budget": budget, "duration": duration, "readouts": readouts, "removals": removals}

    def check(self) -> None:
        request = self.request
        for field, plan in (
            ("previous_plan", request.previous_plan),
            ("goal.equivalent_to", request.goal and request.goal.equivalent_to),
        ):
            if plan:
                self.read_plan(plan, field)
        if len(self.data.profiles) > 2000:
            raise InputError(
                "data", "has more than 2000 stress settings; give each chamber's set point, not its readings"
            )
        if self._test_changes:
            space_of(_knowing(self.problem.with_test(**self._test_changes)))

    def replan(self) -> Json:
        model, result = self.model, dict[str, Json]()
        if isinstance(model, str):
            believed = estimated = self.problem
            so_far = expected_so_far(self.problem, self.data)
            notes = [*self.data.notes, f"The planning values are kept, since the data {model}."]
            now = self._precision(_knowing(estimated, so_far))
        else:
            values, observed = model.planning_values(), np.linalg.inv(model.fitted.covariance)
            believed, estimated = (self.with_life(values[form]) for form in ("prior", "point"))
            # On the time scale, the longest lives that the fit allows would outweigh all others.
            if believed.target.on_time_scale:
                believed = replace(believed, target=replace(believed.target, link=LogTime()))
            so_far, now = (lambda lives: np.broadcast_to(observed, (len(lives), *observed.shape))), model.metrics()
            result = {"fit": model.describe(), "planning_values": values}
            notes = model.warnings(result["fit"], now)
        parts = (so_far, still_to_come(self.problem, self.alive, self.duration))
        believed, estimated = _knowing(believed, *parts), _knowing(estimated, *parts)
        stages = {"now": now, "without_new_units": self._precision(estimated)}
        is_met = not isinstance(model, str) and self._meets_goal(_knowing(estimated, so_far), None)
        answer: Json = {
            "identified": not isinstance(model, str),
            "warnings": notes,
            "changes": self._surprises(estimated),
            **result,
        }
        design = None
        if self._test_changes and not is_met:
            planner = self.planner(believed.with_test(**self._test_changes))
            planned = planner.plan()
            found, design = report(self.scenario, planner, planned), planned.design
            answer["warnings"] += found["warnings"]
            answer |= {key: found[key] for key in ("certificate", "no_certificate", "life_curves") if key in found}
            answer["plan"] = write_plan(estimated.with_test(**self._test_changes), design, whole=True)
            answer["changes"] += self._differences(estimated.with_test(**self._test_changes), design)
        stages["at_end"] = self._precision(estimated, design)
        if self.request.goal:
            answer["goal"] = {"met_now": is_met, "met_at_end": is_met or self._meets_goal(estimated, design)}
        answer |= {
            "precision": stages,
            "running_units": round(self.alive.units.sum()),
            "metrics": (now if is_met else stages["at_end"]) or {},
        }
        return {"result": answer | {"summary": self._summary(answer)}}

    def _nothing(self) -> Design:
        return self.problem.constant(self.problem.terms.use[None], 1e-100)

    def _precision(self, problem: Problem, design: Design | None = None) -> Json | None:
        """None if the model cannot be estimated by then."""
        own = problem.with_test(**self._test_changes) if design is not None and self._test_changes else problem
        metrics = precision(own, self._nothing() if design is None else design)
        kept = {key: value for key, value in metrics.items() if key != "determinant"}
        return kept if all(np.isfinite(value).all() for value in kept.values()) else None

    def _meets_goal(self, problem: Problem, design: Design | None) -> bool:
        goal = self.request.goal
        if goal is None:
            return False
        plain = replace(problem, prior_information=None)
        allowed = precision_goal(plain, goal, self.read_plan(goal.equivalent_to) if goal.equivalent_to else None)
        own = problem.with_test(**self._test_changes) if design is not None and self._test_changes else problem
        return AbsolutePlanner(own, self.criterion, allowed).excess(self._nothing() if design is None else design) <= 0

    def _surprises(self, estimated: Problem) -> list[str]:
        """How the fit differs from the planning values: the reason for any change."""
        if isinstance(self.model, str) or not self._has_planning_values:
            return []
        scenario, before, after = self.scenario, self.problem, estimated
        targets = [float(p.target.natural(p.target.working(p.belief.centre.first)[0])[0]) for p in (before, after)]
        found = [
            f"The data put the {target_label(scenario)} at {estimate_text(scenario, targets[1])}; "
            f"the planning values had {estimate_text(scenario, targets[0])}."
        ]
        if before.stop < NEVER:
            rows = replace(self.data.profiles, stop=np.full(len(self.data.profiles), before.stop))[:6]
            planned, fitted = (p.with_test(failures=None).failed(rows) for p in (before, after))
            for index in np.flatnonzero(np.abs(np.log(fitted / planned)) > 0.1):
                where = setting_text(scenario, write_loads(scenario.stress_names, rows[index]))
                found.append(
                    f"At {where}, {percent(fitted[index])} fail by {time_text(scenario, before.stop, 6)}, not "
                    f"{percent(planned[index])}."
                )
        return found

    def _differences(self, problem: Problem, design: Design) -> list[str]:
        if self.request.previous_plan is None:
            return []
        before = self.read_plan(self.request.previous_plan, "previous_plan")

        def text(rows: Design) -> str:
            groups = write_plan(problem, rows, whole=False)["groups"]
            return "; ".join(f"{percent(g['share'])} at {setting_text(self.scenario, g['stress'])}" for g in groups[:8])

        if text(before) == text(design):
            return ["The levels and shares are those of the last plan."]
        found = [f"The last plan had {text(before)}. The new units go {text(design)}."]
        kept = replace(before.scaled_to(design.units.sum()), stop=np.minimum(before.stop, self.duration))
        old, new = (precision(problem, each)["standard_error"] for each in (kept, design))
        if np.isfinite(old + new):
            found.append(
                f"The standard error at the end would be {figure(old)} with the last plan's levels and "
                f"shares, and is {figure(new)} with these."
            )
        return found

    def _summary(self, answer: Json) -> str:
        now, end = (answer["precision"][key] for key in ("now", "at_end"))
        lead = (
            f"The standard error is {figure(now['standard_error'])} now"
            if answer["identified"]
            else "The data cannot identify the model yet"
        )
        if answer.get("goal", {}).get("met_now"):
            return f"{lead}, which meets the goal: the test can stop."
        action = "No units or no time remain to be planned"
        if "plan" in answer:
            action = f"Start {answer['plan']['total_units']:,} more units as shown"
        outlook = f"; expect a standard error of {figure(end['standard_error'])} at the end" if end else ""
        verdict = {True: ", which meets the goal", False: ", which misses the goal", None: ""}[
            answer.get("goal", {}).get("met_at_end")
        ]
        return f"{lead}. {action}{outlook}{verdict if end else ''}."


STUDY = ReplanStudy
