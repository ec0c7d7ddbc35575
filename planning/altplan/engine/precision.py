"""The large-sample precision of a plan."""

from functools import partial

import numpy as np

from altplan.belief import Ranges
from altplan.belief.cases import Cases
from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.engine.passing import pass_metrics
from altplan.numerics import Array
from altplan.rounds import Json
from altplan.search.worst import worst_in
from altplan.stress.profiles import Design


def precision(problem: Problem, design: Design) -> Json:
    """At the planning values; averaged over a prior; under ranges, at their centre, with the worst anywhere in them."""
    belief, target = problem.belief, problem.target
    cases, weights = belief.expected
    variances = np.exp(_log_variances(problem, design, cases))
    working_error = np.sqrt(variances / target.link_derivative(cases.gather(target.value)) ** 2 @ weights)
    working = target.value(belief.centre.first)
    metrics = {
        "estimate": float(target.natural(working)[0]),
        "interval": target.interval(working, working_error),
        **_spread(float(variances @ weights), float(target.log_bounds_ratio(working, working_error)[0])),
        **_determinant(problem, design, cases, weights),
        **pass_metrics(problem, design),
    }
    if isinstance(belief, Ranges):
        variance = np.exp(worst_in(belief, partial(_log_variances, problem, design)).loss)
        log_ratio = np.exp(worst_in(belief, partial(_log_widths, problem, design)).loss)
        metrics |= {f"worst_{key}": value for key, value in _spread(float(variance), float(log_ratio)).items()}
    return metrics


def _log_variances(problem: Problem, design: Design, cases: Cases) -> Array:
    """By case, on the user's scale."""
    return Objective(problem, 0.0, cases).losses(design)


def _log_widths(problem: Problem, design: Design, cases: Cases) -> Array:
    """By case, the log of the interval's width, which is the log of its bounds ratio."""
    target = problem.target
    working = cases.gather(target.value)
    errors = np.exp(_log_variances(problem, design, cases) / 2) / target.link_derivative(working)
    return np.log(np.maximum(target.log_bounds_ratio(working, errors), 1e-300))


def _spread(variance: float, log_bounds_ratio: float) -> Json:
    spread = {"variance": variance, "standard_error": variance**0.5}
    if (ratio := float(np.exp(log_bounds_ratio))) < np.inf:
        spread["bounds_ratio"] = ratio
    return spread


def _determinant(problem: Problem, design: Design, cases: Cases, weights: Array) -> Json:
    """Of one unit's average information on the user's coefficients and sigma; under a prior, its geometric mean."""
    models = cases.first
    logs = -models.size * (Objective(problem, 1.0, cases).losses(design) + np.log(design.units.sum()))
    logs -= 2 * problem.response.log_jacobian(models)
    value = float(np.exp(logs @ weights))
    return {"determinant": value} if 0 < value < np.inf else {}
