"""Whether any test can have a wanted chance of passing."""

import math

from altplan.belief import Ranges
from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.figures import percent
from altplan.request import Scenario
from altplan.search.worst import worst_in
from altplan.wording import required_life_label, time_text, values_text

_FIELD = "goal.pass_probability"


def require_reachable(scenario: Scenario, problem: Problem, wanted: float) -> None:
    """InputError, with the cause, if the size of the test is not what decides."""
    requirement, belief = problem.requirement, problem.belief
    if requirement is None:
        raise InputError("scenario.requirement", f"is required with {_FIELD}: what is the test to show?")
    if wanted <= (risk := requirement.target.tail) + 1e-9:
        raise InputError(_FIELD, f"must be above {risk:.3g}, the chance of a product that only just misses")
    cases, weights = belief.finely_expected
    margins, where = cases.gather(requirement.margins), "by the planning values"
    if len(cases) > 1:
        if (share := float((margins > 0) @ weights)) > wanted:
            return
        message = f"by the priors the product meets the requirement with a chance of {percent(share)}"
        raise InputError(_FIELD, f"cannot be reached: {message}, and a larger test tends to that; ask for less")
    margin = float(margins[0])
    if isinstance(belief, Ranges):
        worst = worst_in(belief, lambda own: -own.gather(requirement.margins))
        margin, where = -worst.loss, f"in part of the ranges ({values_text(scenario, belief.describe(worst.point))})"
    if margin <= 1e-9:
        life, least = (time_text(scenario, math.exp(requirement.limit + each), 4) for each in (margin, 0))
        raise InputError(
            _FIELD,
            f"cannot be reached by a test of any size: {where} the {required_life_label(scenario)} is {life}, which is "
            f"not above the {least} required; improve the product, or ease the requirement",
        )
