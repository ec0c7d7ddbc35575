"""The models of every kind of request. Each lives in its kind's folder, and is found through the catalog."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from altplan import catalog
from altplan.errors import InputError
from altplan.request import base, life, limits, plan, scenario
from altplan.request.base import nearest
from altplan.request.common import CriterionName, CriterionRequest, Replicates, Request, SpaceFilling
from altplan.request.data import Data, Loads
from altplan.request.goal import Goal

if TYPE_CHECKING:
    from altplan.kinds.compare.request import Compare, Contender, Truth
    from altplan.kinds.demonstrate.request import Demonstrate
    from altplan.kinds.evaluate.request import Evaluate
    from altplan.kinds.fit.request import Candidate, Fit, Predict
    from altplan.kinds.optimize.request import Optimize, Search
    from altplan.kinds.pareto.request import Pareto
    from altplan.kinds.replan.request import Remaining, Replan
    from altplan.kinds.sensitivity.request import Sensitivity
    from altplan.kinds.simulate.request import Simulate
    from altplan.kinds.size.request import Size

    REQUESTS: dict[str, type[Request]]

__all__ = [
    "REQUESTS",
    "Candidate",
    "Compare",
    "Contender",
    "CriterionName",
    "CriterionRequest",
    "Data",
    "Demonstrate",
    "Evaluate",
    "Fit",
    "Goal",
    "Judged",
    "Loads",
    "Optimize",
    "Pareto",
    "Predict",
    "Remaining",
    "Replan",
    "Replicates",
    "Request",
    "Search",
    "Sensitivity",
    "Simulate",
    "Size",
    "SpaceFilling",
    "Truth",
]

Judged = CriterionRequest


def request_model(kind: Any) -> type[Request]:
    """The request model of a kind in the catalog. Raises `InputError` for any other."""
    if not isinstance(kind, str) or kind not in catalog.KINDS:
        raise InputError("kind", f"is not known; {nearest(kind, catalog.KINDS)}")
    return catalog.part_of_kind(kind, "request")


def request_models() -> dict[str, type[Request]]:
    """The request model of each kind in the catalog."""
    return {kind: request_model(kind) for kind in catalog.KINDS}


def model_named(name: str) -> Any:
    """The model of this name in some kind's `request` module."""
    for package in catalog.KINDS.values():
        if model := getattr(import_module(f"{package}.request"), name, None):
            return model
    raise AttributeError(f"no kind of request has a model {name!r}")


def _load(name: str) -> Any:
    if name == "REQUESTS":
        return request_models()
    if name in __all__:
        return model_named(name)
    for module in (base, life, limits, plan, scenario):  # the release had their names here too
        if not name.startswith("_") and hasattr(module, name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # so that a type checker still knows a misspelt name
    __getattr__ = _load
