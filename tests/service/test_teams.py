"""Who is let in, and what each team can see."""

import re

import pytest
from sqlalchemy import select

from altplan_db import teams
from altplan_db.tables import Token
from tests.service.harness import toy
from tests.service.harness.local import ROWS, Caller


def routes(app):
    """Method and path of every operation under /v1, from the route table."""
    rules = [rule for rule in app.url_map.iter_rules() if rule.rule.startswith("/v1/")]
    return sorted((method, rule.rule) for rule in rules for method in rule.methods - {"HEAD", "OPTIONS"})


@pytest.fixture
def api(start_local, backend):
    return start_local(backend, webhook_hosts="localhost")


def one_of_each(api, owner):
    recipient_id = owner.post("/v1/recipients", {"url": "http://localhost/never-sent"}, 201)["id"]
    schedule = owner.schedule()
    job_id = owner.submit()
    api.work()
    return {
        "scenarios": schedule["scenario_id"],
        "datasets": schedule["dataset_id"],
        "schedules": schedule["id"],
        "jobs": job_id,
        "plans": owner.job(job_id)["plan_id"],
        "recipients": recipient_id,
        "deliveries": owner.get("/v1/deliveries")["items"][0]["id"],
    }


def test_another_teams_id_is_a_404_on_every_route(api):
    owner, other = api.team("owner"), api.team("other")
    ids = one_of_each(api, owner)
    walked = [(method, rule) for method, rule in routes(api.app) if "<id>" in rule]
    assert {rule.split("/")[2] for _, rule in walked} == set(ids)

    def path(rule, row_id=None):
        return re.sub("<.*?>", "1", rule.replace("<id>", row_id or ids[rule.split("/")[2]]))

    before = {name: owner.get(f"/v1/{name}") for name in ids}
    for method, rule in walked:
        unknown = other.call(method, path(rule, "f" * 32), {}, 404)
        assert other.call(method, path(rule), {}, 404) == unknown, (method, rule)
    assert {name: owner.get(f"/v1/{name}") for name in ids} == before
    assert [other.get(f"/v1/{name}")["items"] for name in ids] == [[]] * len(ids)
    # The same paths are good ones for their owner.
    for method, rule in walked:
        if method == "GET" and rule.rpartition("/")[2] in ("<id>", "<number>"):
            owner.get(path(rule))


def test_another_teams_id_is_a_404_in_a_body_and_finds_nothing_as_a_filter(api):
    owner, other = api.team("owner"), api.team("other")
    ids, own = one_of_each(api, owner), one_of_each(api, other)
    for request in (
        {"scenario_id": ids["scenarios"]},
        toy.request() | {"plan_id": ids["plans"]},
        toy.request() | {"plans": [{"plan_id": ids["plans"]}]},
        toy.request() | {"data": {"dataset_id": ids["datasets"]}},
    ):
        other.post("/v1/jobs", request, 404)
        other.post("/v1/validate", request, 404)
        owner.post("/v1/validate", request)
    for scenario, dataset in ((ids, own), (own, ids)):
        terms = {"scenario_id": scenario["scenarios"], "dataset_id": dataset["datasets"], "interval_seconds": 60}
        other.post("/v1/schedules", terms, 404)
        other.call("PUT", f"/v1/schedules/{own['schedules']}", terms, 404)
    other.post(f"/v1/scenarios/{own['scenarios']}/planning-values", {"job_id": ids["jobs"]}, 404)
    for name in ("jobs", "plans", "schedules"):
        assert other.get(f"/v1/{name}?scenario_id={ids['scenarios']}")["items"] == []
    # Both teams ran the same scenario, and each has its own copy.
    assert other.job(own["jobs"])["scenario_id"] != owner.job(ids["jobs"])["scenario_id"]


def test_once_a_token_exists_every_route_asks_for_one(start_local):
    api = start_local()
    api.team("first")
    for caller in (api, Caller(api.app, "altplan_wrong")):
        for method, rule in [*routes(api.app), ("GET", "/metrics")]:
            caller.call(method, re.sub("<.*?>", "1", rule), status=401)
            assert caller.headers["WWW-Authenticate"].startswith("Bearer")
    api.get("/healthz")


def test_a_token_is_stored_hashed_and_revoking_the_last_one_keeps_the_server_closed(api):
    with api.database.write() as session:
        token, secret = teams.create_token(session, "lab")
        assert secret.removeprefix("altplan_") not in repr(session.execute(select(Token.__table__)).all())
    caller = Caller(api.app, secret)
    assert caller.get("/v1/team") == {"name": "lab", "tokens_required": True}
    with api.database.write() as session:
        teams.revoke_token(session, token.id)
    caller.get("/v1/jobs", 401)
    api.get("/v1/jobs", 401)


def test_what_was_made_before_the_first_token_belongs_to_the_default_team(api):
    dataset_id = api.dataset(ROWS)
    assert api.team("default").get(f"/v1/datasets/{dataset_id}")["id"] == dataset_id


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8000", "Origin": "http://127.0.0.1:8000", "Sec-Fetch-Site": "same-origin"}, 202),
        ({"Host": "[::1]:8000"}, 202),
        ({"Host": "elsewhere.example"}, 403),
        ({"Host": "localhost.elsewhere.example", "Origin": "http://localhost.elsewhere.example"}, 403),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "http://localhost:3000"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_a_server_with_no_token_takes_nothing_from_other_web_pages(start_local, headers, status):
    api = start_local()
    api.post("/v1/jobs", toy.request(), status, headers=headers)
    assert len(api.get("/v1/jobs")["items"]) == (status == 202)


def test_a_server_beyond_loopback_is_never_open(start_local):
    assert "altplan token create" in start_local(loopback=False).get("/v1/jobs", 401)["detail"]
