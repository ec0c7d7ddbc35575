"""The request of `sensitivity`."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from altplan.request.base import Name, Number
from altplan.request.common import CriterionRequest, GuardedRequest
from altplan.request.features import refuse_criteria
from altplan.request.plan import Plan

Percentage = Annotated[Number, Field(gt=-100, le=10_000)]


class Sensitivity(CriterionRequest, GuardedRequest):
    """What wrong planning values cost."""

    rules = (refuse_criteria("sensitivity", "rmse", "space_filling"), refuse_criteria("sensitivity", "exact_variance"))

    kind: Literal["sensitivity"] = "sensitivity"
    percentages: Annotated[list[Percentage], Field(min_length=1, max_length=41)] | None = None
    """By how much each value is moved. Default: as far as such a value is often wrong."""
    values: Annotated[list[Name], Field(max_length=64)] = []
    """The planning values to move, such as `shape`, `percentiles[0]` or `acceleration.temperature`. Default: all."""
    grid: bool = False
    """Move them in every combination, not one at a time."""
    plan: Plan | None = None
    """The plan that is kept. Default: the best for the scenario."""

    @property
    def given_plan(self) -> Plan | None:
        return self.plan

    def unused_keys(self) -> Iterator[tuple[list[str], str]]:
        if self.plan:
            yield ["max_unfit_share"], "a plan that is given is judged as it is"


REQUEST = Sensitivity
