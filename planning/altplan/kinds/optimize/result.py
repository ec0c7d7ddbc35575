"""The result of `optimize`."""

from typing import Literal

from altplan.result import FoundPlanResult
from altplan.results import Block, Metrics, Plan, Rows, SearchRound, key
from altplan.rounds import Json


class CheckRow(Block):
    plan: str
    truth: str
    life: Json
    """The `life` block that generated the data."""
    metrics: Metrics


class Check(Block):
    """This plan and the locally optimal one, simulated under the middle and the worst values."""

    local_plan: Plan
    rows: Rows[CheckRow]


class Neighbour(Block):
    """A plan that is easier to run."""

    name: str
    plan: Plan
    rmse: float
    unfit_share: float
    difference: float
    """Its error less that of the best plan."""
    difference_standard_error: float
    beyond_noise: bool


class Compromise(Block):
    """Evenly spaced levels × several times, with as many units in each cell, and some unaged."""

    plan: Plan
    metrics: Metrics
    """Its `efficiency` is against the result's own plan."""


class OptimizeResult(FoundPlanResult):
    """The best plan, and its proof."""

    kind: Literal["optimize"]
    check: Check = key()
    """With `replicates`, under ranges or a prior."""
    compromise: Compromise = key()
    """Of a destructive degradation test with up to one stress, if the limits allow a grid."""
    neighbours: Rows[Neighbour] = key()
    """From a search by simulation."""
    history: list[SearchRound] = key()
    """From a search with a population."""


RESULT = OptimizeResult
