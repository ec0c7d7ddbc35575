"""`pareto`: the front of precision against failures, duration or cost.

Each point is the best plan under a cap on the resource. Unlike an evolved population, that gives points that are each
optimal, and spread evenly. A second sweep starts every point from its neighbours.
"""

from dataclasses import dataclass, replace

import numpy as np

from altplan.engine.assessment import precision
from altplan.engine.plans import groups_of, write_plan
from altplan.engine.stages import OneRound, Stage, Work
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import figure
from altplan.kinds.pareto.request import Pareto
from altplan.rounds import Json
from altplan.search.goals import AbsolutePlanner
from altplan.search.spaces.base import Solution
from altplan.stress.profiles import NEVER
from altplan.wording import time_text

_CAPS = {"failures": "max_failures", "duration": "duration", "cost": "budget"}
_SWEEPS = 2


class ParetoStudy(Study):
    request: Pareto

    def stages(self) -> list[Stage]:
        anchor = OneRound(
            "Finding the most precise plan", self.point, lambda _: [{"cap": None, "starts": []}], self._caps
        )
        return [anchor, Sweeps(self, weight=9)]

    def capped(self, cap: float | None) -> AbsolutePlanner:
        problem, against = self.problem, self.request.against
        if cap:
            problem = problem.with_test(**{_CAPS[against]: cap})
            problem = replace(problem, free_removals=against == "failures" and bool(problem.test.removals))
        return AbsolutePlanner(problem, self.criterion)

    def check(self) -> None:
        test, against = self.problem.test, self.request.against
        if against == "duration" and self.problem.stop >= NEVER:
            raise InputError("scenario.test.duration", "is required: it is the longest test on the front")
        if against == "failures" and self.problem.stop >= NEVER and not test.removals:
            raise InputError("scenario.test.duration", "is required: in a test run to failure, every unit fails")
        if against == "cost" and not (test.costs and (test.costs.unit or np.any(test.costs.per_time))):
            raise InputError("scenario.test.costs", "is required for a front against cost")
        self.capped(None).check()

    def point(self, cap: float | None, starts: list[Json]) -> Json:
        planner = self.capped(cap)
        try:
            planned = planner.plan(
                [Solution.from_json(each) for each in starts], thorough=not starts or not planner.space.families()
            )
        except InputError:
            if cap is None:
                raise
            return {"cap": cap}
        problem, design = planner.problem, planned.design
        plan = write_plan(problem, design, whole=True)
        used = {
            "failures": float(design.units @ problem.failed(design, np.max)),
            "duration": float(problem.durations(design).max()),
            "cost": plan.get("cost"),
        }
        return {
            "cap": cap,
            "resource": used[self.request.against],
            "score": planner.score(design),
            "ideal": planned.ideal.to_json(),
            "groups": groups_of(problem, design),
            "plan": plan,
            "metrics": precision(problem, design),
        }

    def _caps(self, found: Json, outputs: list[Json]) -> None:
        [anchor], shares = outputs, np.linspace(self.request.down_to, 1, self.request.points)[:-1]
        found["points"] = [*({"cap": float(f"{anchor['resource'] * share:.4g}")} for share in shares), anchor]

    def conclude(self, found: Json) -> Json:
        points, against, warnings = found["points"], self.request.against, list(self.problem.belief.values.warnings)
        front = _front(points)
        if missing := [each["cap"] for each in points if "plan" not in each]:
            warnings.append(f"No plan meets the test's limits with the {against} capped at {figure(max(missing), 4)}.")
        places = np.array([[each["resource"], np.exp(each["score"] / 2)] for each in front])
        knee = int(((places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-300)).sum(axis=1).argmin())
        best, bend = front[-1], front[knee]
        summary = f"The most precise plan has {self._text(best)}"
        summary += f"; the front bends at {self._text(bend)}." if bend is not best else "."
        shown = [{key: each[key] for key in ("resource", "plan", "metrics")} for each in front]
        return {"summary": summary, "against": against, "front": shown, "knee": knee, "warnings": warnings}

    def _text(self, point: Json) -> str:
        amount = point["resource"]
        spent = {
            "failures": f"with {figure(amount)} failures",
            "duration": f"in a duration of {time_text(self.scenario, amount, 4)}",
            "cost": f"at a cost of {figure(amount, 6)}",
        }
        return f"a standard error of {figure(point['metrics']['standard_error'])} {spent[self.request.against]}"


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
            tasks.append({"cap": point["cap"], "starts": [each["ideal"] for each in neighbours if "ideal" in each]})
        population = [
            {"groups": each["groups"], "score": float(np.exp(each["score"])), "resource": each["resource"]}
            for each in _front(points)
        ]
        name, score = self.study.criterion.label, population[-1]["score"]
        swarm = {"round": done + 1, "score_name": name, "score": score, "population": population}
        return Work(tasks, {"done": done + 1}, (done / _SWEEPS, (done + 1) / _SWEEPS), swarm=swarm)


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
