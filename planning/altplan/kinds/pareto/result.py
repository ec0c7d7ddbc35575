"""The result of `pareto`."""

from typing import Literal

from altplan.result import KindResult
from altplan.results import Block, Metrics, Plan, Rows


class FrontPoint(Block):
    resource: float
    """The expected failures, duration or cost that the plan uses."""
    plan: Plan
    metrics: Metrics


class ParetoResult(KindResult):
    """The front of precision against a resource."""

    kind: Literal["pareto"]
    criterion: str
    against: str
    """`failures`, `duration` or `cost`."""
    front: Rows[FrontPoint]
    """In rising order of the resource."""
    knee: int
    """The index of the point past which spending more buys little."""


RESULT = ParetoResult
