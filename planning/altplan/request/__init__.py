"""The request format, as typed models. They check form; what needs mathematics is checked by `studies.prepare`."""

from typing import TYPE_CHECKING, Any

from pydantic.json_schema import models_json_schema

from altplan import catalog
from altplan.errors import InputError
from altplan.request.base import nearest as nearest
from altplan.request.base import parse
from altplan.request.common import CriterionRequest, Request, SpaceFilling
from altplan.request.data import Data
from altplan.request.degradation import Degradation
from altplan.request.files import read_file, read_text
from altplan.request.goal import Goal
from altplan.request.kinds import model_named, request_model, request_models
from altplan.request.life import Acceleration, Life, Mode, Percentile, Prior, Range, Uncertainty
from altplan.request.plan import Group, Inspection, Plan, Portion, Profile, Ramp, Step
from altplan.request.scenario import Costs, OneShot, Removal, Scenario, Side, Stress, Test
from altplan.request.target import Requirement, Target
from altplan.request.use import FleetPart, Phase
from altplan.rounds import Json

if TYPE_CHECKING:
    from altplan.request.kinds import (
        Candidate,
        Compare,
        Contender,
        Demonstrate,
        Evaluate,
        Fit,
        Optimize,
        Pareto,
        Predict,
        Remaining,
        Replan,
        Search,
        Sensitivity,
        Simulate,
        Size,
        Truth,
    )

    REQUESTS: dict[str, type[Request]]
    KINDS: tuple[str, ...]

__all__ = [
    "KINDS",
    "Acceleration",
    "Candidate",
    "Compare",
    "Contender",
    "Costs",
    "CriterionRequest",
    "Data",
    "Degradation",
    "Demonstrate",
    "Evaluate",
    "Fit",
    "FleetPart",
    "Goal",
    "Group",
    "Inspection",
    "Life",
    "Mode",
    "OneShot",
    "Optimize",
    "Pareto",
    "Percentile",
    "Phase",
    "Plan",
    "Portion",
    "Predict",
    "Prior",
    "Profile",
    "Ramp",
    "Range",
    "Remaining",
    "Removal",
    "Replan",
    "Request",
    "Requirement",
    "Scenario",
    "Search",
    "Sensitivity",
    "Side",
    "Simulate",
    "Size",
    "SpaceFilling",
    "Step",
    "Stress",
    "Target",
    "Test",
    "Truth",
    "Uncertainty",
    "parse_request",
    "parse_scenario",
    "read_file",
    "read_text",
    "request_schema",
]


def _load(name: str) -> Any:
    if name == "KINDS":
        return tuple(catalog.KINDS)
    if name == "REQUESTS":
        return request_models()
    if name in __all__:
        return model_named(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def parse_scenario(given: Any) -> Scenario:
    """The typed scenario of a dict. Raises `InputError`."""
    return parse(Scenario, given, "scenario")


def parse_request(given: Any) -> Request:
    """The typed request of a dict, by its `kind`. Raises `InputError`."""
    if isinstance(given, Request):
        return given
    if not isinstance(given, dict):
        raise InputError("", "a request is a block of keys and values, with at least `scenario`")
    return parse(request_model(given.get("kind", catalog.DEFAULT_KIND)), given)


def request_schema() -> Json:
    """The JSON Schema of a request of any kind."""
    models = request_models()
    references, definitions = models_json_schema([(model, "validation") for model in models.values()])
    for kind, model in models.items():
        if kind != catalog.DEFAULT_KIND:
            name = references[model, "validation"]["$ref"].rpartition("/")[-1]
            definitions["$defs"][name]["required"].append("kind")
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "altplan request",
        "oneOf": list(references.values()),
        **definitions,
    }


if not TYPE_CHECKING:  # so that a type checker still knows a misspelt name
    __getattr__ = _load
