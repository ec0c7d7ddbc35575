"""The result of `sensitivity`."""

from typing import Literal

from altplan.result import PlanResult
from altplan.results import Block, Metrics, Plan, Rows, key
from altplan.results.advice import Guard
from altplan.rounds import Json


class SensitivityCell(Block):
    """One set of moved planning values. If they allow no plan, it has only `changes` and `reason`."""

    changes: dict[str, float]
    """By planning value, in percent."""
    moves: dict[str, str] = {}
    """The same in words, on each value's own scale."""
    life: Json | None = None
    """The moved `life` block."""
    plan: Plan | None = None
    """The best plan under it."""
    metrics: Metrics | None = None
    kept_metrics: Metrics | None = None
    """Of the original plan under it."""
    efficiency: float | None = None
    """Of the original plan against the best."""
    unfit_share: float | None = None
    """Of the original plan's simulated tests under it, those with no estimate."""
    bias: float | None = None
    """The target under the given values, less that under the moved ones."""
    relative_bias: float | None = None
    broken_limits: list[str] = []
    """Those that the original plan breaks under the moved values."""
    reason: str | None = None


class Influence(Block):
    """What moving one planning value alone does to the original plan."""

    value: str
    efficiency_lost: float
    """The most, from 0 to 1."""
    standard_errors: list[float]
    """The least and the largest."""
    largest_relative_bias: float
    systematic_error: float | None = None
    """Of a known acceleration: the worst among its cells' `kept_metrics`."""
    systematic_share: float | None = None
    """The part of the mean squared error that this makes up."""


class SensitivityResult(PlanResult):
    """What it costs to keep a plan when the planning values are wrong."""

    kind: Literal["sensitivity"]
    criterion: str
    table: Rows[SensitivityCell]
    ranking: Rows[Influence]
    """By efficiency lost, or by `systematic_share` where that is more."""
    matters_most: str = key()
    guard: Guard = key()
    """If the optimum too often gives no estimate: what was done about it."""


RESULT = SensitivityResult
