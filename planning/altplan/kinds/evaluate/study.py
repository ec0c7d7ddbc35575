"""`evaluate`: the metrics of a given plan."""

import math
from functools import cached_property

from altplan.engine.advice import rehearsed
from altplan.engine.assessment import describe, efficiency, require_estimable
from altplan.engine.cautions import limit_warnings
from altplan.engine.monte_carlo import Simulation, in_whole_units, nearest_whole_units, run_of, with_simulation
from altplan.engine.problems import sized_like
from altplan.engine.stages import OneRound, Stage
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import counted, percent
from altplan.kinds.evaluate.request import Evaluate
from altplan.rounds import Json
from altplan.search.planner import Planner
from altplan.stress.profiles import Design

_REPLICATES = 10_000


class EvaluateStudy(Study):
    request: Evaluate

    def stages(self) -> list[Stage]:
        return [
            OneRound("Evaluating", self.assess),
            Simulation(self, self._runs, self.replicates, weight=9 if self.replicates else 0),
        ]

    def conclude(self, found: Json) -> Json:
        result, simulations = found["result"], found["simulations"]
        return with_simulation(self.scenario, result, simulations[0]) if simulations else result

    def check(self) -> None:
        require_estimable(self.problem, self.design)
        self.criterion.metrics(self.problem, self.design)
        if self.replicates:
            in_whole_units(self.problem, self.design)

    @cached_property
    def design(self) -> Design:
        return self.read_plan(self.request.plan)

    @property
    def replicates(self) -> int:
        return self.request.replicates or (_REPLICATES if self.criterion.simulated else 0)

    def assess(self) -> Json:
        planner = self.planner(sized_like(self.problem, self.design))
        whole, notes = self.request.plan.portions[0].share is None, limit_warnings(self.problem, self.design)
        try:
            result = describe(self.scenario, planner, self.design, whole=whole)
        except InputError as error:  # the limits leave no locally optimal plan to measure against
            result = describe(self.scenario, Planner(planner.problem, self.criterion), self.design, whole=whole)
            notes.append(f"There is no worst ratio, since no best plan can be found to compare with ({error}).")
        else:
            result["metrics"] |= efficiency(planner, self.design)
            if "efficiency" in result["metrics"]:
                result["summary"] += " " + self._against_the_best(result["metrics"]["efficiency"])
        result["warnings"] += notes
        if round(self.design.units.sum()) >= len(self.design) * (self.problem.test.failures or 1):
            result = rehearsed(self.scenario, self.problem, nearest_whole_units(self.problem, self.design), result)
        else:
            result["warnings"].append("The plan has too few units for its groups, so it could not be simulated.")
        return {"result": result}

    def _against_the_best(self, share: float) -> str:
        """The efficiency in words. It is a share of the units wherever information grows in step with them."""
        test, units = self.problem.test, round(self.design.units.sum())
        if share > 1.005:
            return "It is more precise than the best plan within the scenario's limits, so it goes beyond them."
        sentence = f"The plan is {percent(min(share, 1.0))} efficient"
        if test.failures or test.one_shot:
            return f"{sentence}."
        if (needed := math.ceil(share * units - 1e-6)) >= units:
            return f"{sentence}: no plan does as well with fewer units."
        feat = "gives the same precision" if self.request.criterion == "variance" else "does as well"
        if self.scenario.stated.belief == "ranges":
            feat = "does as well at its worst in the ranges"
        return (
            f"{sentence}: by large-sample figures, the best plan {feat} with {counted(needed, 'unit')}, not {units:,}."
        )

    def _runs(self, _: Json) -> list[Json]:
        return [run_of(in_whole_units(self.problem, self.design))]


STUDY = EvaluateStudy
