"""`scenario.degradation`: how a measurement drifts towards a threshold, and its planning values."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from altplan.errors import InputError
from altplan.request.base import Name, Number
from altplan.request.life import Path, Prior, Range, StatedValues, Value


class Degradation(StatedValues):
    """On its `scale`, a measurement is (start + a) + (rate + b) · AF(stress) · time^time_power + e.

    a, b and e are independent and normal, and AF is the `acceleration` of the rate.
    """

    measurement: Literal["destructive", "repeated"]
    """`destructive`: each unit is measured once, a = b = 0, and e is the difference between units, so it counts in the
    life. `repeated`: e is measuring error, and does not."""
    scale: Literal["linear", "log", "sqrt"] = "linear"
    time_power: Annotated[Number, Field(ge=0.05, le=5)] = 1
    unit: Name | None = None
    """Of the measurement."""
    threshold: Number
    """In the measurement's unit. A unit fails when it crosses this, upward or downward."""
    start: Value | None = None
    """In the measurement's unit."""
    rate: Value | None = None
    """At use, on the scale, for each unit of time^time_power. It is negative if the measurement falls."""
    sigma: Value | None = None
    """The standard deviation of e, on the scale."""
    start_sd: Value | None = None
    """Of a, on the scale."""
    rate_sd: Value | None = None
    """Of b, on the scale and at use."""

    @property
    def form(self) -> tuple[object, ...]:
        return self.scale, self.time_power

    @property
    def is_destructive(self) -> bool:
        return self.measurement == "destructive"

    def require_alike(self, other: StatedValues, field: str) -> None:
        super().require_alike(other, field)
        for key in ("measurement", "threshold"):
            if getattr(other, key) != getattr(self, key):
                raise InputError(f"{field}.{key}", f"must be the scenario's, {getattr(self, key)}: it is no guess")

    def values(self) -> Iterator[tuple[Path, float | Range | Prior]]:
        yield from super().values()
        for key in ("start", "rate", "sigma", "start_sd", "rate_sd"):
            if (given := getattr(self, key)) is not None:
                yield (key,), given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.measurement == "destructive":
            for key in self.given("start_sd", "rate_sd"):
                raise InputError(key, "cannot be told from sigma when each unit is measured once; put it all in sigma")
        if (self.scale == "log" and self.threshold <= 0) or (self.scale == "sqrt" and self.threshold < 0):
            raise InputError("threshold", f"has no value on the {self.scale} scale; it must be above 0")
        self._require_one_belief()
        return self
