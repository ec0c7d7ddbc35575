"""A plan as a result gives it. Times are in the scenario's `time_unit`, and levels in each stress's `unit`."""

from typing import NamedTuple

from altplan.results.base import Block, Rows, key
from altplan.results.metrics import Metrics
from altplan.rounds import Json


class Step(Block):
    start: float = key("from")
    """The time at which the level is set."""
    level: float


class Ramp(Block):
    start: float
    """The level at time 0."""
    rate: float
    """Per unit of time."""
    until: float | None = None
    """The level at which it holds, if it gets there before the end."""


class Profile(Block):
    """A stress that changes during the test: by steps or by a ramp."""

    steps: list[Step] = []
    ramp: Ramp | None = None


Load = float | str | Profile


class Removal(Block):
    time: float
    fraction: float
    """Of the units still running then."""


class Portion(Block):
    """Some of the units, and what is expected of them."""

    units: int | None = None
    """In a plan of whole units."""
    share: float | None = None
    """Of all the units, in a plan of shares."""
    failure_probability: float
    """The chance that one of them is seen to fail; under degradation, that it is past the threshold by its end."""
    expected_failures: float
    measurements: float | None = None
    """Under degradation, how many are taken."""
    expected_value: float | None = None
    """The last measurement of the median unit, at the middle values."""
    expected_wear: float | None = None
    """How far that is along the way from the start to the threshold, on the scale: 1 is at the threshold."""


class Inspection(Portion):
    """One-shot devices that are tested, and so destroyed, at one time."""

    time: float


class Group(Portion):
    """The units that share a chamber."""

    stress: dict[str, Load]
    """By the name of the stress."""
    duration: float | None = None
    """When the survivors are censored, if the clock ends the test."""
    expected_duration: float | None = None
    """Where failures end the test."""
    acceleration_factor: float | None = None
    """The life at use over the life in this group, at the middle values. Of steps or a ramp, its mean over the run."""
    duration_at_use: float | None = None
    """The time in use that ages a unit as much as the group's run does."""
    inspections: list[Inspection] = []
    """Of one-shot devices."""
    removals: list[Removal] = []
    """Survivors that are taken out on the way."""
    expected_failures_by_mode: dict[str, float] = {}


class PlanRow(NamedTuple):
    """A line of a run sheet: a group, or one of its inspections."""

    number: int
    """Of the group, from 1."""
    group: Group
    portion: Portion

    @property
    def inspect_at(self) -> float | None:
        return self.portion.time if isinstance(self.portion, Inspection) else None

    @property
    def time_at_use(self) -> float | None:
        """What its run, or the wait for its inspection, equals in use."""
        if isinstance(self.portion, Inspection) and self.group.acceleration_factor is not None:
            return self.portion.time * self.group.acceleration_factor
        return self.group.duration_at_use

    @property
    def run_for(self) -> float | None:
        return None if isinstance(self.portion, Inspection) else self.group.duration


class Plan(Block):
    """What the lab runs. It can be given back as the `plan` of a request.

    As a frame, it has a row for each group, or for each inspection of one-shot devices.
    """

    groups: Rows[Group]
    """In rising order of the first stress."""
    total_units: float
    readouts: list[float] | None = None
    """Of repeated measures, where they were chosen with the plan."""
    duration: float | None = None
    """Of the longest group, if the clock ends the test."""
    expected_duration: float | None = None
    """Where failures end the test."""
    expected_failures: float
    cost: float | None = None
    """In the currency of `test.costs`, if there are any."""

    def units_of(self, portion: Portion) -> float:
        """The units of a group or an inspection, whether it gives them or a share."""
        if portion.share is not None:
            return portion.share * self.total_units
        return portion.units or 0

    def rows(self) -> list[PlanRow]:
        """One for each group, or for each inspection of one-shot devices."""
        rows = []
        for number, group in enumerate(self.groups, 1):
            portions: list[Portion] = [*group.inspections] or [group]
            rows += [PlanRow(number, group, portion) for portion in portions]
        return rows

    def _records(self) -> list[Json]:
        return [{"group": row.number, "stress": row.group.stress, **row.portion} for row in self.rows()]


class IdealPlan(Plan):
    """The optimum before rounding, in shares."""

    metrics: Metrics
