"""Bad input is refused at submission, by the real checks, with the field at fault. Nothing is queued."""

import json

import pytest

from altplan import limits
from tests.service.harness.toy import SCENARIO

GOOD = {"kind": "optimize", "scenario": SCENARIO}


def with_test(**test):
    return {"scenario": SCENARIO | {"test": SCENARIO["test"] | test}}


@pytest.fixture
def api(start_local):
    api = start_local(studies="altplan.studies")
    yield api
    assert (api.get("/v1/jobs")["items"], api.get("/v1/scenarios")["items"]) == ([], [])


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"kind": "optimise"}, "kind", "optimize"),
        ({"sede": 1}, "sede", "seed"),
        ({"scenario": None}, "scenario", "required"),
        (with_test(units=-3), "scenario.test.units", "1"),
        (with_test(groups=limits.MAX_GROUPS + 1), "scenario.test.groups", str(limits.MAX_GROUPS)),
        ({"replicates": limits.MAX_REPLICATES + 1}, "replicates", str(limits.MAX_REPLICATES)),
        ({"search": {"population": limits.MAX_POPULATION + 1}}, "search.population", str(limits.MAX_POPULATION)),
        ({"seed": float("nan")}, "seed", "finite"),
        ({"scenario": SCENARIO | {"name": "a\0b"}}, "scenario.name", "NUL"),
        ({"scenario": SCENARIO | {"name": "\ud800"}}, "scenario.name", "Unicode"),
        ({"scenario_id": "0" * 32}, "scenario_id", "not both"),
        ({"scenario": None, "scenario_id": 5}, "scenario_id", "as text"),
        ({"scenario_version": 1}, "scenario_version", "scenario_id"),
        ({"time_limit": 10**9}, "time_limit", "at most"),
        ({"kind": "fit", "data": {"file": "pilot.csv"}}, "data.file", "opens no files"),
    ],
)
def test_a_field_at_fault(api, changes, field, words):
    for path in ("/v1/jobs", "/v1/validate"):
        assert words in api.refusal(path, GOOD | changes)[field]


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        ("", 400, "not valid JSON"),
        ('{"kind": ', 400, "line 1"),
        (b"\xff\xfe\xfd", 400, "not valid JSON"),
        ("[]", 422, "object"),
        ('{"seed": 1, "seed": 2}', 422, "twice"),
        ('{"seed": 1e999}', 422, "finite"),
        ('{"a":' * 40 + "1" + "}" * 40, 422, "nest"),
        ("[" * 100_000, 422, "nest"),
        (json.dumps({"kind": "x" * 2**20}), 413, "1,048,576 bytes"),
    ],
    ids=["empty", "cut off", "binary", "a list", "a key twice", "overflow", "deep", "very deep", "large"],
)
def test_a_body_at_fault(api, body, status, words):
    assert words in api.post("/v1/jobs", status=status, data=body, content_type="application/json")["detail"]


def test_a_scenario_is_checked_before_it_is_stored(api):
    assert list(api.refusal("/v1/scenarios", with_test(units=0)["scenario"])) == ["scenario.test.units"]


def test_a_good_request_validates_without_being_queued(api):
    assert api.post("/v1/validate", {"scenario": SCENARIO}) == {"kind": "optimize"}


@pytest.mark.parametrize("query", ["limit=0", "limit=201", "state=done", "cursor=%00", "stat=failed"])
def test_a_query_at_fault(api, query):
    assert [error["field"] for error in api.get(f"/v1/jobs?{query}", 422)["errors"]] == [query.partition("=")[0]]


def test_wrong_types_methods_and_paths_are_problems_too(api):
    api.post("/v1/jobs", status=415, data=json.dumps(GOOD), content_type="text/plain")
    api.call("PUT", "/v1/jobs", status=405)
    assert "POST" in api.headers["Allow"]
    api.get("/v1/nothing", 404)
    api.get("/v1/jobs/%00", 404)
