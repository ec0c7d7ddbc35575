"""The stage in which a study simulates plans. All runs share their random numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.design.rounding import whole_units
from altplan.design.setup import TestSetup
from altplan.engine.advice import simulated_risks
from altplan.engine.cautions import simulation_warnings
from altplan.engine.risks import with_risks
from altplan.engine.stages import Stage, Work
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.limits import MAX_SIMULATED_UNITS
from altplan.numerics.streams import stream
from altplan.request import Life, Scenario
from altplan.request.life import StatedValues
from altplan.responses.simulation import Simulator
from altplan.responses.tally import added, summarize, tally
from altplan.rounds import Json
from altplan.stress.profiles import Design

TASK_SECONDS = 0.4
_LONGEST_TASK_SECONDS = 1.0
"""A long job takes longer tasks, for each costs the service 10 to 30 ms. Other teams wait for one at most."""
_MAX_TASKS = 64


def run_of(
    design: Design, truth: Json | None = None, fitted: Json | None = None, test: TestSetup | None = None
) -> Json:
    """What to simulate. The lives default to the scenario's, as does the test."""
    return {"design": design.to_json(), "truth": truth, "fitted": fitted, "test": test and test.to_json()}


def in_whole_units(problem: Problem, design: Design, total: float | None = None, field: str = "plan") -> Design:
    """The nearest whole units, whatever the limits; InputError if they cannot be simulated."""
    total = round(total or design.units.sum())
    if total < (least := len(design) * (problem.test.failures or 1)):
        raise InputError(field, f"needs at least {least} units for its {len(design)} groups or inspections")
    require_simulable(design.scaled_to(total), field)
    return nearest_whole_units(problem, design, total)


def nearest_whole_units(problem: Problem, design: Design, total: float | None = None) -> Design:
    plain = problem.with_test(min_units=None, max_units=None, min_share=None, middle_share=None, unit_multiple=1)
    return whole_units(plain, design, total or round(design.units.sum()), lambda designs: np.zeros(len(designs)))


def require_simulable(design: Design, field: str) -> None:
    most = MAX_SIMULATED_UNITS if design.steady else MAX_SIMULATED_UNITS // 10
    if design.units.sum() > most + 0.5:
        message = f"has more than {most:,} units, which is too many to simulate; large-sample figures hold"
        raise InputError(field, message)


def require_point(life: StatedValues, field: str) -> None:
    if life.belief != "point":
        raise InputError(field, "generates the data, so it needs one distribution and plain numbers")


def require_compatible(fitted: StatedValues, truth: StatedValues, design: Design, field: str) -> None:
    if not (isinstance(fitted, Life) and isinstance(truth, Life)):
        return
    if fitted.modes and fitted.mode_names != truth.mode_names:
        raise InputError(f"{field}.modes", f"must be those that are fitted: {', '.join(fitted.mode_names)}")
    if not design.steady and (truth.modes or truth.shape_coefficients):
        raise InputError(field, "cannot have competing modes or a varying shape under a changing stress")


def with_simulation(scenario: Scenario, result: Json, summary: Json) -> Json:
    """A result, with the summary of a simulation of its own plan."""
    metrics = summary["metrics"]
    result = result | {
        "metrics": result["metrics"] | metrics,
        "warnings": result["warnings"] + simulation_warnings(scenario, metrics),
        "simulation": {key: value for key, value in summary.items() if key != "metrics"},
    }
    known = {each["code"] for each in result.get("risks", [])}
    return with_risks(result, [each for each in simulated_risks(result["metrics"]) if each["code"] not in known])


@dataclass
class Simulation(Stage):
    """Leaves one summary a run in `found["simulations"]`; none if there are no replicates."""

    study: Study
    runs: Callable[[Json], list[Json]]
    """From `found` to what `run_of` gives, for each run."""
    replicates: int | Callable[[Json], int]
    weight: float = 1.0

    title = "Simulating tests"

    def begin(self, found: Json) -> Work:
        replicates = self.replicates(found) if callable(self.replicates) else self.replicates
        runs = self.runs(found) if replicates else []
        found["simulations"], efforts = [], []
        for run in runs:
            design = Design.from_json(run["design"])
            require_simulable(design, "replicates")
            efforts.append(self._simulator(run).effort(design))
        if not runs:
            return Work()
        return self._round(
            {"runs": runs, "efforts": efforts, "replicates": replicates, "done": 0, "tallies": [None] * len(runs)}
        )

    def execute(self, task: Json) -> Json:
        tallies = []
        for part in task["parts"]:
            run = part["run"]
            simulator, design = self._simulator(run), Design.from_json(run["design"])
            truth = self._problem(run["truth"], run["test"])
            spread = np.exp(Objective(truth, 0.0, truth.belief.centre).score(design) / 2) / simulator.unit
            blocks = simulator.blocks(design, stream(self.study.seed, "simulation"), part["first"], part["count"])
            tallies.append([part["index"], tally(blocks, min(float(spread), 10.0))])
        return {"tallies": tallies}

    def collect(self, found: Json, state: Json, outputs: list[Json]) -> Work:
        tallies = state["tallies"]
        for output in outputs:
            for index, part in output["tallies"]:
                tallies[index] = added(tallies[index], part)
        if state["done"] < state["replicates"] * len(tallies):
            return self._round(state)
        pairs = zip(state["runs"], tallies, strict=True)
        found["simulations"] = [summarize(self._simulator(run), own) for run, own in pairs]
        return Work()

    def _round(self, state: Json) -> Work:
        """Replicates are counted through the runs end to end; `done` of them are in the tallies."""
        replicates, efforts = state["replicates"], state["efforts"]
        total, reached, tasks = replicates * len(efforts), state["done"], list[Json]()
        whole = sum(efforts) * replicates
        seconds = max(min(TASK_SECONDS, whole / 4), min(_LONGEST_TASK_SECONDS, whole / 24), 0.05)
        while reached < total and len(tasks) < _MAX_TASKS:
            parts, room = [], seconds
            while reached < total and room > 0:
                index, first = divmod(reached, replicates)
                count = min(replicates - first, math.ceil(room / efforts[index]))
                parts.append({"index": index, "run": state["runs"][index], "first": first, "count": count})
                reached, room = reached + count, room - count * efforts[index] - 0.002
            tasks.append({"parts": parts})
        return Work(tasks, state | {"done": reached}, (state["done"] / total, reached / total))

    def _problem(self, life: Json | None, test: Json | None) -> Problem:
        problem = self.study.problem
        if test is not None:
            problem = problem.under(TestSetup.from_json(test))
        return problem if life is None else self.study.with_life(life, problem)

    def _simulator(self, run: Json) -> Simulator:
        fitted, truth = (self._problem(run[key], run["test"]) for key in ("fitted", "truth"))
        return Simulator(fitted.model(), truth.model())
