"""`goal`: the precision that a test is to reach."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from altplan.errors import InputError
from altplan.request.base import NotNegative, Number, Part, Positive
from altplan.request.plan import Plan


class Goal(Part):
    standard_error: Positive | None = None
    variance: Positive | None = None
    bounds_ratio: Annotated[Number, Field(gt=1)] | None = None
    equivalent_to: Plan | None = None
    """A plan whose precision is to be matched."""
    tolerance: Annotated[NotNegative, Field(le=1)] = 0
    """The share by which the variance, or the resource that is held, may exceed that plan's."""
    tolerance_on: Literal["precision", "resource"] = "precision"

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if len(self.given("standard_error", "variance", "bounds_ratio", "equivalent_to")) != 1:
            raise InputError("", "give exactly one of standard_error, variance, bounds_ratio and equivalent_to")
        if self.tolerance and not self.equivalent_to:
            raise InputError("tolerance", "applies only with equivalent_to")
        return self
