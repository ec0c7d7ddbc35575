"""A model fitted to life data."""

from typing import Literal

from altplan.results.base import Block, Rows, key
from altplan.results.paths import FittedPaths
from altplan.results.plan import Load
from altplan.rounds import Json


class Parameter(Block):
    name: str
    estimate: float
    standard_error: float
    interval: list[float | None]
    """The two ends of its Wald interval; under `use_priors`, of its credible interval."""
    likelihood_ratio_interval: list[float | None] | None = None
    """An end that the data leave open is null. Absent under `use_priors`."""


class FittedMode(Block):
    name: str
    coefficients: list[float]
    coefficient_standard_errors: list[float]


class ModelTest(Block):
    """A likelihood-ratio test, or the reason why the data allow none."""

    statistic: float | None = None
    degrees_of_freedom: int | None = None
    p_value: float | None = None
    reason: str | None = None


class ModelTests(Block):
    lack_of_fit: ModelTest
    """The relationship, against a free scale at each setting."""
    common_shape: ModelTest
    """One shape, against a free shape at each setting."""


class FailedByTime(Block):
    times: list[float]
    failed: list[float]
    """The share that has failed by each time."""


class Survivors(Block):
    times: list[float]
    units: list[int]
    """Last seen running at each time."""


class DataGroup(Block):
    """The units at one setting."""

    stress: dict[str, Load]
    units: int
    failures: int
    observed: FailedByTime
    """With no model: the points of a probability plot."""
    fitted: FailedByTime
    survivors: Survivors | None = None
    acceleration_factor: float | None = None
    """The scale at use over the scale here, under a constant stress."""
    acceleration_interval: list[float] | None = None

    def _records(self) -> list[Json]:
        return [{name: value for name, value in self.items() if not isinstance(value, FailedByTime | Survivors)}]


class PointOfLine(Block):
    quantile: float
    estimate: float
    """The time by which that share fails at use."""
    interval: list[float]


class Residual(Block):
    status: Literal["failed", "survived", "found_failed"]
    units: int
    median_life: float
    """By the model, at the stress that these units were last under."""
    share: float
    """That the model has failed by their time; for those found failed, the mean of that at the two inspections."""


class Residuals(Block):
    """The units of all settings, each at the share that the model has failed by its time."""

    fitted: list[float]
    observed: list[float]
    """The share of all units that had failed by each `fitted` share, with no model. The two should be alike."""
    points: Rows[Residual]
    """At most 400, taken evenly from all."""

    def _records(self) -> list[Json]:
        return [*self.points]


class FittedModel(Block):
    """The maximum-likelihood estimates, or the posterior medians. As a frame, it has a row for each parameter."""

    distribution: str
    terms: list[str]
    """What each coefficient multiplies."""
    interactions: list[list[str]] = []
    coefficients: list[float] | None = None
    """Of ln(scale), unless there are modes."""
    coefficient_standard_errors: list[float] | None = None
    modes: list[FittedMode] = []
    sigma: float | None = None
    sigma_standard_error: float | None = None
    shape: float | None = None
    shape_standard_error: float | None = None
    shape_coefficients: list[float] | None = None
    """Of a shape that varies with stress."""
    shape_coefficient_standard_errors: list[float] | None = None
    shape_known: bool = False
    acceleration: dict[str, Json] = {}
    """What was held fixed, as in `life.acceleration`. Those stresses are not among the `terms`."""
    log_likelihood: float
    """On the time scale, with no binomial constants."""
    aic: float
    units: int
    failures: int
    parameters: Rows[Parameter]
    activation_energies: Rows[Parameter]
    """Those of the parameters that are one, in eV."""
    tests: ModelTests
    groups: Rows[DataGroup]
    """The 24 largest. A fit to degradation has `paths.settings` in their place."""
    degradation: Json = key()
    """Of a fit to degradation: the estimates, as a scenario's `degradation` block."""
    paths: FittedPaths = key()
    """Of a fit to degradation: the readings, the fitted paths and the residuals."""

    def _records(self) -> list[Json]:
        return [*self.parameters]


class EngineeringValues(Block):
    """A fit as `life` blocks with a life, an activation energy or exponent for each stress, and a shape."""

    point: Json
    """The estimates alone. The life is the one that the data know best."""
    prior: Json
    """With their covariance, as a normal prior."""
    ranges: Json
    """Each with its 90% Wald interval; or as an ellipsoid, where the estimates are strongly correlated."""


class PlanningValues(Block):
    """A fit as `life` blocks, to plan the next test with.

    A fit to degradation gives `degradation` blocks, with a separate prior or range for the rate and each acceleration.
    """

    point: Json
    """The estimates alone."""
    prior: Json
    """With their covariance, as a normal prior."""
    ranges: Json
    """With their covariance, as an ellipsoid."""
