"""`goal`: the precision, or the chance of passing, that a test is to reach."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from altplan.errors import InputError
from altplan.request.base import Fraction, NotNegative, Number, Part, Positive
from altplan.request.plan import Plan


class Goal(Part):
    """The precision, or the chance of passing, that a test has to reach."""

    standard_error: Positive | None = None
    variance: Positive | None = None
    bounds_ratio: Annotated[Number, Field(gt=1)] | None = None
    pass_probability: Fraction | None = None
    """The chance that the test shows the scenario's `requirement`."""
    equivalent_to: Plan | None = None
    """A plan whose precision is to be matched."""
    tolerance: Annotated[NotNegative, Field(le=1)] = 0
    """The share by which the variance, or the resource that is held, may exceed that plan's."""
    tolerance_on: Literal["precision", "resource"] = "precision"

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if len(self.given("standard_error", "variance", "bounds_ratio", "pass_probability", "equivalent_to")) != 1:
            names = "standard_error, variance, bounds_ratio, pass_probability and equivalent_to"
            raise InputError("", f"give exactly one of {names}")
        if self.tolerance and not self.equivalent_to:
            raise InputError("tolerance", "applies only with equivalent_to")
        return self
