"""A scenario's stresses as the axes of a model."""

from collections.abc import Sequence

import numpy as np

from altplan.errors import InputError
from altplan.request import Scenario, Stress
from altplan.stress.terms import Axis, StressVariable
from altplan.stress.use import Fleet, Mission, UseConditions


def axes_of(scenario: Scenario, spans: Sequence[tuple[float, float]]) -> list[Axis]:
    """`spans` are the lowest and highest level of each stress."""
    stresses, service = scenario.stresses, _service(scenario)
    return [Axis(_variable(stress, service), *span) for stress, span in zip(stresses, spans, strict=True)]


def axes_to_test(scenario: Scenario) -> list[Axis]:
    """Over the levels that a plan may use."""
    spans = []
    for index, stress in enumerate(scenario.stresses):
        if stress.span is None:
            raise InputError(f"scenario.stresses[{index}].high", "is required; give it, or fixed levels")
        spans.append(stress.span)
    return axes_of(scenario, spans)


def _service(scenario: Scenario) -> UseConditions | None:
    if not scenario.phases:
        return None
    levels = [[setting[stress.name] for stress in scenario.stresses] for setting in scenario.use_settings]
    return (Mission if scenario.mission else Fleet)(np.array(levels), np.array(scenario.use_shares))


def _variable(stress: Stress, service: UseConditions | None) -> StressVariable:
    levels = tuple(stress.levels or ())
    high = stress.span[1] if stress.span else None
    return StressVariable(
        stress.name,
        stress.law,
        stress.usual,
        stress.degree,
        levels,
        stress.resolution,
        high,
        has_own_use=stress.use is not None,
        service=service,
    )
