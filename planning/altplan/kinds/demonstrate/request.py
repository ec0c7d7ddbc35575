"""The request of `demonstrate`."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from altplan.errors import InputError
from altplan.request.base import Fraction, Whole
from altplan.request.common import Request
from altplan.request.data import Data
from altplan.request.features import CHANGING, LAYOUTS, MEASUREMENTS, OBSERVATIONS, PATTERNS, Rule, with_chosen_duration

MAX_ALLOWED_FAILURES = 1000
_SHARING = ("spacing", "allocation", "stress_weights", "middle_share", "min_share")
_FAILURE_LIMITS = ("min_failure_fraction", "min_failures", "max_failures")


class Demonstrate(Request):
    """A pass-or-fail test of the requirement: its plan, or with `data` its verdict."""

    rules = (
        Rule(
            MEASUREMENTS,
            ("demonstrate",),
            "scenario.degradation",
            "A pass-or-fail test counts failures: show the requirement with optimize or size, and then fit",
        ),
        Rule(
            ("competing modes", "varying shape"),
            ("demonstrate",),
            "scenario.life",
            "A time under test must equal one time in use: give one mode with one shape, and demonstrate each apart",
        ),
        Rule(
            (*CHANGING, *LAYOUTS, "failure censoring", "removals", "a deadline for each level"),
            ("demonstrate",),
            "scenario.test",
            "A pass-or-fail test is planned with every unit at the highest stress, for one time",
        ),
    )
    recommends_plan = True

    kind: Literal["demonstrate"] = "demonstrate"
    allowed_failures: Annotated[Whole, Field(ge=0, le=MAX_ALLOWED_FAILURES)] | None = None
    """The most failures with which the test is passed. Default: 0, or as many as `pass_probability` needs."""
    pass_probability: Fraction | None = None
    """Asks for the smallest test that a product with the stated life passes this often."""
    data: Data | None = None
    """Of a finished test, to judge it."""

    @property
    def given_data(self) -> Data | None:
        return self.data

    def unused_keys(self) -> Iterator[tuple[list[str], str]]:
        scenario = self.scenario
        if scenario.requirement and scenario.target != scenario.requirement.target:
            yield ["scenario.target"], "the test is of the requirement, and estimates nothing"
        if self.data:
            yield ["scenario.test", "scenario.forbid", *scenario.resolution_keys], "the data say how the test was run"
            return
        lows = [f"scenario.stresses[{index}].low" for index in range(len(scenario.stresses))]
        sharing = [f"scenario.test.{key}" for key in (*_SHARING, *(() if scenario.test.max_units else ("groups",)))]
        yield [*lows, *scenario.resolution_keys, *sharing], "every unit runs at the highest stress"
        yield [f"scenario.test.{key}" for key in _FAILURE_LIMITS], "allowed_failures is the only limit on failures"
        timetable = ["readouts", *(["one_shot"] if scenario.test.one_shot and scenario.test.one_shot.to_dict() else [])]
        yield [f"scenario.test.{key}" for key in timetable], "only the failures by the end of the test count"

    def features(self) -> set[str]:
        found = super().features() - {*PATTERNS, "several groups", "limits on failures"}
        if self.data:
            return found - {*OBSERVATIONS, *CHANGING, *LAYOUTS, "a deadline for each level"}
        return with_chosen_duration(found)

    @model_validator(mode="after")
    def _has_requirement(self) -> Self:
        if self.scenario.requirement is None:
            message = "is required: what is to be shown? Such as {reliability: 0.9, time: 40000, confidence: 0.9}"
            raise InputError("scenario.requirement", message)
        return self


REQUEST = Demonstrate
