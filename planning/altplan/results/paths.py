"""Measurements of degradation beside the paths that were fitted to them. Values are in the measurement's own unit."""

from altplan.results.base import Block, Rows
from altplan.rounds import Json


class Readings(Block):
    times: list[float]
    measurements: list[float]


class FittedPath(Block):
    """From time 0 on."""

    times: list[float]
    median: list[float]
    low: list[float]
    """The 10% point of the units' true values."""
    high: list[float]
    """Their 90% point."""


class PathSetting(Block):
    """The units at one setting."""

    stress: dict[str, float | str]
    units: int
    readings: int
    last_time: float
    crossed: int
    """The units with a reading at or beyond the threshold."""
    acceleration_factor: float
    """The life at use over the life here."""
    acceleration_interval: list[float]
    observed: list[Readings]
    """Repeated measures: one for each of at most 20 units. Destructive: a single one, of at most 200 points."""
    fitted: FittedPath

    def _records(self) -> list[Json]:
        return [{name: value for name, value in self.items() if name not in ("observed", "fitted")}]


class PathResidual(Block):
    stress: dict[str, float | str]
    """Empty at time 0."""
    time: float
    fitted: float
    """The median at that stress and time."""
    residual: float
    """On the scale, given the same unit's earlier readings, in standard deviations. By the model, all are independent
    and standard normal."""
    normal_score: float
    """What a standard normal residual of its rank would be."""


class Reach(Block):
    """How far the answer lies beyond the data."""

    time_ratio: float
    """The time that is asked about, over the last reading's."""
    wear_ratio: float
    """The mean wear at use by that time, over the most at any setting of the test."""
    least_acceleration: float
    """The acceleration factor of the mildest setting at which units were aged."""


class FittedPaths(Block):
    settings: Rows[PathSetting]
    """The 24 largest."""
    unaged: Readings
    """Of units that were measured at time 0 only; at most 200."""
    at_use: FittedPath
    """Until after most units have crossed the threshold."""
    residuals: Rows[PathResidual]
    """At most 400, taken evenly by rank."""
    readings: int
    variances_at_zero: list[str]
    """The keys of `degradation` whose estimate is 0. They have no row in `parameters`."""
    never_failing_share: float
    """Of units, whose own rate leads away from the threshold."""
    failed_at_start_share: float
    reach: Reach
