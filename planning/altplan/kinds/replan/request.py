"""The request of `replan`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from altplan.errors import InputError
from altplan.limits import MAX_UNITS
from altplan.request.base import NotNegative, Part, Whole
from altplan.request.common import GuardedRequest
from altplan.request.data import Data
from altplan.request.features import Rule, with_given_durations
from altplan.request.goal import Goal
from altplan.request.plan import Plan


class Remaining(Part):
    """What is left for the new units of a re-plan."""

    units: Annotated[Whole, Field(ge=0, le=MAX_UNITS)] | None = None
    """Not yet on test. Default: `test.units` less the units in the data."""
    duration: NotNegative | None = None
    """Default: `test.duration` less the longest time in the data; for each level, if that is a list."""
    budget: NotNegative | None = None
    """For the new units. Default: `test.budget` less what the units in the data cost, to their end."""


class Replan(GuardedRequest):
    """The best use of what remains, given the data so far."""

    rules = (
        Rule(
            ("replan",),
            ("a goal for passing",),
            "goal.pass_probability",
            "To stop a test as soon as it looks like passing raises the risk of passing a bad product: leave the goal "
            "out, and read metrics.pass_probability",
        ),
    )
    recommends_plan = True
    takes_previous_plan = True

    kind: Literal["replan"] = "replan"
    data: Data
    remaining: Remaining = Remaining()
    survivors: Literal["running", "removed"] = "running"
    """Whether the survivors in the data are still on test. Those at a removal time or at `test.duration` never are."""
    ageing: Plan | None = None
    """Under destructive degradation: the units in the chambers, and the ages at which they will be measured."""
    previous_plan: Plan | None = None
    goal: Goal | None = None

    @property
    def given_data(self) -> Data:
        return self.data

    @model_validator(mode="after")
    def _ageing_is_unseen(self) -> Self:
        if self.ageing and not self.scenario.stated.is_destructive:
            raise InputError("ageing", "is for destructive degradation; other units on test belong in the data")
        if self.ageing and self.survivors == "removed":
            raise InputError("ageing", "lists units that are still on test, so survivors cannot be removed")
        return self

    def features(self) -> set[str]:
        if self.goal and self.goal.pass_probability:
            return super().features() | {"a goal for passing"}
        if self.goal and self.goal.equivalent_to:
            return with_given_durations(super().features())
        return super().features()


REQUEST = Replan
