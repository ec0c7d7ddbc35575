"""The result of `size`."""

from typing import Literal

from altplan.result import FoundPlanResult
from altplan.results import Block, LifeCurve, Metrics, Plan, Rows, key


class SizePoint(Block):
    size: float
    standard_error: float
    """In large samples, of the best plan of that size. Under ranges, the largest."""
    bounds_ratio: float | None
    pass_probability: float | None = None
    """With a requirement. Under ranges, the least."""


class Baseline(Block):
    plan: Plan
    metrics: Metrics


class Equivalence(Block):
    """The plan against the baseline whose precision it must match."""

    exists: bool
    baseline: Baseline
    saving: float | None = None
    """In units, time or cost; negative if there is none."""
    saving_share: float | None = None
    rmse_ratio: float | None = None
    """The plan's simulated error over the baseline's."""
    rmse_ratio_standard_error: float | None = None
    confirmed: bool | None = None
    """Whether the two are equivalent in simulation too."""


class SizeResult(FoundPlanResult):
    """The smallest test that meets a goal. If no plan matches a baseline, there is only `equivalence` to say so."""

    kind: Literal["size"]
    plan: Plan = key()
    metrics: Metrics = key()
    life_curves: list[LifeCurve] = key()
    minimize: str = key()
    """`units`, `duration` or `cost`."""
    size: float = key()
    """The least of that which meets the goal."""
    large_sample_size: float = key()
    """The least that would, by large-sample theory and with no guard."""
    sized_by: str = key()
    """What set the size: `large_sample`, `max_unfit_share` or `simulation`."""
    curve: Rows[SizePoint] = key()
    """Precision against size."""
    equivalence: Equivalence = key()
    """With a baseline."""


RESULT = SizeResult
