"""What can go wrong with a plan or a model, as the `risks` of a result."""

from collections.abc import Iterable

import numpy as np

from altplan.design.problem import Problem
from altplan.responses.base import Model
from altplan.rounds import Json

OFTEN_NO_ESTIMATE = "often_no_estimate"
OPTIMISTIC_PRECISION = "optimistic_precision"
LIFE_RISES_WITH_STRESS = "life_rises_with_stress"
PLANNING_VALUES_REFUTED = "planning_values_refuted"


def risk(code: str, message: str) -> Json:
    return {"code": code, "message": message}


def with_risks(result: Json, risks: Iterable[Json], *, serious: bool = True) -> Json:
    """A result with more risks. The messages of `serious` ones follow its summary. All become warnings in the end."""
    new = [each for each in risks if each not in result.get("risks", [])]
    result = result | {"risks": [*result.get("risks", []), *new]}
    if serious and new:
        result["summary"] = " ".join([result["summary"], *(each["message"] for each in new)])
    return result


def stresses_that_lengthen_life(model: Model) -> list[str]:
    """Those under which, in any of the model's cases, the median life is longer at the far end of the range than at
    use. The other stresses stay at use."""
    terms, names = model.response.terms, []
    for index, axis in enumerate(terms.axes):
        levels = np.tile(terms.use, (2, 1))
        levels[1, index] = axis.high if axis.standard(np.array(axis.stress.use)) <= 0 else axis.low
        at_use, under_test = model.response.log_lives(model.values, levels, 0.5).T
        if (under_test > at_use + 1e-9).any():
            names.append(axis.stress.name)
    return names


def rising_life(problem: Problem) -> list[Json]:
    """The risk that the planning values have a wrong sign."""
    belief = problem.belief
    names, where = stresses_that_lengthen_life(problem.model()), "By the planning values"
    if not names:
        extremes = belief.cases(belief.extreme_points()).first
        names, where = stresses_that_lengthen_life(problem.model(extremes)), "In part of the ranges"
    if not names:
        return []
    message = (
        f"{where}, life lengthens as {' or '.join(names)} moves from use into its test range, so that does not "
        "accelerate the test. Check the sign: in life ∝ stress^−n, the slope is −n."
    )
    return [risk(LIFE_RISES_WITH_STRESS, message)]
