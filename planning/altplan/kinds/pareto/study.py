"""`pareto`: the front of precision against failures, duration or cost.

Each point is the best plan under a cap on the resource. Unlike an evolved population, that gives points that are each
optimal, and spread evenly. A second sweep starts every point from its neighbours.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from altplan.engine.assessment import precision
from altplan.engine.islands import groups_of
from altplan.engine.plans import write_plan
from altplan.engine.study import NextRound, Study, call
from altplan.errors import InputError
from altplan.request import Pareto
from altplan.rounds import Json, Round
from altplan.search.goals import AbsolutePlanner
from altplan.search.spaces.base import Solution
from altplan.stress.profiles import NEVER
from altplan.wording import figure, time_text

_CAPS = {"failures": "max_failures", "duration": "duration", "cost": "budget"}
_SWEEPS = 2


class ParetoStudy(Study):
    request: Pareto

    def capped(self, cap: float | None) -> AbsolutePlanner:
        problem = self.problem.with_test(**{_CAPS[self.request.against]: cap}) if cap else copy(self.problem)
        problem.free_removals = bool(cap and self.request.against == "failures" and problem.test.removals)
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

    def start(self) -> Round:
        return self.one_task(
            call(self.point, cap=None, starts=[]), "Finding the most precise plan", call(self.anchored), (0, 0.1)
        )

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

    def anchored(self, outputs: list[Json]) -> Round:
        shares = np.linspace(self.request.down_to, 1, self.request.points)[:-1]
        caps = [float(f"{outputs[0]['resource'] * share:.4g}") for share in shares]
        return self._sweep([*({"cap": cap} for cap in caps), outputs[0]], 0)

    def _sweep(self, points: list[Json], done: int) -> Round:
        def starts(index: int) -> list[Json]:
            return [each["ideal"] for each in points[max(index - 1, 0) : index + 2] if "ideal" in each and done]

        tasks = [call(self.point, cap=each["cap"], starts=starts(index)) for index, each in enumerate(points[:-1])]
        span = [0.1 + 0.9 * count / _SWEEPS for count in (done, done + 1)]
        step = Round(tasks, call(self.swept, points=points, done=done + 1), "Sweeping the front", span[0], span[1])
        population = [
            {"groups": p["groups"], "score": float(np.exp(p["score"])), "resource": p["resource"]}
            for p in _front(points)
        ]
        return replace(
            step,
            swarm={
                "round": done + 1,
                "score_name": self.criterion.label,
                "score": population[-1]["score"],
                "population": population,
            },
        )

    def swept(self, outputs: list[Json], points: list[Json], done: int) -> NextRound:
        pairs = zip(points, [*outputs, points[-1]], strict=True)
        points = [min(pair, key=lambda each: each.get("score", np.inf)) for pair in pairs]
        if done < _SWEEPS:
            return self._sweep(points, done)
        front, against, warnings = _front(points), self.request.against, list(self.problem.belief.warnings)
        if missing := [each["cap"] for each in points if "plan" not in each]:
            warnings.append(f"No plan meets the test's limits with the {against} capped at {figure(max(missing), 4)}.")
        places = np.array([[each["resource"], np.exp(each["score"] / 2)] for each in front])
        knee = int(((places - places.min(axis=0)) / np.maximum(np.ptp(places, axis=0), 1e-300)).sum(axis=1).argmin())
        best, bend = front[-1], front[knee]
        summary = f"The most precise plan has {self._text(best)}"
        summary += f"; the front bends at {self._text(bend)}." if bend is not best else "."
        shown = [{key: each[key] for key in ("resource", "plan", "metrics")} for each in front]
        return self.finish({"summary": summary, "against": against, "front": shown, "knee": knee, "warnings": warnings})

    def _text(self, point: Json) -> str:
        amount = point["resource"]
        spent = {
            "failures": f"with {figure(amount)} failures",
            "duration": f"in a duration of {time_text(self.request.scenario, amount, 4)}",
            "cost": f"at a cost of {figure(amount, 6)}",
        }
        return f"a standard error of {figure(point['metrics']['standard_error'])} {spent[self.request.against]}"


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
