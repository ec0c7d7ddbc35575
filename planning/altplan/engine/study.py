"""What every study has. Its methods are its tasks and its steps; `call` names one as data."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import altplan
from altplan import catalog
from altplan.criteria.base import Criterion
from altplan.design.problem import Problem
from altplan.engine.cautions import assumptions
from altplan.request import Request, parse_request
from altplan.request.kinds import CriterionRequest
from altplan.rounds import Finished, Json, Round
from altplan.search.factory import planner_for
from altplan.search.planner import Planner

NextRound = Round | Finished


def call(method: Callable[..., Any], **arguments: Any) -> Json:
    """As a task, it returns JSON. As a round's state, it takes that round's outputs first and returns the next step."""
    return {"do": method.__name__, "with": arguments}


class Study(ABC):
    request: Request

    def __init__(self, prepared: Json) -> None:
        self.prepared, self.seed = prepared, prepared["seed"]
        self.request = parse_request({key: value for key, value in prepared.items() if key != "observations"})

    @abstractmethod
    def check(self) -> None:
        """Refuse what cannot be answered, before anything is queued."""

    @abstractmethod
    def start(self) -> Round: ...

    @cached_property
    def problem(self) -> Problem:
        problem = Problem(self.request.scenario)
        problem.check_target()
        return problem

    @cached_property
    def criterion(self) -> Criterion:
        name = self.request.criterion if isinstance(self.request, CriterionRequest) else "variance"
        settings = dict(getattr(self.request, name, {}))  # under the criterion's own name, if it has any
        return catalog.load(catalog.CRITERIA, name)(**settings)

    def planner(self, problem: Problem | None = None, known: list[Json] | None = None) -> Planner:
        return planner_for(problem or self.problem, self.criterion, known or ())

    def one_task(self, task: Json, stage: str, then: Json | None = None, span: tuple[float, float] = (0, 1)) -> Round:
        return Round([task], then or call(self.finish_with_output), stage, *span)

    def finish_with_output(self, outputs: list[Json]) -> Finished:
        return self.finish(outputs[0])

    def finish(self, result: Json) -> Finished:
        request = self.request
        return Finished(
            {
                "kind": request.kind,
                **({"criterion": request.criterion} if isinstance(request, CriterionRequest) else {}),
                **result,
                "warnings": list(dict.fromkeys(result.get("warnings", []))),
                "assumptions": assumptions(request, result),
                "scenario": request.scenario.to_dict(),
                "seed": self.seed,
                "version": altplan.__version__,
            }
        )
