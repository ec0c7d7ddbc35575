"""The result of `evaluate`."""

from typing import Literal

from altplan.result import PlanResult


class EvaluateResult(PlanResult):
    """The precision of a given plan."""

    kind: Literal["evaluate"]
    criterion: str


RESULT = EvaluateResult
