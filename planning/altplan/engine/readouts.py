"""The readouts of repeated measures, where they are left open because measuring has a cost.

A unit's information depends on its times through their count and the sums of time^power and its square, and gains
most from the two ends. So a schedule is the first few and the last few steps of the test, and one time on the way,
without which the shape of the path could not be checked. All groups share it.
"""

from collections.abc import Callable
from dataclasses import replace
from math import inf

from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import figure
from altplan.request import Request, Scenario, parse_request
from altplan.rounds import Finished, Json, Round

STEPS = 20
"""Readouts are at least a step apart, so that their errors may be taken as independent."""
_PATIENCE = 3
"""Whole units make the score uneven, so this many more readouts are tried after the best so far."""
_PART = 0.2
"""Of the job's progress."""


def are_open(scenario: Scenario) -> bool:
    block, test = scenario.degradation, scenario.test
    return bool(block and not block.is_destructive and not test.readouts and test.costs and test.costs.measurement)


def with_readouts_of_plans(request: Request) -> Request:
    """A plan keeps the readouts that were chosen with it, since the scenario that it is stored under has none."""
    holders = {"plan": request.given_plan, "previous_plan": getattr(request, "previous_plan", None)}
    holders |= {f"plans[{index}].plan": each.plan for index, each in enumerate(getattr(request, "plans", ()))}
    holders["goal.equivalent_to"] = getattr(getattr(request, "goal", None), "equivalent_to", None)
    kept = {field: plan.readouts for field, plan in holders.items() if plan and plan.readouts}
    if kept and are_open(request.scenario):
        request = parse_request(_with_readouts(request.to_dict(), next(iter(kept.values()))))
    for field, readouts in kept.items():
        if field != "previous_plan" and readouts != request.scenario.test.readouts:
            message = "are not those of scenario.test or of another plan; remove them to use the scenario's"
            raise InputError(f"{field}.readouts", message)
    return request


def _with_readouts(request: Json, readouts: list[float]) -> Json:
    return request | {"scenario": request["scenario"] | {"test": request["scenario"]["test"] | {"readouts": readouts}}}


def schedule(duration: float, time_power: float, early: int, late: int) -> list[float]:
    """The first `early` steps, from 0; the last `late`; and the step at which about half of the wear has come."""
    halfway = min(max(round(STEPS * 0.5 ** (1 / time_power)), 1), STEPS - 1)
    steps = {*range(early), halfway, *range(STEPS + 1 - late, STEPS + 1)}
    return [float(f"{duration * step / STEPS:.12g}") if step < STEPS else duration for step in sorted(steps)]


def best_ends(score: Callable[[int, int], float]) -> tuple[int, int]:
    """How many early and late steps to read. One is added at a time, at the end where it gives the lower score."""
    early = late = 1
    best = (score(early, late), early, late)
    while early + late <= STEPS and early + late < best[1] + best[2] + _PATIENCE + (STEPS if best[0] == inf else 0):
        value, early, late = min((score(*ends), *ends) for ends in ((early + 1, late), (early, late + 1)))
        if value < best[0] - 1e-4:
            best = (value, early, late)
    return best[1:]


class ReadoutsFirst:
    """Stands in for a study: one round chooses the readouts, and then the study runs as if they had been given."""

    def __init__(self, study: Study) -> None:
        self.study, scenario = study, study.scenario
        assert scenario.degradation
        self.time_power, self.duration = scenario.degradation.time_power, scenario.test.common_duration or 0.0

    def check(self) -> None:
        self.study.require_open_readouts()
        if not self.duration:
            raise InputError("scenario.test.duration", "is required, as one number, for the readouts to be chosen")
        self._given(self._schedule(1, 1)).check()

    def start(self) -> Round:
        return Round([{"readouts": None}], {"readouts": None}, "Choosing the readouts", 0.0, _PART)

    def execute(self, task: Json) -> Json:
        if task["readouts"]:
            return self._given(task["readouts"]).execute(task["own"])
        return {"readouts": self._schedule(*best_ends(self._score))}

    def advance(self, state: Json, outputs: list[Json]) -> Round | Finished:
        readouts = state["readouts"] or outputs[0]["readouts"]
        study = self._given(readouts)
        step = study.advance(state["own"], outputs) if state["readouts"] else study.start()
        if isinstance(step, Finished):
            return Finished(self._explained(step.result, readouts))
        return replace(
            step,
            tasks=[{"readouts": readouts, "own": task} for task in step.tasks],
            state={"readouts": readouts, "own": step.state},
            progress=_PART + (1 - _PART) * step.progress,
            progress_after=_PART + (1 - _PART) * step.progress_after,
        )

    def _schedule(self, early: int, late: int) -> list[float]:
        return schedule(self.duration, self.time_power, early, late)

    def _given(self, readouts: list[float]) -> Study:
        return type(self.study)(_with_readouts(self.study.prepared, readouts))

    def _score(self, early: int, late: int) -> float:
        try:
            return self._given(self._schedule(early, late)).readouts_score()
        except InputError:  # the budget does not stretch to so many
            return inf

    def _explained(self, result: Json, readouts: list[float]) -> Json:
        result = result | {"plan": result["plan"] | {"readouts": readouts}}
        times = "; ".join(figure(time, 6) for time in readouts)
        unit = f" {self.study.scenario.time_unit}" if self.study.scenario.time_unit else ""
        chosen = f"For their cost, {len(readouts)} readouts are best: at {times}{unit}."
        assumption = (
            f"The readouts were chosen from {STEPS} equal steps of the test, keeping one on the way to check the "
            "path's shape. Errors of measurement are independent even a step apart. Any proof is for these readouts."
        )
        return result | {
            "summary": f"{result['summary']} {chosen}",
            "assumptions": [*result["assumptions"], assumption],
        }
