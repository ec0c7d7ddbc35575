"""What can go wrong with a plan or a model, as the `risks` of a result."""

import re
from collections.abc import Iterable

import numpy as np

from altplan.design.problem import Problem
from altplan.numerics import Array
from altplan.request import Scenario
from altplan.responses.base import Model
from altplan.rounds import Json

OFTEN_NO_ESTIMATE = "often_no_estimate"
OPTIMISTIC_PRECISION = "optimistic_precision"
OPTIMISTIC_CONFIDENCE = "optimistic_confidence"
LIFE_RISES_WITH_STRESS = "life_rises_with_stress"
PLANNING_VALUES_REFUTED = "planning_values_refuted"

_FREQUENCY = re.compile(r"freq|hz\b|\bcp[dhms]\b|cycles?[ _]?(/|per)", re.IGNORECASE)


def risk(code: str, message: str) -> Json:
    return {"code": code, "message": message}


def with_risks(result: Json, risks: Iterable[Json], *, serious: bool = True) -> Json:
    """A result with more risks. The messages of `serious` ones follow its summary. All become warnings in the end."""
    new = [each for each in risks if each not in result.get("risks", [])]
    result = result | {"risks": [*result.get("risks", []), *new]}
    if serious and new:
        result["summary"] = " ".join([result["summary"], *(each["message"] for each in new)])
    return result


def stresses_that_lengthen_life(scenario: Scenario, model: Model) -> list[str]:
    """Those under which, in any of the model's cases, the median life is longer at the far end of the range than at
    use, though they should shorten it. A category need not, and nor need faster cycling of a life in cycles."""
    terms, names = model.response.terms, []
    for index, axis in enumerate(terms.axes):
        level = axis.high if axis.standard(np.array(axis.stress.use)) <= 0 else axis.low
        is_faster = level > axis.stress.use and _is_cycling_frequency(scenario, index)
        if not (axis.stress.words or is_faster) and (_change_in_log_life(model, index, level) > 1e-9).any():
            names.append(axis.stress.name)
    return names


def frequency_warnings(scenario: Scenario, model: Model) -> list[str]:
    """The exponent of frequency in the Norris-Landzberg model is often quoted upside down."""
    if not any(stress.law.is_thermal for stress in scenario.stresses):
        return []
    return [
        f"By the planning values, life in cycles falls as {axis.stress.name} rises. In the Norris-Landzberg model it "
        "rises: there the exponent is negative, about −1/3."
        for index, axis in enumerate(model.response.terms.axes)
        if _is_cycling_frequency(scenario, index)
        and (_change_in_log_life(model, index, axis.high) < _change_in_log_life(model, index, axis.low) - 1e-9).any()
    ]


def _change_in_log_life(model: Model, stress: int, level: float) -> Array:
    """By case, of the median, as one stress moves from use to a level."""
    levels = np.tile(model.response.terms.use, (2, 1))
    levels[1, stress] = level
    at_use, under_test = model.response.log_lives(model.values, levels, 0.5).T
    return under_test - at_use


def _is_cycling_frequency(scenario: Scenario, index: int) -> bool:
    """By its name or unit, where life is counted in cycles or in no stated unit."""
    stress = scenario.stresses[index]
    is_frequency = not stress.is_category and _FREQUENCY.search(f"{stress.name} {stress.unit or ''}")
    return bool(is_frequency) and "cycle" in (scenario.time_unit or "cycles").lower()


def rising_life(scenario: Scenario, problem: Problem) -> list[Json]:
    """The risk that the planning values have a wrong sign."""
    belief = problem.belief
    names, where = stresses_that_lengthen_life(scenario, problem.model()), "By the planning values"
    if not names:
        extremes = belief.cases(belief.extreme_points()).first
        names, where = stresses_that_lengthen_life(scenario, problem.model(extremes)), "In part of the ranges"
    if not names:
        return []
    message = (
        f"{where}, life lengthens as {' or '.join(names)} moves from use into its test range, so that does not "
        "accelerate the test. Check the sign: in life ∝ stress^−n, the exponent is n and the slope is −n."
    )
    return [risk(LIFE_RISES_WITH_STRESS, message)]
