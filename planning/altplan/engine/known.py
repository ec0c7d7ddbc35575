"""What follows from taking an acceleration as known, when the truth may be otherwise.

Being known belongs to the analysis, not to the product. So a truth is judged with the same stresses known as the plan
assumed, however it was stated; and an assumed value that is wrong is a bias, which no number of units removes.
"""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import null_space

from altplan.design.problem import Problem
from altplan.engine.problems import with_life
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.search.passing import chance_at, errors
from altplan.stress.profiles import Design


def analysed_like(truth: Problem, assumed: Problem) -> Json:
    """The true life, with those stresses known that are known in `assumed`, at their true values."""
    if truth.terms.known.keys() == assumed.terms.known.keys():
        return truth.belief.values.to_dict()
    return _holding(truth, dict.fromkeys(assumed.terms.known))


def fitted_like(truth: Problem, assumed: Problem) -> Json:
    """A life of the true form, which holds what is known in `assumed` at the values assumed."""
    if truth.terms.known == assumed.terms.known:
        return truth.belief.values.to_dict()
    return _holding(truth, assumed.terms.known)


def systematic_error(scenario: Scenario, truth: Problem, assumed: Problem, design: Design) -> Json:
    """How far the estimate tends to fall from the truth for holding the assumed values; nothing if none is known.

    `systematic_error` is the estimate over the truth, less 1, and `systematic_difference` is on the scale of the
    standard error. The fit tends to the model with the assumed values that is nearest to the truth in the metric of
    the plan's information. That is exact where each known stress has one level, and else holds to first order.
    Under a requirement, it also gives the `pass_probability` of an estimate with that bias.
    """
    known = assumed.terms.known
    if not known:
        return {}
    free = with_life(scenario, truth, _holding(truth, {}))
    models, terms, target = free.belief.centre.first, free.terms, free.target
    columns = [terms.column_of(terms.stress_names.index(name)) for name in known]
    if None in columns or (scenario.life and models.shape_varies):
        return {}
    by_stress = [free.response.coefficient_contrasts(models, column or 0) for column in columns]
    contrasts, values = np.vstack(by_stress), np.repeat(list(known.values()), len(by_stress[0]))
    information = np.einsum("r,rij->ij", design.units, free.response.information(models, design)[0])
    forced, others = np.linalg.lstsq(contrasts, values - contrasts @ models.parameters[0])[0], null_space(contrasts)
    following = others @ np.linalg.lstsq(others.T @ information @ others, others.T @ information @ forced)[0]
    tended_to = models.with_parameters(models.parameters + forced - following)
    true, found = target.value(models), target.value(tended_to)
    biased = {}
    if free.requirement:
        distance = free.requirement.margins(tended_to) / errors(truth, design, truth.belief.centre)
        biased["pass_probability"] = float(chance_at(truth, distance)[0])
    return biased | {
        "systematic_error": float((target.natural(found) / target.natural(true))[0] - 1),
        "systematic_difference": float((target.link.reported(found) - target.link.reported(true))[0]),
    }


def unbiased_share(metrics: Json) -> float:
    """The share of the mean squared error that is variance."""
    return metrics["variance"] / (metrics["variance"] + metrics.get("systematic_difference", 0.0) ** 2)


def _holding(truth: Problem, known: Mapping[str, float | None]) -> Json:
    return truth.belief.values.describe_holding(truth.belief.centre.first, known)
