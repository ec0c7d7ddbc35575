"""The request format, as typed models. They check form; what needs mathematics is checked by `studies.prepare`."""

from typing import Any

from pydantic.json_schema import models_json_schema

from altplan.errors import InputError
from altplan.request.base import nearest, parse
from altplan.request.files import read_file, read_text
from altplan.request.kinds import (
    REQUESTS,
    Compare,
    Evaluate,
    Fit,
    Optimize,
    Pareto,
    Replan,
    Request,
    Sensitivity,
    Simulate,
    Size,
)
from altplan.request.life import Life
from altplan.request.plan import Plan
from altplan.request.scenario import Scenario, Stress, Target, Test
from altplan.rounds import Json

KINDS = tuple(REQUESTS)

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


def parse_scenario(given: Any) -> Scenario:
    return parse(Scenario, given, "scenario")


def parse_request(given: Any) -> Request:
    if isinstance(given, Request):
        return given
    if not isinstance(given, dict):
        raise InputError("", "a request is a block of keys and values, with at least `scenario`")
    kind = given.get("kind", "optimize")
    if kind not in KINDS:
        raise InputError("kind", f"is not known; {nearest(kind, KINDS)}")
    return parse(REQUESTS[kind], given)


def request_schema() -> Json:
    """The JSON Schema of a request of any kind."""
    references, definitions = models_json_schema([(kind, "validation") for kind in REQUESTS.values()])
    for kind in REQUESTS.values():
        if kind is not Optimize:
            definitions["$defs"][kind.__name__]["required"].append("kind")
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "altplan request",
        "oneOf": list(references.values()),
        **definitions,
    }
