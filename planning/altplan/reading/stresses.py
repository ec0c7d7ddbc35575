"""A scenario's stresses as the axes of a model."""

from collections.abc import Sequence

from altplan.errors import InputError
from altplan.request import Scenario, Stress
from altplan.stress.terms import Axis, StressVariable


def axes_of(stresses: Sequence[Stress], spans: Sequence[tuple[float, float]]) -> list[Axis]:
    """`spans` are the lowest and highest level of each."""
    return [Axis(_variable(stress), *span) for stress, span in zip(stresses, spans, strict=True)]


def axes_to_test(scenario: Scenario) -> list[Axis]:
    """Over the levels that a plan may use."""
    spans = []
    for index, stress in enumerate(scenario.stresses):
        if stress.span is None:
            raise InputError(f"scenario.stresses[{index}].high", "is required; give it, or fixed levels")
        spans.append(stress.span)
    return axes_of(scenario.stresses, spans)


def _variable(stress: Stress) -> StressVariable:
    levels = tuple(stress.levels or ())
    high = stress.span[1] if stress.span else None
    return StressVariable(stress.name, stress.law, stress.use, stress.degree, levels, stress.resolution, high)
