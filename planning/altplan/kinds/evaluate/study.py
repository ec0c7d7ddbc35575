"""`evaluate`: the metrics of a given plan."""

from functools import cached_property

from altplan.design.problem import Problem
from altplan.engine.assessment import describe, efficiency, require_estimable
from altplan.engine.cautions import limit_warnings
from altplan.engine.monte_carlo import Simulating, in_whole_units, run_of
from altplan.engine.plans import read_plan
from altplan.engine.study import NextRound, call
from altplan.errors import InputError
from altplan.request import Evaluate
from altplan.rounds import Json, Round
from altplan.search.planner import Planner
from altplan.stress.profiles import NEVER, Design

_REPLICATES = 10_000


def sized_like(problem: Problem, design: Design) -> Problem:
    """The problem of finding a plan with the units of a given one, and its duration if the test names none."""
    test, longest = problem.test, float(design.stop.max())
    units = {} if test.budget else {"units": max(round(design.units.sum()), 1), "unit_multiple": 1}
    return problem.with_test(**units, duration=test.duration or (longest if longest < NEVER else None))


class EvaluateStudy(Simulating):
    request: Evaluate

    @cached_property
    def design(self) -> Design:
        return read_plan(self.problem, self.request.plan)

    @property
    def replicates(self) -> int:
        return self.request.replicates or _REPLICATES * self.criterion.simulated

    def check(self) -> None:
        require_estimable(self.problem, self.design)
        self.criterion.metrics(self.problem, self.design)
        if self.replicates:
            in_whole_units(self.problem, self.design)

    def start(self) -> Round:
        return self.one_task(call(self.assess), "Evaluating", call(self.assessed), (0, 0.1 if self.replicates else 1))

    def assess(self) -> Json:
        planner, whole = (
            self.planner(sized_like(self.problem, self.design)),
            self.request.plan.portions[0].share is None,
        )
        notes = limit_warnings(self.problem, self.design)
        try:
            result = describe(planner, self.design, whole=whole)
        except InputError as error:  # the limits leave no locally optimal plan to measure against
            planner = Planner(planner.problem, self.criterion)
            result = describe(planner, self.design, whole=whole)
            notes.append(f"There is no worst ratio, since no best plan can be found to compare with ({error}).")
        else:
            result["metrics"] |= efficiency(planner, self.design)
        result["warnings"] += notes
        return result

    def assessed(self, outputs: list[Json]) -> NextRound:
        if not self.replicates:
            return self.finish(outputs[0])
        run = run_of(in_whole_units(self.problem, self.design))
        return self.simulate([run], self.replicates, call(self.finish_simulated, result=outputs[0]), 0.1)


STUDY = EvaluateStudy
