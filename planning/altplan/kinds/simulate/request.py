"""The request of `simulate`."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from altplan.request.common import Replicates, Request
from altplan.request.features import with_given_durations
from altplan.request.plan import Plan
from altplan.request.stated import OtherValues


class Simulate(Request):
    """The Monte Carlo metrics of a given plan."""

    kind: Literal["simulate"] = "simulate"
    plan: Plan
    replicates: Annotated[Replicates, Field(ge=2)] = 10_000
    truth: OtherValues = None
    """Generates the data. Default: the scenario's life or degradation, which is the one fitted either way."""

    @property
    def given_plan(self) -> Plan:
        return self.plan

    def unused_keys(self) -> Iterator[tuple[list[str], str]]:
        """The limits of the test are used: the plan is checked against them."""
        form = ("groups", "spacing", "allocation", "stress_weights", "middle_share", "layout", "steps", "ramp_start")
        keys = [f"scenario.test.{key}" for key in (*form, "unit_multiple")]
        yield [*keys, *self.scenario.resolution_keys], "the plan is simulated as it is given"

    def features(self) -> set[str]:
        return with_given_durations(super().features())


REQUEST = Simulate
