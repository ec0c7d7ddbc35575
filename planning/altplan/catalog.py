"""The names that a request may use, and where each is implemented. A new part is one file and one line here.

Parts are named by text so that a request can be checked, and `--help` shown, without loading the numerical code.
"""

from pkgutil import resolve_name
from typing import Any

DISTRIBUTIONS = {
    "weibull": "altplan.distributions.weibull:Weibull",
    "lognormal": "altplan.distributions.lognormal:Lognormal",
    "exponential": "altplan.distributions.weibull:Exponential",
    "loglogistic": "altplan.distributions.loglogistic:Loglogistic",
    "gamma": "altplan.distributions.gamma:Gamma",
    "birnbaum_saunders": "altplan.distributions.birnbaum_saunders:BirnbaumSaunders",
}

CRITERIA = {
    "variance": "altplan.criteria.variance:Variance",
    "determinant": "altplan.criteria.determinant:Determinant",
    "rmse": "altplan.criteria.rmse:Rmse",
    "exact_variance": "altplan.criteria.exact_variance:ExactVariance",
    "space_filling": "altplan.criteria.space_filling:SpaceFilling",
}


def load(parts: dict[str, str], name: str) -> Any:
    return resolve_name(parts[name])
