"""`scenario.target` and `scenario.requirement`: what a test is to estimate, and what it is to prove."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from altplan.errors import InputError
from altplan.request.base import Fraction, Part, Positive, Whole

_HOURS_IN = {"s": 1 / 3600, "sec": 1 / 3600, "second": 1 / 3600, "min": 1 / 60, "minute": 1 / 60, "h": 1.0, "hr": 1.0}
_HOURS_IN |= {"hour": 1.0, "d": 24.0, "day": 24.0, "week": 168.0, "month": 730.5, "year": 8766.0}


def hours_in(time_unit: str | None) -> float | None:
    """None if time is not counted by the clock. With no unit, it is in hours."""
    name = (time_unit or "hours").strip().lower()
    return _HOURS_IN.get(name, _HOURS_IN.get(name.removesuffix("s")))


class Target(Part):
    """What the test is to estimate, at use conditions."""

    quantile: Fraction | None = None
    """The time by which this share fails: 0.1 is the B10 life."""
    mean: bool = False
    first_failure_of: Annotated[Whole, Field(ge=1, le=10**9)] | None = None
    """The mean time to the first failure in a fleet of this size."""
    reliability_at: Positive | None = None
    """The share that survives this time."""
    scale: Literal["log", "time"] = "log"
    """The scale on which the error of a time is measured."""
    confidence: Fraction = 0.95
    bound: Literal["both", "lower", "upper"] = "both"
    """`lower` or `upper` makes the confidence one-sided."""

    @model_validator(mode="after")
    def _one_question(self) -> Self:
        if len(self.given("quantile", "mean", "first_failure_of", "reliability_at")) != 1:
            raise InputError("", "give exactly one of quantile, mean, first_failure_of and reliability_at")
        if self.reliability_at and self.scale == "time":
            raise InputError("scale", "does not apply to a reliability; remove it")
        if self.bound != "both" and self.confidence <= 0.5:
            raise InputError("confidence", "must be above 0.5 for a one-sided bound, such as 0.9")
        return self


class Requirement(Part):
    """What the product must be shown to achieve, at use conditions."""

    reliability: Fraction | None = None
    """The least share that survives `time`: 0.9 for a B10 life."""
    time: Positive | None = None
    mean: Positive | None = None
    """The least mean life."""
    fit: Positive | None = None
    """The most failures in 10⁹ hours."""
    confidence: Fraction
    """One-sided."""

    @property
    def target(self) -> Target:
        """The life that it is about."""
        if self.reliability is None:
            return Target(mean=True)
        return Target(quantile=float(f"{1 - self.reliability:.12g}"))

    def least_life(self, time_unit: str | None) -> float:
        """The least value of its `target`, in that unit. A FIT rate is read as 10⁹ hours over the mean life."""
        if not self.fit:
            return self.time or self.mean or 0.0
        if (hours := hours_in(time_unit)) is None:
            raise InputError("scenario.requirement.fit", f"is per 10⁹ hours, and time is in {time_unit}; give mean")
        return 1e9 / self.fit / hours

    @model_validator(mode="after")
    def _one_requirement(self) -> Self:
        if len(self.given("reliability", "mean", "fit")) != 1:
            raise InputError("", "give exactly one of reliability (with its time), mean and fit")
        if self.reliability and not self.time:
            raise InputError("time", "is required with a reliability: the share survives how long?")
        if self.time and not self.reliability:
            raise InputError("time", "applies only with a reliability; remove it")
        if self.confidence < 0.5:
            raise InputError("confidence", "must be at least 0.5, such as 0.9 for 90%")
        return self
