"""The OpenAPI document is valid and complete, and the API keeps to it whatever schemathesis sends."""

import json
import os
import re
from contextlib import closing

import jsonschema_rs
import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, reject, settings
from hypothesis.strategies import composite
from schemathesis.checks import not_a_server_error
from schemathesis.errors import InvalidSchema
from schemathesis.specs.openapi import checks

from altplan.request import read_file
from altplan_services import examples
from altplan_services.api import create_app
from altplan_services.api.context import Service
from altplan_workers.settings import Settings
from tests.service import released
from tests.service.harness import toy
from tests.service.harness.local import PILOT, Local
from tests.service.harness.processes import ROOT

pytestmark = pytest.mark.xdist_group("openapi")
FUZZING = settings(
    max_examples=int(os.environ.get("SCHEMATHESIS_EXAMPLES", 10)),  # of each operation; raise it for a deeper search
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture(scope="module")
def document():
    unused = Settings(database_url="sqlite:///unused", broker_url="redis+socket:///unused")
    with closing(Service(unused, loopback=True)) as service:
        return create_app(service).test_client().get("/openapi.json").json


def test_the_document_is_valid_openapi_3_1(document):
    assert document["openapi"] == "3.1.0"
    schemathesis.openapi.from_dict(document).validate()
    assert set(re.findall(r"#/components/schemas/(\w+)", str(document))) <= set(document["components"]["schemas"])


def test_every_route_is_in_the_document_and_on_the_api_page(document, start_local):
    rules = [rule for rule in start_local().app.url_map.iter_rules() if rule.rule.startswith("/v1/")]
    routes = {(m, re.sub("<(?:.*?:)?(.*?)>", r"{\1}", r.rule)) for r in rules for m in r.methods - {"HEAD", "OPTIONS"}}
    assert [(method, path) for method, path in routes if method.lower() not in document["paths"].get(path, ())] == []
    page = (ROOT / "docs/api.md").read_text()
    assert [(method, path) for method, path in routes if f"`{method} {path}`" not in page] == []


def test_the_examples_and_requests_that_name_stored_things_fit_the_document(document):
    validator = jsonschema_rs.Draft202012Validator({**document, "$ref": "#/components/schemas/JobRequest"})
    validator.validate({"kind": "evaluate", "scenario_id": "a", "plan_id": "b", "time_limit": 5})
    validator.validate({"kind": "fit", "scenario_id": "a", "data": {"dataset_id": "c", "dataset_version": 2}})
    assert not validator.is_valid({"kind": "fit", "scenario_id": "a", "data": {"file": "pilot.csv"}})
    for request in map(read_file, examples.by_name().values()):
        request.get("data", {}).pop("file", None)
        validator.validate(request)


def test_the_document_describes_a_jobs_result(document):
    validator = jsonschema_rs.Draft202012Validator(
        {**document, "$ref": "#/components/schemas/JobDetail/properties/result"}
    )
    replies = json.loads(released.replies_file("0001").read_text()).values()
    results = [reply["result"] for reply in replies if reply.get("result")]
    assert results
    for result in results:
        validator.validate(result)
        assert not validator.is_valid(result | {"metrics": {"standard_error": "small"}})


@pytest.fixture(scope="module")
def stocked(new_database, redis_server):
    """The real checks on PostgreSQL, the stricter database, with one of each thing for requests to find."""
    urls = new_database("postgresql"), redis_server.url
    settings = {"studies": "altplan.studies", "max_long_polls": 0, "webhook_hosts": "localhost"}
    with closing(Local(*urls)) as toys, closing(Local(*urls, **settings)) as api:
        recipient = api.post("/v1/recipients", {"url": "http://localhost/never-sent"}, 201)
        job = api.run({"kind": "optimize", "scenario": toy.SCENARIO})
        ids = {
            "jobs": job["id"],
            "plans": job["plan_id"],
            "scenarios": job["scenario_id"],
            "datasets": toys.dataset(PILOT),
            "recipients": recipient["id"],
            "deliveries": api.get("/v1/deliveries")["items"][0]["id"],
        }
        terms = {"scenario_id": ids["scenarios"], "dataset_id": ids["datasets"], "interval_seconds": 60}
        yield api, ids | {"schedules": toys.post("/v1/schedules", terms, 201)["id"]}


@composite
def cases(draw, operation, mode):
    try:
        return draw(operation.as_strategy(generation_mode=mode))
    except InvalidSchema:
        assert mode.is_negative  # to make bad input it mutates the schema, at times into one that it cannot draw from
        reject()


@pytest.mark.parametrize("mode", list(schemathesis.GenerationMode))
def test_no_request_gets_a_server_error_or_an_undocumented_answer(stocked, mode):
    api, ids = stocked
    statuses = set()

    def check(case):
        # Made-up ids would stop every request at a 404.
        if "id" in (case.path_parameters or {}) and case.method != "DELETE":
            case.path_parameters["id"] = ids[case.path.split("/")[2]]
        if isinstance(case.body, dict):
            case.body |= {key: ids[name] for name in ids if isinstance(case.body.get(key := f"{name[:-1]}_id"), str)}
        case.headers.pop("Authorization", None)
        response = case.call()
        statuses.add(response.status_code)
        is_unready = case.path == "/readyz" and response.status_code == 503  # no worker runs here
        case.validate_response(response, checks=CHECKS[is_unready:])

    for found in schemathesis.openapi.from_wsgi("/openapi.json", api.app).get_all_operations():
        operation = found.ok()
        if mode.is_positive or operation.body or operation.query:  # any text is a well-formed id
            FUZZING(given(cases(operation, mode))(check))()
    assert statuses >= ({200, 201, 404, 422} if mode.is_positive else {422})
