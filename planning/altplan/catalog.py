"""The names that a request may use, and where each is implemented. A new part is one file and one line here.

Parts are named by text so that a request can be checked, and `--help` shown, without loading the numerical code.
"""

from pkgutil import resolve_name
from typing import Any

KINDS = {
    "optimize": "altplan.kinds.optimize",
    "evaluate": "altplan.kinds.evaluate",
    "simulate": "altplan.kinds.simulate",
    "size": "altplan.kinds.size",
    "compare": "altplan.kinds.compare",
    "sensitivity": "altplan.kinds.sensitivity",
    "pareto": "altplan.kinds.pareto",
    "fit": "altplan.kinds.fit",
    "replan": "altplan.kinds.replan",
    "demonstrate": "altplan.kinds.demonstrate",
}
"""Each is a package, whose modules `request`, `study`, `result` and `view` name their part in capitals."""

DEFAULT_KIND = "optimize"
"""Of a request that names none."""

RESPONSES = {
    "life": "altplan.responses.lifetime.reading:LifetimeReader",
    "degradation": "altplan.responses.degradation.reading:DegradationReader",
}
"""By the block of a scenario that states it."""

RELATIONSHIPS = {
    "linear": "altplan.stress.relationships:Linear",
    "power": "altplan.stress.relationships:Power",
    "sqrt": "altplan.stress.relationships:SquareRoot",
    "arrhenius": "altplan.stress.relationships:Arrhenius",
    "eyring": "altplan.stress.relationships:Eyring",
    "reciprocal": "altplan.stress.relationships:Reciprocal",
    "logit": "altplan.stress.relationships:Logit",
    "category": "altplan.stress.relationships:Category",
}

DISTRIBUTIONS = {
    "weibull": "altplan.responses.lifetime.distributions.weibull:Weibull",
    "lognormal": "altplan.responses.lifetime.distributions.lognormal:Lognormal",
    "exponential": "altplan.responses.lifetime.distributions.weibull:Exponential",
    "loglogistic": "altplan.responses.lifetime.distributions.loglogistic:Loglogistic",
    "gamma": "altplan.responses.lifetime.distributions.gamma:Gamma",
    "birnbaum_saunders": "altplan.responses.lifetime.distributions.birnbaum_saunders:BirnbaumSaunders",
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


def part_of_kind(kind: str, part: str) -> Any:
    """A kind's `request`, `study`, `result` or `view`. Each loads alone, so that a request needs no numerics."""
    return resolve_name(f"{KINDS[kind]}.{part}:{part.upper()}")
