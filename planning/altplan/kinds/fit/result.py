"""The result of `fit`."""

from typing import Literal

from altplan.result import KindResult
from altplan.results import Block, EngineeringValues, FittedModel, LifeCurve, Metrics, PlanningValues, Rows
from altplan.results.fit import PointOfLine, Residuals


class RankedModel(Block):
    distribution: str
    relationships: dict[str, str]
    """By stress."""
    degrees: dict[str, int]
    shape_varies: bool
    scale: str | None = None
    """Under degradation. Likelihoods are all of the measurements in their own unit, so scales can be compared."""
    time_power: float | None = None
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


class Prediction(Block):
    stress: dict[str, float | str]
    """Under a mission or a fleet, a stress that is left out is as in use."""
    quantile: float | None = None
    time: float | None = None
    estimate: float
    """The time by which the `quantile` fails, or the reliability at the `time`."""
    interval: list[float]
    """Wald, on the log or logit scale; with `use_priors`, credible. Under one-sided confidence, each end is a bound."""


class FitPosterior(Block):
    priors: list[str]
    """The keys of `life` whose priors were used."""
    effective_draws: int
    """What the weighted sample is worth in independent draws."""
    planning_values_p_value: float | None = None
    """Under 0.001, the data refute the priors."""


class FitVerdict(Block):
    passed: bool
    """Whether the life shown is at least that required."""
    life_required: float
    """The quantile or mean life that the requirement stands for."""
    life_shown: float | None = None
    """Its lower bound at the requirement's confidence, unless the data leave that open."""
    method: str
    """`likelihood`: the lowest of the Wald, likelihood-ratio and r* bounds. With `use_priors`, `posterior`."""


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
    predictions: Rows[Prediction] = Rows()
    """For each setting of `predict`, a row for each quantile and then for each time, unless it has no answer."""
    posterior: FitPosterior | None = None
    """With `use_priors`."""
    verdict: FitVerdict | None = None
    """With a requirement."""
    use_line: Rows[PointOfLine] = Rows()
    """The life at use, as the probability plot draws it."""
    residuals: Residuals | None = None


RESULT = FitResult
