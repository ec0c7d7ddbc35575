"""`optimize`: the best plan, its proof, and a check by simulation."""

from altplan.engine.advice import recommendation
from altplan.engine.assessment import precision
from altplan.engine.islands import AnnealingChains, LocalOptima, Swarms
from altplan.engine.monte_carlo import Simulation, require_simulable, run_of, with_simulation
from altplan.engine.plans import write_plan
from altplan.engine.stages import OneRound, Stage, one_task
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.kinds.optimize.evolution import SearchBySimulation
from altplan.kinds.optimize.grid import grid_compromise
from altplan.kinds.optimize.request import Optimize
from altplan.rounds import Json
from altplan.search.guard import guarded
from altplan.search.minimax import MinimaxPlanner
from altplan.search.planner import Planner
from altplan.search.spaces.base import Solution
from altplan.stress.profiles import Design


class OptimizeStudy(Study):
    request: Optimize
    chooses_readouts = True

    def stages(self) -> list[Stage]:
        if self.criterion.simulated:
            return SearchBySimulation(self, self.request).stages()
        search, replicates = self.request.search, self.request.replicates or 0
        islands = AnnealingChains if self._is_hypercube else Swarms
        return [
            LocalOptima(self, weight=3),
            islands(self, search.algorithm, search.population, search.generations, weight=4.5),
            OneRound("Polishing, proving and rehearsing", self.polish, one_task("known", "starts"), weight=2.5),
            Simulation(self, lambda found: found["runs"], replicates, weight=6 if replicates else 0),
        ]

    def conclude(self, found: Json) -> Json:
        result, simulations = found["result"], found["simulations"]
        if found["history"]:
            result["history"] = found["history"]
        for row, summary in zip(result.get("check", {}).get("rows", []), simulations, strict=False):
            row["metrics"] |= summary["metrics"]
        return with_simulation(self.scenario, result, simulations[0]) if simulations else result

    def check(self) -> None:
        algorithm, replicates, problem = self.request.search.algorithm, self.request.replicates, self.problem
        if self.criterion.simulated:
            allowed = "differential_evolution"
        else:
            allowed = "annealing" if self._is_hypercube else "particle_swarm or differential_evolution"
        if algorithm != "auto" and algorithm not in allowed:
            raise InputError("search.algorithm", f"does not apply to this search; use {allowed}, or auto")
        if self.criterion.simulated and replicates is not None and replicates < 20:
            raise InputError("replicates", "must be at least 20 to tell candidates apart; 1000 or more is usual")
        self.planner().check()
        if replicates or self.criterion.simulated:
            require_simulable(problem.constant(problem.terms.use[None], self.planner().space.total), "scenario.test")

    def polish(self, known: list[Json], starts: list[Json]) -> Json:
        planner = self.planner(known=known)
        planned = planner.plan([Solution.from_json(start) for start in starts])
        guard = guarded(planner, planned.design, self.request.unfit_cap)
        result = recommendation(self.scenario, planner, planned, guard, self.request.unfit_cap)
        result |= grid_compromise(self, planner, guard.design)
        runs = [run_of(guard.design)]
        if self.request.replicates and self.problem.belief.qualifier:
            runs = self._against_local_plan(planner, guard.design, result)
        return {"result": result, "runs": runs, "known": []}

    @property
    def _is_hypercube(self) -> bool:
        return self.scenario.test.layout == "latin_hypercube"

    def _against_local_plan(self, planner: Planner, design: Design, result: Json) -> list[Json]:
        """Adds the rows of the check to the result, and returns their runs."""
        belief, problem = self.problem.belief, planner.problem
        truths = {"middle values": belief.describe(belief.centre.points[0])}
        centred = self.with_life(truths["middle values"], problem)
        local = self.planner(centred).plan().design
        if isinstance(planner, MinimaxPlanner):
            truths["the local plan's worst case"] = belief.describe(planner.worst_cases.search(local).point)
            if result["metrics"]["worst_case"] not in truths.values():
                truths["this plan's worst case"] = result["metrics"]["worst_case"]
        rows, runs = [], []
        for truth, life in truths.items():
            for name, each in (("this plan", design), ("locally optimal plan", local)):
                metrics = precision(self.with_life(life, problem), each)
                rows.append({"plan": name, "truth": truth, "life": life, "metrics": metrics})
                runs.append(run_of(each, life, life))
        result["check"] = {"local_plan": write_plan(centred, local, whole=True), "rows": rows}
        return runs


STUDY = OptimizeStudy
