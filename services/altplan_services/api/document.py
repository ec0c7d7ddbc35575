"""The OpenAPI document. Requests, scenarios and results are described by the library's own JSON Schema."""

import json
from typing import Any

from flask import has_request_context
from flask_openapi import APIBlueprint, OpenAPI
from pydantic import BaseModel

import altplan
from altplan.request import Scenario, request_schema
from altplan.results.schema import result_schema
from altplan.rounds import Json
from altplan_db.jobs import MAX_PRIORITY
from altplan_services.api import problems, proxies

_SCHEMAS = "#/components/schemas/"
_BODIES: list[type[BaseModel]] = []
_REFUSALS = {
    400: "The body cannot be read.",
    401: "The token is missing, unknown or revoked.",
    403: "A server with no token was asked by another web page, or through a proxy.",
    404: "There is no such thing, or it is another team's.",
    409: "The thing is not in a state that allows this.",
    413: "The body is too large.",
    415: "The body is of the wrong type.",
    422: "A field is at fault; `errors` names it.",
    429: "The team has too many unfinished jobs; see `Retry-After`.",
    503: "The database is not answering; see `Retry-After`.",
}
_SERVICE_FIELDS = {
    "scenario_id": {"type": "string", "description": "A stored scenario, in place of `scenario`."},
    "scenario_version": {"type": "integer", "minimum": 1, "description": "By default the newest."},
    "plan_id": {"type": "string", "description": "A stored plan, in place of `plan`."},
    "time_limit": {"type": "number", "exclusiveMinimum": 0, "description": "Seconds of worker time."},
    "priority": {
        "type": "integer",
        "minimum": -MAX_PRIORITY,
        "maximum": MAX_PRIORITY,
        "description": "Higher goes first, within a team. By default 0.",
    },
}


def refusals(*statuses: int) -> dict[Any, Any]:
    content = {problems.MEDIA_TYPE: {"schema": {"$ref": f"{_SCHEMAS}Problem"}}}
    return {status: {"description": _REFUSALS[status], "content": content} for status in statuses}


def resource(name: str) -> APIBlueprint:
    """A blueprint under /v1 whose operations need a team, and are named after their functions."""
    return APIBlueprint(
        name,
        __name__,
        url_prefix="/v1",
        abp_tags=[{"name": name}],
        abp_security=[{"token": []}, {}],
        abp_responses=refusals(401, 403, 404, 422, 503),
        operation_id_callback=lambda *, name, **_: name,
    )


def takes(schema: str | type[BaseModel], form: type[BaseModel] | None = None) -> Json:
    """Describes a body that the handler reads itself: JSON, and perhaps a multipart form as well."""

    def described(item: str | type[BaseModel]) -> Json:
        if not isinstance(item, str):
            _BODIES.append(item)
        return {"schema": {"$ref": _SCHEMAS + (item if isinstance(item, str) else item.__name__)}}

    content = {"application/json": described(schema)} | ({"multipart/form-data": described(form)} if form else {})
    return {"required": True, "content": content}


BODY_REFUSALS = refusals(400, 413, 415)


class Application(OpenAPI):
    def __init__(self) -> None:
        super().__init__(
            "altplan_services",
            info={"title": "altplan", "version": altplan.__version__, "description": "Plan accelerated life tests."},
            security_schemes={"token": {"type": "http", "scheme": "bearer"}},
            validation_error_model=problems.Problem,
            validation_error_callback=problems.invalid_parameters,
            static_folder=None,
        )
        self.openapi_version = "3.1.0"
        self.config["SWAGGER_CONFIG"] = {"validatorUrl": None}  # or the page would call on another host
        self.add_url_rule("/openapi.json", "openapi_document", lambda: self.api_doc)

    @property
    def api_doc(self) -> Json:
        """The document, which under a proxy's prefix names that as its server."""
        prefix = proxies.prefix() if has_request_context() else ""
        return super().api_doc | ({"servers": [{"url": prefix}]} if prefix else {})

    def generate_spec_json(self) -> None:
        super().generate_spec_json()
        schemas = self.spec_json["components"]["schemas"]
        for model in _BODIES:
            _add(schemas, model.__name__, model.model_json_schema())
        _add(schemas, "Scenario", Scenario.model_json_schema())
        _add(schemas, "JobRequest", _with_service_fields(request_schema()))
        _add(schemas, "JobResult", result_schema())
        _describe(schemas["JobDetail"], "result", "JobResult")
        _describe(schemas["StoredPlan"], "plan", "ResultPlan")
        _describe(schemas["StoredPlan"], "metrics", "ResultFinalMetrics")  # those of a re-plan may be empty


def _describe(view: Json, field: str, name: str) -> None:
    """Name the schema of a field that the API passes on unchecked, so that what another version stored still opens."""
    described = view["properties"][field]
    for form in described.get("anyOf", [described]):
        if form["type"] == "object":
            form["$ref"] = _SCHEMAS + name


def _add(schemas: Json, name: str, schema: Json) -> None:
    schema = json.loads(json.dumps(schema).replace("#/$defs/", _SCHEMAS))
    schemas.update(schema.pop("$defs", {}))
    schemas[name] = {key: value for key, value in schema.items() if key not in ("$schema", "$id")}


def _with_service_fields(schema: Json) -> Json:
    """Over HTTP, a stored thing may stand in for one written out."""
    schema = json.loads(json.dumps(schema))
    for part in (schema, *schema.get("$defs", {}).values()):
        fields = part.get("properties", {})
        added = ["scenario_id", "scenario_version", "time_limit", "priority"] if "scenario" in fields else []
        added += ["plan_id"] if "plan" in fields else []
        fields.update({name: _SERVICE_FIELDS[name] for name in added})
        if "dataset_id" in fields:
            fields.pop("file", None)
            fields["dataset_version"] = _SERVICE_FIELDS["scenario_version"]
        if added and "required" in part:
            part["required"] = [name for name in part["required"] if name not in ("scenario", "plan")]
    return schema
