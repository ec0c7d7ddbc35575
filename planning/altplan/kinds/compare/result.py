"""The result of `compare`."""

from typing import Literal

from altplan.result import KindResult
from altplan.results import Block, Metrics, Plan, Rows, key
from altplan.results.advice import Guard
from altplan.rounds import Json


class ComparedPlan(Block):
    name: str
    plan: Plan
    least_efficiency: float
    """Over its rows of the table; 0 if one could not be measured."""
    guard: Guard | None = None
    """If the best plan of its form too often gives no estimate: what was done about it."""


class AgainstBest(Block):
    """The differences from the best plan for that truth."""

    units: int
    cost: float | None = None
    rmse: float | None = None
    rmse_ratio: float | None = None


class ComparisonRow(Block):
    """One plan, at one size, under one truth."""

    plan: str
    truth: str
    fitted: str
    """The distribution that is fitted."""
    units: int
    cost: float | None = None
    metrics: Metrics | None = None
    """Here efficiency is under the scenario's own limits."""
    against_best: AgainstBest | None = None
    reason: str | None = None
    """Why there are no metrics."""


class NamedTruth(Block):
    name: str
    life: Json
    """A `life` block."""


class CompareResult(KindResult):
    """Several plans under one or several truths."""

    kind: Literal["compare"]
    criterion: str
    plans: Rows[ComparedPlan]
    truths: Rows[NamedTruth]
    table: Rows[ComparisonRow]
    safest: str = key()
    """The name of the plan whose least efficiency is highest, if any could be measured."""


RESULT = CompareResult
