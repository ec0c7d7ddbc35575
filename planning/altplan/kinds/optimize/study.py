"""`optimize`: the best plan, its proof, and a check by simulation."""

import math

import numpy as np

from altplan.engine.assessment import precision, report
from altplan.engine.evolution import Evolution
from altplan.engine.islands import Islands
from altplan.engine.monte_carlo import require_simulable, run_of
from altplan.engine.plans import write_plan
from altplan.engine.study import NextRound, call
from altplan.errors import InputError
from altplan.request import Life, Optimize
from altplan.rounds import Json, Round
from altplan.search.minimax import MinimaxPlanner, WorstCaseSet
from altplan.search.planner import Planner
from altplan.search.spaces.base import Solution
from altplan.stress.profiles import Design

_MAX_REFERENCE_TASKS, _CASES_A_TASK = 16, 13


class OptimizeStudy(Islands, Evolution):
    request: Optimize

    def check(self) -> None:
        algorithm, is_hypercube = self.request.search.algorithm, self.problem.test.layout == "latin_hypercube"
        if self.criterion.simulated:
            allowed = "differential_evolution"
        else:
            allowed = "annealing" if is_hypercube else "particle_swarm or differential_evolution"
        if algorithm != "auto" and algorithm not in allowed:
            raise InputError("search.algorithm", f"does not apply to this search; use {allowed}, or auto")
        if self.criterion.simulated and self.request.replicates is not None and self.request.replicates < 20:
            raise InputError("replicates", "must be at least 20 to tell candidates apart; 1000 or more is usual")
        self.planner().check()
        if self.request.replicates or self.criterion.simulated:
            require_simulable(
                self.problem.constant(self.problem.terms.use[None], self.planner().space.total), "scenario.test"
            )

    @property
    def _planned(self) -> float:
        """The progress at which the plan is known."""
        return 0.6 if self.request.replicates else 1.0

    def start(self) -> Round:
        if self.criterion.simulated:
            return self.one_task(
                call(self.large_sample_plan), "Finding the large-sample optimum", call(self.evolve), (0, 0.02)
            )
        if self.problem.belief.kind != "ranges":
            return self.referenced([])
        points = self.problem.belief.grid()
        parts = np.array_split(points, min(math.ceil(len(points) / _CASES_A_TASK), _MAX_REFERENCE_TASKS))
        tasks = [call(self.local_optima, points=part.tolist()) for part in parts]
        return Round(tasks, call(self.referenced), "Solving the locally optimal plans", 0, 0.3 * self._planned)

    def large_sample_plan(self) -> Json:
        return {"design": self.planner().plan().design.to_json()}

    def local_optima(self, points: list[list[float]]) -> Json:
        worst_cases = WorstCaseSet(self.planner().space, self.criterion)
        worst_cases.extend(np.array(points))
        return {"entries": worst_cases.entries}

    def referenced(self, outputs: list[Json]) -> Round:
        known = [entry for output in outputs for entry in output["entries"]]
        planner = self.planner(known=known)
        if self.has_islands(planner):
            span = (0.3 * self._planned * bool(known), 0.75 * self._planned)
            return self.search_islands(planner, known, call(self.searched), span)
        return self.searched([], known, [], [])

    def searched(self, _: list[Json], known: list[Json], starts: list[Json], history: list[Json]) -> Round:
        span = (self._planned * (0.75 if history else 0.3 * bool(known)), self._planned)
        task = call(self.polish, known=known, starts=starts)
        return self.one_task(task, "Polishing, proving and rounding", call(self.polished, history=history), span)

    def polish(self, known: list[Json], starts: list[Json]) -> Json:
        planner = self.planner(known=known)
        planned = planner.plan([Solution.from_json(start) for start in starts])
        result, runs = report(planner, planned), [run_of(planned.design)]
        if self.request.replicates and self.problem.belief.kind != "point":
            runs = self._against_local_plan(planner, planned.design, result)
        return {"result": result, "runs": runs}

    def _against_local_plan(self, planner: Planner, design: Design, result: Json) -> list[Json]:
        """Adds the rows of the check to the result, and returns their runs."""
        belief, problem = self.problem.belief, planner.problem
        truths = {"middle values": belief.describe(belief.centre.points[0])}
        centred = problem.with_life(Life.model_validate(truths["middle values"]))
        local = self.planner(centred).plan().design
        if isinstance(planner, MinimaxPlanner):
            truths["the local plan's worst case"] = belief.describe(planner.worst_cases.search(local).point)
            if result["metrics"]["worst_case"] not in truths.values():
                truths["this plan's worst case"] = result["metrics"]["worst_case"]
        rows, runs = [], []
        for truth, life in truths.items():
            for name, each in (("this plan", design), ("locally optimal plan", local)):
                metrics = precision(problem.with_life(Life.model_validate(life)), each)
                rows.append({"plan": name, "truth": truth, "life": life, "metrics": metrics})
                runs.append(run_of(each, life, life))
        result["check"] = {"local_plan": write_plan(centred, local, whole=True), "rows": rows}
        return runs

    def polished(self, outputs: list[Json], history: list[Json]) -> NextRound:
        result = outputs[0]["result"] | ({"history": history} if history else {})
        if not self.request.replicates:
            return self.finish(result)
        return self.simulate(
            outputs[0]["runs"], self.request.replicates, call(self.checked, result=result), self._planned
        )

    def checked(self, summaries: list[Json], result: Json) -> NextRound:
        for row, summary in zip(result.get("check", {}).get("rows", []), summaries, strict=False):
            row["metrics"] |= summary["metrics"]
        return self.finish_simulated(summaries, result)


STUDY = OptimizeStudy
