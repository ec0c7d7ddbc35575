"""What the rehearsal of a plan showed, and what was done about it."""

from altplan.results.base import Block
from altplan.results.plan import Plan
from altplan.rounds import Json


class Risk(Block):
    code: str
    """`often_no_estimate`, `optimistic_precision`, `optimistic_confidence`, `life_rises_with_stress` or
    `planning_values_refuted`."""
    message: str


class Guard(Block):
    max_unfit_share: float
    holds: bool
    """Whether the plan keeps under that. If not, it is the nearest that was found."""
    optimum: Plan
    """The plan that there would be with no guard."""
    optimum_unfit_share: float
    efficiency: float
    """Of the plan against that optimum: 0.8 means that 80% of the units would be as precise, in large samples."""


class HardCase(Block):
    """The simulated figures are as in `Metrics`."""

    life: Json
    standard_error: float
    """In large samples, under those values."""
    replicates: int
    unfit_share: float
    unfit_share_standard_error: float
    rmse: float | None = None
    rmse_standard_error: float | None = None
    bias: float | None = None
    bias_standard_error: float | None = None
    coverage: float | None = None
    coverage_standard_error: float | None = None
