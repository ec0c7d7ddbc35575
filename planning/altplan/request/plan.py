"""A plan as the user writes it, or as a result gave it."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from altplan.errors import InputError
from altplan.limits import MAX_GROUPS, MAX_STEPS, MAX_TIMES
from altplan.request.base import Name, NotNegative, Number, Part, Positive, Share, number_or_word
from altplan.request.scenario import Removals, Units, require_rising


class Step(Part):
    """A level that holds from a time on."""

    start: Annotated[NotNegative, Field(alias="from")]
    level: Number


class Ramp(Part):
    """A stress that changes at a constant rate."""

    start: Number
    rate: Number
    """Per unit of time."""
    until: Number | None = None
    """The level at which it holds. Default: in a plan, the end of the stress's range; in data, as far as it ran."""


class Profile(Part):
    """A stress that changes during the test."""

    steps: Annotated[list[Step], Field(min_length=1, max_length=MAX_STEPS)] | None = None
    ramp: Ramp | None = None

    @property
    def has_changing_stress(self) -> bool:
        return self.ramp is not None or len(self.steps or []) > 1

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        if len(self.given("steps", "ramp")) != 1:
            raise InputError("", "give either steps or a ramp")
        if self.steps:
            require_rising("steps", [step.start for step in self.steps])
            if self.steps[0].start:
                raise InputError("steps[0].from", "must be 0: the first step starts the test")
        return self


def _form_of_load(value: Any) -> str:
    return "<profile>" if isinstance(value, dict | Profile) else number_or_word(value)


Load = Annotated[
    Annotated[Number, Tag("<level>")] | Annotated[Name, Tag("<word>")] | Annotated[Profile, Tag("<profile>")],
    Discriminator(_form_of_load),
]


class Portion(Part):
    """Some of the units. The expected outcomes that a result adds are accepted and worked out afresh."""

    units: Units | None = None
    share: Share | None = None
    failure_probability: Number | None = None
    expected_failures: Number | None = None
    measurements: Number | None = None
    expected_value: Number | None = None
    expected_wear: Number | None = None


class Inspection(Portion):
    """Units of a group that are taken out and checked, once, at one time."""

    time: NotNegative
    """Under destructive degradation, 0 is for unaged units."""


class Group(Portion):
    """Units that are tested alike, usually in one chamber."""

    stress: dict[Name, Load] = {}
    """The level or profile of every stress."""
    duration: Positive | None = None
    """Default: `test.duration`."""
    removals: Removals | None = None
    """Default: `test.removals`."""
    inspections: Annotated[list[Inspection], Field(min_length=1, max_length=MAX_TIMES)] | None = None
    """Of one-shot devices, in place of `units`."""
    expected_duration: Number | None = None
    acceleration_factor: Number | None = None
    duration_at_use: Number | None = None
    expected_failures_by_mode: dict[Name, Number] | None = None

    @property
    def portions(self) -> list[Portion]:
        return [*self.inspections] if self.inspections else [self]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_rising("removals", [removal.time for removal in self.removals or []])
        require_rising("inspections", [inspection.time for inspection in self.inspections or []])
        if self.inspections and self.units and self.units != sum(each.units or 0 for each in self.inspections):
            raise InputError("units", "is not the sum of the inspections' units; remove it")
        return self


class Plan(Part):
    """The groups that the lab runs."""

    groups: Annotated[list[Group], Field(min_length=1, max_length=MAX_GROUPS)]
    total_units: Positive | None = None
    """What shares are shares of. Default: `test.units`."""
    readouts: Annotated[list[NotNegative], Field(max_length=MAX_TIMES)] | None = None
    """Of repeated measures, where they were chosen with the plan. They fill in an open `test.readouts`."""
    duration: Number | None = None
    expected_duration: Number | None = None
    expected_failures: Number | None = None
    cost: Number | None = None

    @property
    def portions(self) -> list[Portion]:
        return [portion for group in self.groups for portion in group.portions]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len({bool(group.inspections) for group in self.groups}) > 1:
            raise InputError("groups", "give inspections for every group or for none")
        if {tuple(portion.given("units", "share")) for portion in self.portions} not in ({("units",)}, {("share",)}):
            raise InputError("groups", "give units for every group, or a share for every group, and not both")
        total = sum(portion.share or 0 for portion in self.portions)
        if total and abs(total - 1) > 0.005:
            raise InputError("groups", f"the shares add up to {total:g}; make them add up to 1")
        return self
