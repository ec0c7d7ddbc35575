"""How well a plan, or some data, pin the target down."""

from altplan.results.base import Block
from altplan.rounds import Json


class Metrics(Block):
    """Precision, on the target's `scale` unless said otherwise.

    Under ranges, figures are for the middle of the ranges, unless they are named `worst_`. Under a prior, variances
    are averages, and the estimate is at the medians.
    """

    estimate: float
    """The target, as a time or a probability."""
    interval: list[float]
    """The two ends of its Wald interval, made on the log or logit scale. Under one-sided confidence, each is
    a one-sided bound."""
    likelihood_ratio_interval: list[float | None] | None = None
    """From data. An end that they leave open is null."""
    credible_interval: list[float] | None = None
    """Of a fit with `use_priors`, whose `estimate` is the posterior median. `interval` is then the same."""
    variance: float
    standard_error: float
    bounds_ratio: float | None = None
    """The upper Wald bound over the lower, on the log scale. Under one-sided confidence, each is one-sided."""
    determinant: float | None = None
    """Of one unit's average information on the coefficients and sigma. Under a prior, its geometric mean."""
    efficiency: float | None = None
    """Against the best plan of the same size: 0.8 means that 80% of the units would do."""
    systematic_error: float | None = None
    """Where an acceleration is held at a value that may not be the true one: the estimate of a very large test over the
    truth, less 1."""
    systematic_difference: float | None = None
    """The same as a difference, on the scale of the standard error."""
    pass_probability: float | None = None
    """The chance that the test shows the scenario's `requirement`. Under a prior, its average."""

    worst_ratio: float | None = None
    """The largest ratio, in the ranges, of the plan's criterion to that of the locally optimal plan."""
    worst_case: Json | None = None
    """The `life` block that gives the worst ratio."""
    worst_variance: float | None = None
    """The largest on the grid of the ranges."""
    worst_standard_error: float | None = None
    worst_bounds_ratio: float | None = None
    worst_pass_probability: float | None = None

    exact_variance: float | None = None
    """At the actual sample size."""
    exact_variance_standard_error: float | None = None
    exact_over_large_sample: float | None = None
    space_filling: float | None = None
    """The blend of the next two; higher is better."""
    determinant_part: float | None = None
    distance_part: float | None = None

    replicates: int | None = None
    """The number of simulated tests behind the figures below."""
    unfit_share: float | None = None
    """The share of simulated tests that gave no estimate. The error, bias and coverage leave them out."""
    unfit_share_standard_error: float | None = None
    rmse: float | None = None
    """The root mean squared error."""
    rmse_standard_error: float | None = None
    bias: float | None = None
    bias_standard_error: float | None = None
    coverage: float | None = None
    """The share of Wald intervals that held the truth."""
    coverage_standard_error: float | None = None
    simulated_pass_probability: float | None = None
    """The share of simulated tests that `fit` would pass. One with no estimate fails."""
    simulated_pass_probability_standard_error: float | None = None
    false_pass_probability: float | None = None
    """The same for a product that only just misses the requirement: the real consumer's risk."""
    false_pass_probability_standard_error: float | None = None
    worst_rmse: float | None = None
    """What a search by simulation minimized under ranges."""
    worst_rmse_standard_error: float | None = None
    worst_unfit_share: float | None = None
    average_rmse: float | None = None
    """What a search by simulation minimized under a prior."""
    average_rmse_standard_error: float | None = None
    average_unfit_share: float | None = None


class Histogram(Block):
    edges: list[float]
    """Of the bins, as times or probabilities."""
    counts: list[int]
    below: int
    """Estimates under the first edge."""
    above: int
    """Estimates over the last edge."""


class Simulation(Block):
    """The estimates of the simulated tests. Empty if fewer than two gave one."""

    true_value: float | None = None
    histogram: Histogram | None = None
