"""The result of `evaluate`."""

from typing import Literal

from altplan.result import PlanResult
from altplan.results import Simulation, key


class EvaluateResult(PlanResult):
    """The precision of a given plan."""

    kind: Literal["evaluate"]
    criterion: str
    simulation: Simulation = key()
    """With `replicates`."""


RESULT = EvaluateResult
