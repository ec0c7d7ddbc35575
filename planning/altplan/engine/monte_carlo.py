"""The rounds in which a study simulates plans. All runs share their random numbers."""

import math

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.design.rounding import whole_units
from altplan.engine.cautions import simulation_warnings
from altplan.engine.study import NextRound, Study, call
from altplan.engine.tally import added, summarize, tally
from altplan.errors import InputError
from altplan.numerics.streams import stream
from altplan.request import Life, Test
from altplan.request.base import parse
from altplan.request.limits import MAX_SIMULATED_UNITS
from altplan.responses.simulation import Simulator
from altplan.rounds import Json, Round
from altplan.stress.profiles import Design

TASK_SECONDS = 0.4
_LONGEST_TASK_SECONDS = 1.0
"""A long job takes longer tasks, for each costs the service 10 to 30 ms. Other teams wait for one at most."""
_MAX_TASKS = 64


def run_of(design: Design, truth: Json | None = None, fitted: Json | None = None, test: Test | None = None) -> Json:
    """What to simulate. The lives default to the scenario's, as does the test."""
    return {"design": design.to_json(), "truth": truth, "fitted": fitted, "test": test and test.to_dict()}


def in_whole_units(problem: Problem, design: Design, total: float | None = None, field: str = "plan") -> Design:
    """The nearest whole units, whatever the limits."""
    total = round(total or design.units.sum())
    if total < (least := len(design) * (problem.test.failures or 1)):
        raise InputError(field, f"needs at least {least} units for its {len(design)} groups or inspections")
    require_simulable(design.scaled_to(total), field)
    plain = problem.with_test(**dict.fromkeys(("min_units", "min_share", "middle_share")), unit_multiple=1)
    return whole_units(plain, design, total, lambda designs: np.zeros(len(designs)))


def require_simulable(design: Design, field: str) -> None:
    if design.units.sum() > (most := MAX_SIMULATED_UNITS // (1 if design.steady else 10)) + 0.5:
        raise InputError(
            field, f"has more than {most:,} units, which is too many to simulate; large-sample figures hold"
        )


def require_point(life: Life, field: str) -> None:
    if life.belief != "point":
        raise InputError(field, "generates the data, so it needs one distribution and plain numbers")


class Simulating(Study):
    def problem_of(self, life: Json | None, test: Json | None) -> Problem:
        problem = self.problem if test is None else self.problem.with_test(**dict(parse(Test, test)))
        return problem if life is None else problem.with_life(parse(Life, life))

    def simulator(self, run: Json) -> Simulator:
        return Simulator(self.problem_of(run["fitted"], run["test"]), self.problem_of(run["truth"], run["test"]))

    def simulate(self, runs: list[Json], replicates: int, then: Json, progress: float = 0.0) -> Round:
        """`then` is called with one summary a run in place of outputs."""
        for run in runs:
            require_simulable(Design.from_json(run["design"]), "replicates")
        efforts = [self.simulator(run).effort(Design.from_json(run["design"])) for run in runs]
        plan = {"runs": runs, "efforts": efforts, "replicates": replicates, "then": then, "progress": progress}
        return self._simulation_round(plan, 0, [None] * len(runs))

    def _simulation_round(self, plan: Json, done: int, tallies: list[Json | None]) -> Round:
        """Replicates are counted through the runs end to end; `done` of them are in the tallies."""
        replicates, efforts = plan["replicates"], plan["efforts"]
        total, reached, tasks = replicates * len(efforts), done, list[Json]()
        whole = sum(efforts) * replicates
        seconds = max(min(TASK_SECONDS, whole / 4), min(_LONGEST_TASK_SECONDS, whole / 24), 0.05)
        while reached < total and len(tasks) < _MAX_TASKS:
            parts, room = [], seconds
            while reached < total and room > 0:
                index, first = divmod(reached, replicates)
                count = min(replicates - first, math.ceil(room / efforts[index]))
                parts.append({"index": index, "run": plan["runs"][index], "first": first, "count": count})
                reached, room = reached + count, room - count * efforts[index] - 0.002
            tasks.append(call(self.simulate_parts, parts=parts))
        span = [plan["progress"] + (1 - plan["progress"]) * count / total for count in (done, reached)]
        state = call(self.collect_tallies, plan=plan, done=reached, tallies=tallies)
        return Round(tasks, state, "Simulating tests", span[0], span[1])

    def simulate_parts(self, parts: list[Json]) -> Json:
        tallies = []
        for part in parts:
            simulator, design = self.simulator(part["run"]), Design.from_json(part["run"]["design"])
            truth = simulator.truth
            spread = np.exp(Objective(truth, 0.0, truth.belief.centre).score(design) / 2) / simulator.unit
            blocks = simulator.blocks(design, stream(self.seed, "simulation"), part["first"], part["count"])
            tallies.append([part["index"], tally(blocks, min(float(spread), 10.0))])
        return {"tallies": tallies}

    def collect_tallies(self, outputs: list[Json], plan: Json, done: int, tallies: list[Json | None]) -> NextRound:
        for index, part in (pair for output in outputs for pair in output["tallies"]):
            tallies[index] = added(tallies[index], part)
        if done < plan["replicates"] * len(tallies):
            return self._simulation_round(plan, done, tallies)
        summaries = [summarize(self.simulator(run), own or {}) for run, own in zip(plan["runs"], tallies, strict=True)]
        return getattr(self, plan["then"]["do"])(summaries, **plan["then"]["with"])

    def finish_simulated(self, summaries: list[Json], result: Json) -> NextRound:
        """The first run is of the result's own plan."""
        own, confidence = dict(summaries[0]), self.request.scenario.target.confidence
        metrics = own.pop("metrics")
        result["metrics"] |= metrics
        result["warnings"] += simulation_warnings(metrics, confidence)
        return self.finish(result | {"simulation": own})
