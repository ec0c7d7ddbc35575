"""The result of `pareto`."""

from typing import Literal

from altplan.result import KindResult
from altplan.results import Block, Metrics, Plan, Rows, key
from altplan.results.advice import Guard, HardCase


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
    """The index of the point that is recommended: past it, spending more buys little."""
    guard: Guard = key()
    """If the optimum at the knee too often gives no estimate: what was done about it."""
    hard_case: HardCase = key()
    """Under ranges or a prior: the knee's plan, simulated under the values that are hardest for it."""


RESULT = ParetoResult
