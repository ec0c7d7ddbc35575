"""The chance that a test which is under way ends by showing the requirement."""

import math
from typing import Any

from scipy.special import ndtr

from altplan.engine.problems import read_requirement
from altplan.numerics import Array


def chance_from_fit(fit: Any, estimates: Any, covariance: Array, error_ratio: float) -> float | None:
    """In large samples, given the data so far: the estimate can still move by as much as its variance will fall.

    Args:
        estimates: The fit's `Models`, whose parameters have the `covariance`.
        error_ratio: The standard error at the end over that now. At 1 the test is over, and the chance is 0 or 1.
    """
    requirement = read_requirement(fit.scenario, fit.terms)
    if requirement is None or (bound := fit.lower_bound(requirement)) is None:
        return None
    [life], [gradient] = requirement.target.working(estimates)
    kept = min(error_ratio, 1.0)
    margin = life - kept * (life - bound) - requirement.limit
    movement = math.sqrt(gradient @ covariance @ gradient * (1 - kept**2))
    return float(ndtr(margin / movement)) if movement > 0 else float(margin >= 0)
