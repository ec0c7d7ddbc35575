"""The result of `demonstrate`. Times are in the scenario's `time_unit`."""

from typing import Literal

from altplan.kinds.demonstrate.verdict_result import Verdict
from altplan.result import KindResult
from altplan.results import Plan
from altplan.results.base import Block, Rows, key
from altplan.rounds import Json


class PassMetrics(Block):
    """What the stated life makes of the test. Empty if no life is stated."""

    estimate: float | None = None
    """The stated life that the requirement is about: the percentile, or the mean."""
    pass_probability: float | None = None
    """Under ranges, in their middle; under priors, the average."""
    worst_pass_probability: float | None = None
    """The least in the ranges."""


class Option(Block):
    """One test that shows the requirement."""

    allowed_failures: int
    units: int
    duration: float
    pass_probability: float | None = None
    """If the life is stated. Under ranges, the least; under priors, the average."""
    cost: float | None = None


class CurvePoint(Block):
    margin: float
    """The true life over the required one."""
    life: float
    """That true life: the percentile, or the mean."""
    pass_probability: float


class Departure(Block):
    """What is left of the confidence if one assumed value is wrong."""

    value: str
    """`shape`, `sigma`, or `acceleration.<stress>`: its activation energy, exponent or coefficient."""
    change: float
    """The true value over the assumed one, less 1."""
    true_value: float | None = None
    confidence: float
    passed: bool | None = None
    """Of a finished test: the verdict under that value."""


class Demonstration(Verdict):
    """The keys of `Verdict` are there with `data`; `one_life`, `margin_to_pass`, `options` and `curve` without."""

    allowed_failures: int = key()
    """The most failures with which the test is passed."""
    one_life: float = key()
    """The time under test that equals the required life in use. Under ranges, the longest."""
    confidence: float = key()
    """That a pass gives. Under ranges, the least; under priors, at their medians."""
    average_confidence: float | None = None
    """Under priors: 1 less the average chance of passing a product that only just misses."""
    worst_case: Json | None = None
    """Under ranges: the `life` block under which the confidence is least."""
    margin_to_pass: float = key()
    """How many times the required life a product needs, to pass 9 times in 10."""
    options: Rows[Option] = key()
    """Units against duration and allowed failures."""
    cheapest: Option | None = None
    """Under `test.costs`, among the tests that meet all that was asked."""
    curve: Rows[CurvePoint] = key()
    """The chance of passing against the true life, at the middle values of shape and acceleration."""
    departures: Rows[Departure] = key()


class DemonstrateResult(KindResult):
    """A pass-or-fail test of the requirement: its plan, or its verdict."""

    kind: Literal["demonstrate"]
    demonstration: Demonstration
    plan: Plan = key()
    """Where a test is planned."""
    metrics: PassMetrics = key()  # type: ignore[assignment]


RESULT = DemonstrateResult
