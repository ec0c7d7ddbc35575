"""What every study has: a request, the problem that it states, and the stages that answer it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import altplan
from altplan import catalog
from altplan.belief import Ranges
from altplan.criteria.base import Criterion
from altplan.design.problem import Problem
from altplan.engine.cautions import assumptions, duration_warning, shares_follow_duration
from altplan.engine.plans import read_plan
from altplan.engine.problems import check_target, problem_of, with_life
from altplan.engine.risks import rising_life, with_risks
from altplan.engine.stages import Pipeline, Stage
from altplan.engine.unused import unused_key_warnings
from altplan.errors import InputError
from altplan.request import Plan, Request, parse_request
from altplan.request.common import CriterionRequest
from altplan.request.life import StatedValues
from altplan.rounds import Finished, Json, Round
from altplan.search.factory import planner_for
from altplan.search.planner import Planner
from altplan.stress.profiles import Design


class Study(ABC):
    """It is made afresh from the prepared request for every task and step, so it keeps nothing between them."""

    request: Request
    chooses_readouts: ClassVar[bool] = False
    """Whether repeated measures that have a cost may leave `test.readouts` open."""

    def __init__(self, prepared: Json) -> None:
        self.prepared, self.seed = prepared, prepared["seed"]
        self.request = parse_request({key: value for key, value in prepared.items() if key != "observations"})
        self.scenario = self.request.scenario

    @abstractmethod
    def check(self) -> None:
        """Refuse what cannot be answered, before anything is queued."""

    @abstractmethod
    def stages(self) -> list[Stage]:
        """In order. At least one has work to do."""

    def conclude(self, found: Json) -> Json:
        """The keys of the result that are this kind's own, from what the stages found."""
        return found["result"]

    def model_risks(self) -> list[Json]:
        """The risks of the planning values themselves, whatever the plan."""
        return rising_life(self.scenario, self.problem)

    def require_open_readouts(self) -> None:
        """Refuse to choose readouts if nothing is lost by taking more."""
        if not self.scenario.test.budget:
            message = "is required to weigh readouts against units; give it, or give test.readouts"
            raise InputError("scenario.test.budget", message)

    def readouts_score(self) -> float:
        """Lower for a scenario with better readouts. Ratios to a local optimum would not compare."""
        return self.planner(self.at_middle_of_ranges(self.problem)).ideal(thorough=False).score

    def at_middle_of_ranges(self, problem: Problem) -> Problem:
        """Point values and priors are kept."""
        belief = problem.belief
        return (
            self.with_life(belief.describe(belief.centre.points[0]), problem) if isinstance(belief, Ranges) else problem
        )

    @cached_property
    def problem(self) -> Problem:
        problem = problem_of(self.scenario)
        check_target(problem)
        return problem

    @cached_property
    def criterion(self) -> Criterion:
        name = self.request.criterion if isinstance(self.request, CriterionRequest) else "variance"
        settings = dict(getattr(self.request, name, {}))  # under the criterion's own name, if it has any
        return catalog.load(catalog.CRITERIA, name)(**settings)

    def planner(self, problem: Problem | None = None, known: list[Json] | None = None) -> Planner:
        """`known` are the cases that earlier stages solved, under ranges."""
        return planner_for(problem or self.problem, self.criterion, known or ())

    def with_life(self, life: StatedValues | Json, problem: Problem | None = None, field: str | None = None) -> Problem:
        """A problem, by default the study's own, under other planning values."""
        return with_life(self.scenario, problem or self.problem, life, field)

    def read_plan(self, plan: Plan, field: str = "plan", problem: Problem | None = None) -> Design:
        return read_plan(self.scenario, problem or self.problem, plan, field)

    def start(self) -> Round:
        first = Pipeline(self.stages()).start()
        assert first, "no stage has work to do"
        return first

    def execute(self, task: Json) -> Json:
        return Pipeline(self.stages()).execute(task)

    def advance(self, state: Json, outputs: list[Json]) -> Round | Finished:
        return Pipeline(self.stages()).advance(state, outputs) or Finished(self._result(self.conclude(state["found"])))

    def _result(self, own: Json) -> Json:
        request, own = self.request, with_risks(own, self.model_risks())
        lead = {"kind": request.kind}
        if isinstance(request, CriterionRequest):
            lead["criterion"] = request.criterion
        warnings = [*own.get("warnings", []), *unused_key_warnings(request, lead | own)]
        if request.kind != "fit" and shares_follow_duration(self.scenario):
            warnings.append(duration_warning(self.scenario, self.problem))
        return {
            **lead,
            **own,
            "warnings": list(dict.fromkeys([*(each["message"] for each in own["risks"]), *warnings])),
            "assumptions": assumptions(request, own),
            "scenario": request.scenario.to_dict(),
            "seed": self.seed,
            "version": altplan.__version__,
        }
