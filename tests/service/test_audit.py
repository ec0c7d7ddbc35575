"""The audit trail."""

import json

from sqlalchemy import func, select

from altplan_db import audit, teams
from altplan_db.tables import AuditEntry
from tests.service.harness import toy
from tests.service.harness.local import ROWS, Caller
from tests.service.test_command_line import altplan
from tests.service.test_teams import routes


def trail(caller, query=""):
    return caller.get(f"/v1/audit{query}")["items"][::-1]


def labelled(api, team, label):
    with api.database.write() as session:
        token, secret = teams.create_token(session, team, label)
    return token.id, Caller(api.app, secret)


def test_every_operation_that_changes_something_is_recorded_under_its_tokens_label(start_local, backend):
    api = start_local(backend, webhook_hosts="localhost")
    (token_id, lab), other, walked = labelled(api, "lab", "nightly"), api.team("other"), {("POST", "/v1/validate")}

    def does(action, method, rule, row_id="", body=None, status=200):
        before, path = trail(lab), rule.replace("<id>", row_id)
        reply = lab.call(method, path, body, status)
        *same, entry = trail(lab)
        assert (same, entry["action"], entry["token_label"], entry["token_id"]) == (before, action, "nightly", token_id)
        assert entry["subject_id"] in (row_id, reply and reply["id"])
        walked.add((method, rule))
        return entry["subject_id"]

    scenario = does("scenario.created", "POST", "/v1/scenarios", "", toy.SCENARIO, 201)
    does("scenario.revised", "POST", "/v1/scenarios/<id>/versions", scenario, toy.SCENARIO, 201)
    dataset = does("dataset.created", "POST", "/v1/datasets", "", {"rows": ROWS}, 201)
    does("dataset.revised", "POST", "/v1/datasets/<id>/versions", dataset, {"rows": ROWS, "mode": "append"}, 201)
    does("dataset.revised", "POST", "/v1/datasets/<id>/hints", dataset, {}, 201)
    recipient = does("recipient.created", "POST", "/v1/recipients", "", {"url": "http://localhost/never-sent"}, 201)
    does("recipient.secret_renewed", "POST", "/v1/recipients/<id>/secret", recipient)
    delivery = does("delivery.created", "POST", "/v1/recipients/<id>/test", recipient, status=202)
    does("delivery.retried", "POST", "/v1/deliveries/<id>/retry", delivery, status=202)
    does("recipient.deleted", "DELETE", "/v1/recipients/<id>", recipient, status=204)
    fit = does("job.created", "POST", "/v1/jobs", "", {"kind": "fit", "scenario_id": scenario}, 202)
    does("job.prioritized", "PUT", "/v1/jobs/<id>/priority", fit, {"priority": 1})
    does("job.cancelled", "POST", "/v1/jobs/<id>/cancel", fit)
    does("job.resumed", "POST", "/v1/jobs/<id>/resume", fit, status=202)
    terms = {"scenario_id": scenario, "dataset_id": dataset, "interval_seconds": 3600}
    schedule = does("schedule.created", "POST", "/v1/schedules", "", terms, 201)
    does("schedule.changed", "PUT", "/v1/schedules/<id>", schedule, terms)
    does("schedule.paused", "POST", "/v1/schedules/<id>/pause", schedule)
    does("schedule.resumed", "POST", "/v1/schedules/<id>/resume", schedule)
    does("schedule.fired", "POST", "/v1/schedules/<id>/run", schedule, status=201)
    api.work()
    does("scenario.revised", "POST", "/v1/scenarios/<id>/planning-values", scenario, {"job_id": fit}, 201)
    does("plan.deleted", "DELETE", "/v1/plans/<id>", lab.get("/v1/plans")["items"][0]["id"], status=204)
    does("schedule.deleted", "DELETE", "/v1/schedules/<id>", schedule, status=204)
    for job in lab.get("/v1/jobs")["items"]:
        does("job.deleted", "DELETE", "/v1/jobs/<id>", job["id"], status=204)
    does("dataset.deleted", "DELETE", "/v1/datasets/<id>", dataset, status=204)
    does("scenario.deleted", "DELETE", "/v1/scenarios/<id>", scenario, status=204)
    assert walked == {route for route in routes(api.app) if route[0] != "GET"}
    of_scenario = [(each["subject_name"], each["subject_version"]) for each in trail(lab, f"?subject_id={scenario}")]
    assert of_scenario == [("Adhesive bond", version) for version in (1, 2, 3, None)]
    assert [(each["actor"], each["action"]) for each in trail(other)] == [("operator", "token.created")]


def test_what_is_refused_or_repeated_leaves_no_entry(start_local):
    api = start_local()
    job_id, _ = (api.submit(headers={"Idempotency-Key": "once"}) for _ in range(2))
    api.delete(f"/v1/jobs/{job_id}", 409)
    assert [(each["actor"], each["action"]) for each in trail(api)] == [("anonymous", "job.created")]


def test_refused_tokens_are_counted_within_bounds_and_never_stored(api, monkeypatch):
    monkeypatch.setattr(audit, "REFUSALS_KEPT", 3)
    (token_id, leaver), stays, other = labelled(api, "lab", "laptop"), api.team("lab"), api.team("other")
    with api.database.write() as session:
        teams.revoke_token(session, token_id)
    for number in range(5):
        Caller(api.app, "altplan_mistyped").get("/v1/jobs", 401, environ_overrides={"REMOTE_ADDR": f"127.0.0.{number}"})
    for _ in range(62):
        leaver.get("/v1/jobs", 401)
    assert [(each["token_label"], each["times"]) for each in trail(stays, "?action=token.refused")] == [("laptop", 60)]
    assert trail(stays, "?action=token.revoked")[0]["subject_name"] == "laptop"
    assert trail(other, "?action=token.refused") == []
    with api.database.read() as session:
        assert session.scalar(select(func.count()).where(AuditEntry.team_id.is_(None))) == 3
        assert "altplan_" not in repr(session.execute(select(AuditEntry.__table__)).all())


def test_the_operator_sees_unknown_tokens(start_local, tmp_path):
    altplan("token", "create", "--data-dir", tmp_path)
    api = start_local(database_url=f"sqlite:///{tmp_path}/altplan.db")
    Caller(api.app, "altplan_mistyped").get("/v1/jobs", 401)
    (refusal,) = json.loads(altplan("token", "refusals", "--data-dir", tmp_path, "--json").stdout)
    assert (refusal["address"], refusal["token_id"]) == ("127.0.0.1", None)
    assert "unknown" in altplan("token", "refusals", "--data-dir", tmp_path).stdout
