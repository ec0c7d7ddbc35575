"""The result of `fit`."""

from typing import Literal

from altplan.result import KindResult
from altplan.results import Block, EngineeringValues, FittedModel, LifeCurve, Metrics, PlanningValues, Rows


class RankedModel(Block):
    distribution: str
    relationships: dict[str, str]
    """By stress."""
    degrees: dict[str, int]
    shape_varies: bool
    chosen: bool
    """Whether it is the one in `fit`."""
    parameters: int | None = None
    """How many are estimated."""
    log_likelihood: float | None = None
    aic: float | None = None
    aic_difference: float | None = None
    """Above the best."""
    metrics: Metrics | None = None
    reason: str | None = None
    """Why it could not be fitted."""


class FitResult(KindResult):
    """The model that life data support, and the target under it."""

    kind: Literal["fit"]
    fit: FittedModel
    metrics: Metrics
    planning_values: PlanningValues
    engineering_values: EngineeringValues | None = None
    """The same in an engineer's terms, unless no single number says how each stress acts."""
    ranking: Rows[RankedModel]
    """By AIC."""
    life_curves: list[LifeCurve]


RESULT = FitResult
