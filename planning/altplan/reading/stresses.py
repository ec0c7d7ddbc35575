"""A scenario's stresses as the axes of a model."""

from collections.abc import Sequence

import numpy as np

from altplan.errors import InputError
from altplan.request import Scenario, Stress
from altplan.request.levels import as_number, as_word, place_of
from altplan.stress.terms import Axis, CategoryAxis, StressVariable
from altplan.stress.use import Fleet, Mission, UseConditions


def axes_of(scenario: Scenario, spans: Sequence[tuple[float, float]]) -> list[Axis]:
    """`spans` are the lowest and highest level of each stress."""
    stresses, service = scenario.stresses, _service(scenario)
    return [
        _category(stress, service)
        if stress.is_category
        else Axis(_variable(stress, service), *_with_width(span, stress.usual))
        for stress, span in zip(stresses, spans, strict=True)
    ]


def axes_to_test(scenario: Scenario) -> list[Axis]:
    """Over the levels that a plan may use."""
    spans = []
    for index, stress in enumerate(scenario.stresses):
        if stress.is_category and not stress.levels:
            raise InputError(f"scenario.stresses[{index}].levels", "is required; list the words of the category")
        if stress.span is None:
            raise InputError(f"scenario.stresses[{index}].high", "is required; give it, or fixed levels")
        spans.append(stress.span)
    return axes_of(scenario, spans)


def _with_width(span: tuple[float, float], use: float) -> tuple[float, float]:
    """A stress whose effect is known may have one level. Its axis then runs from there to use."""
    low, high = span
    if high - low > 1e-9 * abs(high):
        return span
    if abs(high - use) > 1e-9 * abs(high):
        return min(low, use), max(high, use)
    return low, high + 1e-6 * max(abs(high), 1.0)


def level_of(stress: StressVariable, given: float | str, field: str) -> float:
    """A level as the user wrote it, checked, and coded if it is a word."""
    if stress.words:
        return float(place_of(as_word(given, field), stress.words, stress.name, field))
    if fault := stress.fault(level := as_number(given, field)):
        raise InputError(field, fault)
    return level


def _category(stress: Stress, service: UseConditions | None) -> CategoryAxis:
    """Of two words, the one that is not in use stands for `high`."""
    words, high = tuple(stress.words), 1.0 if len(stress.words) == 2 else None
    variable = StressVariable(
        stress.name,
        stress.law,
        0.0,
        levels=tuple(stress.codes),
        high=high,
        words=words,
        has_own_use=stress.use is not None,
        service=service,
    )
    return CategoryAxis(variable, 0.0, len(words) - 1.0)


def _service(scenario: Scenario) -> UseConditions | None:
    if not scenario.phases:
        return None
    levels = [[stress.code(setting[stress.name]) for stress in scenario.stresses] for setting in scenario.use_settings]
    return (Mission if scenario.mission else Fleet)(np.array(levels), np.array(scenario.use_shares))


def _variable(stress: Stress, service: UseConditions | None) -> StressVariable:
    levels = tuple(stress.codes)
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
