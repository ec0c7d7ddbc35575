"""`pareto`: the front of precision against failures, duration or cost.

Each point is the best plan under a cap on the resource. Unlike an evolved population, that gives points that are each
optimal, and spread evenly. A second sweep starts every point from its neighbours. Then every point is
rehearsed, and the knee, which is the one recommended, is guarded.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from altplan.engine.advice import rehearsed, simulated_risks, with_guard
from altplan.engine.passing import with_chance
from altplan.engine.plans import groups_of, write_plan
from altplan.engine.precision import precision
from altplan.engine.risks import OFTEN_NO_ESTIMATE, OPTIMISTIC_PRECISION, risk, with_risks
from altplan.engine.stages import OneRound, Stage, Work
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import figure, percent
from altplan.kinds.pareto.request import Pareto
from altplan.rounds import Json
from altplan.search.goals import AbsolutePlanner
from altplan.search.guard import guarded
from altplan.search.planner import Planned
from altplan.search.rehearsal import can_rehearse, rehearse
from altplan.search.spaces.base import Solution
from altplan.stress.profiles import NEVER, Design
from altplan.wording import time_text

_CAPS = {"failures": "max_failures", "duration": "duration", "cost": "budget"}
_SWEEPS = 2
_WORTH_MORE_UNITS = 1e-3
"""The least gain in the log criterion."""


class ParetoStudy(Study):
    request: Pareto

    def stages(self) -> list[Stage]:
        anchor = OneRound(
            "Finding the most precise plan",
            self.point,
            lambda _: [{"cap": None, "starts": [], "choices": [None]}],
            self._caps,
        )
        return [
            anchor,
            Sweeps(self, weight=9),
            OneRound("Rehearsing the plans", self.rehearse_point, self._front_tasks, self._add_rehearsals, weight=2),
            OneRound("Guarding the knee", self.recommend, lambda found: [{"front": found["front"]}], weight=2),
        ]

    def capped(self, cap: float | None, units: int | None = None) -> AbsolutePlanner:
        """`units` are fewer than the test has."""
        problem, against = self.problem, self.request.against
        if cap:
            problem = problem.with_test(**{_CAPS[against]: cap})
            problem = replace(problem, free_removals=against == "failures" and bool(problem.test.removals))
        if units:
            problem = problem.with_test(units=units)
        return AbsolutePlanner(problem, self.criterion)

    def check(self) -> None:
        test, against = self.problem.test, self.request.against
        if against == "duration" and self.problem.stop >= NEVER:
            raise InputError("scenario.test.duration", "is required: it is the longest test on the front")
        if against == "failures" and self.problem.stop >= NEVER and not test.removals:
            raise InputError("scenario.test.duration", "is required: in a test run to failure, every unit fails")
        if against == "cost" and not (test.costs and (test.unit_cost or np.any(test.costs.per_time))):
            raise InputError("scenario.test.costs", "is required for a front against cost")
        self.capped(None).check()

    def point(self, cap: float | None, starts: list[Json], choices: list[int | None]) -> Json:
        """The best plan under a cap, with the best of some `choices` of units. None stands for all of them."""
        solutions = [Solution.from_json(each) for each in starts]
        for units, warm in self._ranked(cap, solutions, choices):
            planner = self.capped(cap, units)
            try:
                planned = planner.plan(warm, thorough=not warm or not planner.space.families())
            except InputError:
                if cap is None:
                    raise
                continue
            return self._described(planner, planned, cap, units)
        return {"cap": cap, "choices": [None]}

    def _ranked(
        self, cap: float | None, starts: list[Solution], choices: list[int | None]
    ) -> list[tuple[int | None, list[Solution]]]:
        """The choices that have a plan, best first, each with where to start. They come in rising order."""
        if len(choices) == 1:
            return [(units, starts) for units in choices]
        found: list[tuple[float, int | None, Solution]] = []
        for index, units in enumerate(choices):
            planner = self.capped(cap, units)
            try:
                warm = [ideal for _, _, ideal in found[-1:]]
                ideal = planner.ideal(warm, thorough=not warm or units is None)
            except InputError:
                continue
            found.append((planner.score(ideal.design) + index * _WORTH_MORE_UNITS, units, ideal))
        return [(units, [ideal]) for _, units, ideal in sorted(found, key=lambda each: each[0])]

    def _described(self, planner: AbsolutePlanner, planned: Planned, cap: float | None, units: int | None) -> Json:
        problem, design = planner.problem, planned.design
        plan = write_plan(problem, design, whole=True)
        used = {
            "failures": float(design.units @ problem.failed(design, np.max)),
            "duration": float(problem.durations(design).max()),
            "cost": plan.get("cost"),
        }
        return {
            "cap": cap,
            "choices": [units],
            "design": design.to_json(),
            "resource": used[self.request.against],
            "score": planner.score(design),
            "ideal": planned.ideal.to_json(),
            "groups": groups_of(problem, design),
            "plan": plan,
            "metrics": precision(problem, design),
        }

    def _caps(self, found: Json, outputs: list[Json]) -> None:
        [anchor], shares = outputs, np.linspace(self.request.down_to, 1, self.request.points)[:-1]
        found["points"] = [
            {"cap": float(f"{anchor['resource'] * share:.4g}"), "choices": self._choices(anchor, float(share))}
            for share in shares
        ] + [anchor]

    def _choices(self, anchor: Json, share: float) -> list[int | None]:
        """Failures are saved by milder stresses or by fewer units: from the anchor in proportion, up to all of them."""
        if self.request.against != "failures":
            return [None]
        total, multiple = anchor["plan"]["total_units"], self.problem.test.unit_multiple
        fewer = {math.floor(total * share**power / multiple) * multiple for power in (1, 2 / 3, 1 / 3)}
        return [*sorted(fewer - {0}), None]

    def _front_tasks(self, found: Json) -> list[Json]:
        return [{"point": point} for point in _front(found["points"])]

    def _planner_of(self, point: Json) -> AbsolutePlanner:
        return self.capped(point["cap"], *point["choices"])

    def rehearse_point(self, point: Json) -> Json:
        problem, design = self._planner_of(point).problem, Design.from_json(point["design"])
        if not can_rehearse(problem, design):
            return {}
        return rehearse(problem, design, promised=point["metrics"]["standard_error"]).summary["metrics"]

    def _add_rehearsals(self, found: Json, outputs: list[Json]) -> None:
        pairs = zip(_front(found["points"]), outputs, strict=True)
        found["front"] = [point | {"metrics": point["metrics"] | simulated} for point, simulated in pairs]

    def recommend(self, front: list[Json]) -> Json:
        """Guards the plan at the bend. If that cannot be done, the knee is the next plan that needs no guard."""
        cap, bend = self.request.unfit_cap, front[_bend(front)]
        planner, optimum = self._planner_of(bend), Design.from_json(bend["design"])
        guard, knee, others = guarded(planner, optimum, cap), bend, list(front)
        sturdy = [each for each in front[front.index(bend) + 1 :] if each["metrics"].get("unfit_share", 0) <= cap]
        is_moved = bool(sturdy) and not guard.holds
        if is_moved:
            knee = sturdy[0]
        others.remove(knee)
        if not is_moved:
            planned = Planned(Solution.from_json(bend["ideal"]), guard.design)
            knee = self._described(planner, planned, bend["cap"], *bend["choices"])
        front = sorted([*others, knee], key=lambda each: each["resource"])

        summary = f"The most precise plan has {self._text(front[-1])}"
        if is_moved:
            summary += (
                f"; the front bends where over {percent(cap)} of tests give no estimate, and the first plan past "
                f"that has {self._text(knee)}"
            )
        elif knee is not front[-1]:
            summary += f"; the front bends at {self._text(knee)}"
        result = {"summary": f"{summary}.", "metrics": knee["metrics"], "warnings": []}
        result = with_chance(self.scenario, self.problem, result, "That plan's")
        if not is_moved and guard.optimum_unfit_share is not None:
            result = with_guard(result, planner, optimum, guard, cap)
        result = rehearsed(self.scenario, self._planner_of(knee).problem, Design.from_json(knee["design"]), result)
        knee["metrics"] = result.pop("metrics")
        result.pop("simulation", None)
        shown = [{key: each[key] for key in ("resource", "plan", "metrics")} for each in front]
        return {"result": self._with_risks_of(others, result) | {"front": shown, "knee": front.index(knee)}}

    def _with_risks_of(self, others: list[Json], result: Json) -> Json:
        """One risk of each code for all the plans but the knee. Giving no estimate is serious."""
        simulated = [point for point in others if "unfit_share" in point["metrics"]]

        def having(code: str) -> list[Json]:
            return [each for each in simulated if code in {one["code"] for one in simulated_risks(each["metrics"])}]

        def lead(points: list[Json]) -> str:
            where = self._spent(points[-1]["resource"])
            if len(points) == 1:
                return f"For the plan {where},"
            return f"For {len(points)} of the other plans, up to that {where},"

        if points := having(OFTEN_NO_ESTIMATE):
            most = percent(max(each["metrics"]["unfit_share"] for each in points))
            message = f"{lead(points)} as many as {most} of simulated tests give no estimate at all."
            result = with_risks(result, [risk(OFTEN_NO_ESTIMATE, message)])
        if points := having(OPTIMISTIC_PRECISION):
            most = figure(max(each["metrics"]["rmse"] / each["metrics"]["standard_error"] for each in points))
            message = f"{lead(points)} the simulated error is as much as {most} times the promised one."
            result = with_risks(result, [risk(OPTIMISTIC_PRECISION, message)], serious=False)
        return result

    def conclude(self, found: Json) -> Json:
        result, against = found["result"], self.request.against
        warnings = [*self.problem.belief.values.warnings, *result["warnings"]]
        if missing := [each["cap"] for each in found["points"] if "plan" not in each]:
            warnings.append(f"No plan meets the test's limits with the {against} capped at {figure(max(missing), 4)}.")
        return result | {"against": against, "warnings": warnings}

    def _text(self, point: Json) -> str:
        return f"a standard error of {figure(point['metrics']['standard_error'])} {self._spent(point['resource'])}"

    def _spent(self, amount: float) -> str:
        spent = {
            "failures": f"with {figure(amount)} failures",
            "duration": f"in a duration of {time_text(self.scenario, amount, 4)}",
            "cost": f"at a cost of {figure(amount, 6)}",
        }
        return spent[self.request.against]


@dataclass
class Sweeps(Stage):
    """Solves `found["points"]` under their caps; then again, each from its neighbours."""

    study: ParetoStudy
    weight: float = 1.0

    title = "Sweeping the front"

    def begin(self, found: Json) -> Work:
        return self._sweep(found["points"], 0)

    def execute(self, task: Json) -> Json:
        return self.study.point(**task)

    def collect(self, found: Json, state: Json, outputs: list[Json]) -> Work:
        pairs = zip(found["points"], [*outputs, found["points"][-1]], strict=True)
        found["points"] = [min(pair, key=lambda each: each.get("score", np.inf)) for pair in pairs]
        return self._sweep(found["points"], state["done"]) if state["done"] < _SWEEPS else Work()

    def _sweep(self, points: list[Json], done: int) -> Work:
        tasks = []
        for index, point in enumerate(points[:-1]):
            neighbours = points[max(index - 1, 0) : index + 2] if done else []
            starts = [each["ideal"] for each in neighbours if "ideal" in each]
            tasks.append({"cap": point["cap"], "starts": starts, "choices": point["choices"]})
        population = [
            {"groups": each["groups"], "score": float(np.exp(each["score"])), "resource": each["resource"]}
            for each in _front(points)
        ]
        name, score = self.study.criterion.label, population[-1]["score"]
        swarm = {"round": done + 1, "score_name": name, "score": score, "population": population}
        return Work(tasks, {"done": done + 1}, (done / _SWEEPS, (done + 1) / _SWEEPS), swarm=swarm)


def _bend(front: list[Json]) -> int:
    """The point furthest below the chord, with the resource and the error each scaled to its span."""
    places = np.array([[each["resource"], np.exp(each["score"] / 2)] for each in front])
    return int(((places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-300)).sum(axis=1).argmin())


def _front(points: list[Json]) -> list[Json]:
    """The points that no other beats on both counts, in rising order of the resource."""
    front: list[Json] = []
    for point in sorted(
        (each for each in points if "plan" in each), key=lambda each: (each["resource"], each["score"])
    ):
        if not front or point["score"] < front[-1]["score"] - 1e-9:
            front.append(point)
    return front


STUDY = ParetoStudy
