"""What the lab has and allows. docs/requests.md gives the meaning and units of each field, under `test`."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

from altplan.limits import MAX_GROUPS
from altplan.responses.observation import Continuous, Destructive, DestructiveInChambers, Observation, Readouts
from altplan.rounds import Json


@dataclass(frozen=True)
class Removal:
    time: float
    fraction: float


@dataclass(frozen=True)
class Inspections:
    min_inspections: int = 1
    interval_step: float | None = None


@dataclass(frozen=True)
class Costs:
    unit: float = 0
    per_time: float | list[float] = 0
    measurement: float = 0


@dataclass(frozen=True)
class Side:
    """Of a forbidden box, along one stress."""

    min: float | None = None
    max: float | None = None


@dataclass(frozen=True)
class TestSetup:
    __test__ = False

    units: int | None = None
    duration: float | None = None
    """No group runs longer."""
    deadlines: Sequence[float] = ()
    """Where each fixed level has its own, in the order of the levels."""
    failures: int | None = None
    removals: Sequence[Removal] = ()
    readouts: Sequence[float] = ()
    one_shot: Inspections | None = None
    is_destructive: bool = False
    """Whether measuring a unit uses it up, with no one-shot timetable to keep."""
    loading: str = "constant"
    steps: int | None = None
    ramp_start: float | None = None
    max_ramp_rate: float | None = None
    groups: int | None = None
    spacing: str = "free"
    allocation: str | list[float] = "free"
    stress_weights: Sequence[float] = ()
    middle_share: float | None = None
    layout: str = "free"
    min_share: float | None = None
    min_units: int | None = None
    max_units: int | None = None
    unit_multiple: int = 1
    min_failure_fraction: float | None = None
    min_failures: float | None = None
    max_failures: float | None = None
    costs: Costs | None = None
    budget: float | None = None

    @classmethod
    def from_json(cls, given: Json) -> "TestSetup":
        fields: dict[str, Any] = {key: value for key, value in given.items() if value not in (None, [])}
        if isinstance(fields.get("duration"), list):
            fields |= {"duration": max(fields["duration"]), "deadlines": fields["duration"]}
        if "removals" in fields:
            fields["removals"] = [Removal(**each) for each in fields["removals"]]
        for key, block in (("one_shot", Inspections), ("costs", Costs)):
            if key in fields:
                fields[key] = block(**fields[key])
        return cls(**fields)

    def to_json(self) -> Json:
        return {key: value for key, value in asdict(self).items() if value not in (None, (), [])}

    def given(self, *names: str) -> list[str]:
        """Those of the fields that have a value."""
        return [name for name in names if getattr(self, name)]

    @property
    def unit_cost(self) -> float:
        """Of a unit and its measurements, if it stays to the end."""
        if self.costs is None:
            return 0.0
        return self.costs.unit + self.costs.measurement * (1 if self.is_destructive else len(self.readouts))

    @property
    def capacity(self) -> float:
        """The most units in a group: a multiple of `unit_multiple`, or infinite."""
        return self.max_units - self.max_units % self.unit_multiple if self.max_units else math.inf

    @property
    def room(self) -> float:
        """The most units in all the chambers."""
        return self.capacity * (self.groups or MAX_GROUPS)

    @property
    def is_evenly_spaced(self) -> bool:
        """Whether the levels of each stress are to be equally spaced in its term, as a layout's are too."""
        return self.spacing != "free" or self.layout != "free"

    @cached_property
    def observation(self) -> Observation:
        if self.is_destructive and self.max_units:
            return DestructiveInChambers()
        if self.one_shot or self.is_destructive:
            return Destructive()
        if self.readouts:
            return Readouts(tuple(self.readouts))
        return Continuous(failures=self.failures)
