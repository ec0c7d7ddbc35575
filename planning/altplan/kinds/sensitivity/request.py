"""The request of `sensitivity`."""

from typing import Annotated, Literal

from pydantic import Field

from altplan.request.base import Name, Number
from altplan.request.common import CriterionRequest
from altplan.request.features import refuse_criteria
from altplan.request.plan import Plan


class Sensitivity(CriterionRequest):
    """What wrong planning values cost."""

    rules = (refuse_criteria("sensitivity", "rmse", "space_filling"), refuse_criteria("sensitivity", "exact_variance"))

    kind: Literal["sensitivity"] = "sensitivity"
    percentages: Annotated[list[Annotated[Number, Field(gt=-100, le=10_000)]], Field(min_length=1, max_length=41)] = [
        -10.0,
        10.0,
    ]
    values: Annotated[list[Name], Field(max_length=64)] = []
    """The planning values to move, such as `sigma` or `coefficients[1]`. Default: all."""
    grid: bool = False
    """Move them in every combination, not one at a time."""
    plan: Plan | None = None
    """The plan that is kept. Default: the best for the scenario."""

    @property
    def given_plan(self) -> Plan | None:
        return self.plan


REQUEST = Sensitivity
