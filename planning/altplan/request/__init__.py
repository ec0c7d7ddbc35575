"""The request format, as typed models. They check form; what needs mathematics is checked by `studies.prepare`."""

from typing import TYPE_CHECKING, Any

from pydantic.json_schema import models_json_schema

from altplan import catalog
from altplan.errors import InputError
from altplan.request.base import nearest, parse
from altplan.request.common import Request
from altplan.request.files import read_file, read_text
from altplan.request.kinds import model_named, request_models
from altplan.request.life import Life
from altplan.request.plan import Plan
from altplan.request.scenario import Scenario, Stress, Target, Test
from altplan.rounds import Json

if TYPE_CHECKING:
    from altplan.request.kinds import REQUESTS as REQUESTS
    from altplan.request.kinds import Compare, Evaluate, Fit, Optimize, Pareto, Replan, Sensitivity, Simulate, Size

    KINDS: tuple[str, ...]

__all__ = [
    "KINDS",
    "Compare",
    "Evaluate",
    "Fit",
    "Life",
    "Optimize",
    "Pareto",
    "Plan",
    "Replan",
    "Request",
    "Scenario",
    "Sensitivity",
    "Simulate",
    "Size",
    "Stress",
    "Target",
    "Test",
    "parse_request",
    "parse_scenario",
    "read_file",
    "read_text",
    "request_schema",
]


def __getattr__(name: str) -> Any:
    if name == "KINDS":
        return tuple(catalog.KINDS)
    if name == "REQUESTS":
        return request_models()
    if name in __all__:
        return model_named(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def parse_scenario(given: Any) -> Scenario:
    return parse(Scenario, given, "scenario")


def parse_request(given: Any) -> Request:
    if isinstance(given, Request):
        return given
    if not isinstance(given, dict):
        raise InputError("", "a request is a block of keys and values, with at least `scenario`")
    kind = given.get("kind", catalog.DEFAULT_KIND)
    if not isinstance(kind, str) or kind not in catalog.KINDS:
        raise InputError("kind", f"is not known; {nearest(kind, catalog.KINDS)}")
    return parse(catalog.part_of_kind(kind, "request"), given)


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
