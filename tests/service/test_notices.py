"""Notices: what causes them, where they may go, and how they get there."""

import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest
from aiosmtpd.smtp import AuthResult
from sqlalchemy import update
from standardwebhooks import Webhook, WebhookVerificationError
from werkzeug.wrappers import Response

from altplan.rounds import Finished
from altplan_db import deliveries, leases, outcomes, sweeps
from altplan_db.leases import Holder
from altplan_db.outcomes import Refusal
from altplan_db.tables import Delivery
from altplan_services import web
from altplan_workers.notices import webhook
from altplan_workers.notices.courier import Courier
from altplan_workers.settings import Settings, StartupError
from tests.service.harness import toy
from tests.service.harness.local import PILOT
from tests.service.harness.processes import ALTPLAN, PATIENCE, Process, environment, eventually
from tests.service.harness.receivers import Hook, certify, mail_server
from tests.service.test_schedules import fire, history

SENDER = "altplan@example.com"
FAILURE = Refusal({"type": "computation", "message": "The information is singular."})


@pytest.fixture
def hook():
    with Hook() as receiver:
        yield receiver


@pytest.fixture
def mailbox():
    with mail_server() as receiver:
        yield receiver


@pytest.fixture
def start(start_local, hook, mailbox):
    on = {"webhook_hosts": hook.host, "mail_url": f"smtp://127.0.0.1:{mailbox.port}", "mail_from": SENDER}
    return lambda backend="sqlite", **settings: start_local(backend, **on | settings)


def add(caller, **terms):
    return caller.post("/v1/recipients", terms, 201)


def success(units=300, duration=183, **more):
    group = {"stress": {"temperature": 120}, "units": units, "duration": duration, "expected_failures": time.time()}
    return Finished({"version": "0", "plan": {"groups": [group]}, "summary": "All is well.", **more})


def end_job(api, outcome):
    lease = leases.claim(api.database, Holder("worker", 600))
    with api.database.write() as session:
        outcomes.record(session, lease, outcome)
    return lease.job_id


def deliver(api, **settings):
    courier = Courier(api.database, api.settings.model_copy(update=settings))
    courier.dispatch()
    courier.wait(PATIENCE)


def listed(caller, query=""):
    return caller.get(f"/v1/deliveries{query}")["items"][::-1]


def let_time_pass(api):
    with api.database.write() as session:
        session.execute(update(Delivery).where(Delivery.due_at.is_not(None)).values(due_at=0))


def test_a_webhook_is_signed_and_only_its_own_team_hears(start, backend, hook):
    api = start(backend, public_url="https://plans.example.com/lab/")
    lab, other = api.team("lab"), api.team("other")
    secret = add(lab, url=f"{hook.url}?key=hush")["secret"]
    other.submit()
    end_job(api, success())
    job_id = lab.submit(toy.request() | {"scenario": toy.SCENARIO | {"name": "Löt\r\nX-Forged: 1"}})
    end_job(api, success())
    deliver(api)
    ((body, headers, path),) = hook.posts
    notice = Webhook(secret).verify(body, headers)
    assert (notice["type"], notice["data"]["name"], path) == ("job.succeeded", "Löt\r\nX-Forged: 1", "/hook?key=hush")
    assert notice["data"]["url"] == f"https://plans.example.com/lab/jobs/{job_id}"
    assert notice["data"]["plan_id"] == lab.job(job_id)["plan_id"]
    with pytest.raises(WebhookVerificationError):
        Webhook(secret).verify(body.replace(b"well", b"lost"), headers)
    assert [(each["id"], each["state"]) for each in listed(lab)] == [(headers["Webhook-Id"], "delivered")]
    assert listed(other) == []
    shown = json.dumps([lab.get(f"/v1/{name}") for name in ("recipients", "deliveries", "audit")])
    assert secret not in shown
    assert "hush" not in shown


def test_the_schedulers_process_sends_what_was_stored_while_it_was_away(start, hook, tmp_path):
    api = start()
    secret = add(api, url=hook.url)["secret"]
    job_id = api.run()["id"]
    process = Process([*ALTPLAN, "scheduler"], tmp_path / "log", env=environment() | api.settings.as_environment())
    try:
        eventually(lambda: listed(api, "?state=delivered"))
    finally:
        process.kill()
    assert Webhook(secret).verify(*hook.posts[0][:2])["data"]["job_id"] == job_id
    assert secret not in process.output()


def test_a_secret_is_shown_once_and_can_be_replaced(start, hook):
    api, keyed = start(), {"headers": {"Idempotency-Key": "once"}}
    first, repeat = (api.post("/v1/recipients", {"url": hook.url}, 201, **keyed) for _ in range(2))
    path = f"/v1/recipients/{first['id']}"
    assert repeat == first | {"secret": None} == api.get(path) | {"secret": None}
    assert "secret" not in api.get(path)
    api.post(f"{path}/test", status=202)
    renewed = api.post(f"{path}/secret")["secret"]
    deliver(api)
    assert Webhook(renewed).verify(*hook.posts[0][:2])["type"] == "recipient.test"
    with pytest.raises(WebhookVerificationError):
        Webhook(first["secret"]).verify(*hook.posts[0][:2])


def test_each_event_is_told_when_it_holds_and_to_those_who_want_it(start, hook):
    api = start()
    everything, few = add(api, url=hook.url), add(api, url=hook.url, events=["goal.met", "job.failed"])
    add(api, url=hook.url, all_jobs=False)
    refuted = [{"code": "planning_values_refuted", "message": ""}]
    for kind, outcome, news in (
        ("optimize", success(), []),
        ("optimize", success(), []),
        ("optimize", success(duration=90), ["plan.changed"]),
        ("replan", success(duration=83, goal={"met_now": False, "met_at_end": True}), []),
        ("replan", success(units=80, risks=refuted), ["planning_values.refuted", "plan.changed"]),
        ("replan", success(plan=None, goal={"met_now": True}), ["goal.met"]),
        ("evaluate", success(units=5), []),
    ):
        job_id = api.submit(toy.request() | {"kind": kind})
        end_job(api, outcome)
        told = listed(api, f"?job_id={job_id}&recipient_id={everything['id']}")
        assert [each["events"] for each in told] == [[event] for event in (*news, "job.succeeded")]
    api.post(f"/v1/jobs/{api.submit()}/cancel")
    api.submit()
    end_job(api, FAILURE)
    assert [each["events"] for each in listed(api, f"?recipient_id={few['id']}")] == [["goal.met"], ["job.failed"]]
    assert {each["recipient_id"] for each in listed(api)} == {everything["id"], few["id"]}


def test_a_real_replan_that_refutes_its_planning_values_and_meets_its_goal_says_so(start, mailbox):
    api = start(studies="altplan.studies")
    stored = {"scenario_id": api.scenario(), "dataset_id": api.dataset(PILOT), "cron": "0 6 * * mon"}
    terms = stored | {"options": {"goal": {"bounds_ratio": 100}, "seed": 1}, "notify": ["lab@example.com"]}
    job_id = fire(api, api.post("/v1/schedules", terms, 201))["job_id"]
    api.work()
    deliver(api)
    ((_, letter),) = mailbox.letters
    assert letter["Subject"] == "[altplan] The goal is met. The data refute the planning values: Adhesive bond"
    assert api.job(job_id)["result"]["summary"] in letter.get_content()
    assert f"Open: altplan jobs show {job_id}" in letter.get_content()


def test_a_notice_and_its_cause_are_stored_together_or_not_at_all(start, backend, hook):
    api = start(backend)
    add(api, url=hook.url)
    job_id = api.submit()
    lease = leases.claim(api.database, Holder("worker", 600))

    def die_before_the_commit():
        with api.database.write() as session:
            outcomes.record(session, lease, success())
            raise SystemExit

    with pytest.raises(SystemExit):
        die_before_the_commit()
    assert (api.job(job_id)["state"], listed(api)) == ("running", [])
    for _ in range(2):  # the second report is fenced off
        with api.database.write() as session:
            outcomes.record(session, lease, success())
    assert len(listed(api)) == 1


def test_a_job_that_the_scheduler_fails_is_told_of(start, hook):
    api = start()
    add(api, url=hook.url)
    api.submit(toy.request() | {"time_limit": 1e-9})
    lease = leases.claim(api.database, Holder("worker", 600))
    with api.database.write() as session:
        leases.renew(session, lease, seconds=2)
    sweeps.enforce_time_limits(api.database)
    assert [(each["events"], each["data"]["error"]["type"]) for each in listed(api)] == [(["job.failed"], "time_limit")]


def test_a_scheduled_run_that_fails_reads_so_and_tells_those_it_names(start, backend, hook, mailbox):
    api = start(backend)
    named = add(api, url=hook.url, all_jobs=False)["id"]
    add(api, email="LAB@example.com")
    schedule = api.schedule(interval_seconds=3600, notify=["lab@example.com", named])
    job_id = fire(api, schedule)["job_id"]
    end_job(api, FAILURE)
    deliver(api)

    def outcome():
        return [(each["outcome"], each["reason"]) for each in history(api, schedule)]

    assert outcome() == [("failed", "The information is singular.")]
    assert json.loads(hook.posts[0][0])["data"]["schedule_id"] == schedule["id"]
    ((to, letter),) = mailbox.letters
    assert (to, letter["Subject"]) == (["lab@example.com"], "[altplan] The job failed: Adhesive bond")
    assert "The information is singular." in letter.get_content()
    api.post(f"/v1/jobs/{job_id}/resume", status=202)
    assert outcome() == [("started", None)]
    api.post(f"/v1/jobs/{job_id}/cancel")
    assert outcome() == [("cancelled", None)]
    api.delete(f"/v1/recipients/{named}", 409)
    terms = {key: schedule[key] for key in ("scenario_id", "dataset_id", "interval_seconds")}
    assert api.call("PUT", f"/v1/schedules/{schedule['id']}", terms)["notify"] == schedule["notify"]
    other = api.team("other")
    own = {"scenario_id": other.scenario(), "dataset_id": other.dataset(), "notify": [named]}
    assert other.post("/v1/schedules", terms | own, 404)["detail"].startswith("notify")


def test_a_firing_that_keeps_being_refused_is_told_of_once(start):
    api = start()
    api.submit()
    plan_id = api.job(end_job(api, success()))["plan_id"]
    schedule = api.schedule(interval_seconds=3600, options={"plan_id": plan_id}, notify=["lab@example.com"])
    api.delete(f"/v1/plans/{plan_id}")
    reasons = [fire(api, schedule)["reason"] for _ in range(2)]
    assert [(each["events"], each["data"]["reason"]) for each in listed(api)] == [(["schedule.refused"], reasons[0])]


def test_attempts_back_off_keep_their_id_and_end(start, backend, hook):
    api = start(backend)
    api.post(f"/v1/recipients/{add(api, url=hook.url)['id']}/test", status=202)
    path = api.headers["Location"]
    hook.answers += [Response("private", 500)] * 11
    for pause in (5, 60, 300, 1_800, 7_200, 18_000, 36_000, 50_400, 72_000, 86_400):
        deliver(api)
        deliver(api)  # too early
        found = api.get(path)
        waits = datetime.fromisoformat(found["due_at"]) - datetime.fromisoformat(found["attempted_at"])
        assert (found["state"], found["error"]) == ("pending", "The receiver answered 500.")
        assert pause <= waits.total_seconds() <= 1.1 * pause + PATIENCE
        assert found["attempts"] == len(hook.posts)
        let_time_pass(api)
    deliver(api)
    assert [api.get(path)[key] for key in ("state", "attempts", "due_at")] == ["failed", 11, None]
    api.post(f"{path}/retry", status=202)
    deliver(api)
    assert [api.get(path)[key] for key in ("state", "error")] == ["delivered", None]
    assert len({(body, headers["Webhook-Id"]) for body, headers, _ in hook.posts}) == 1
    api.post(f"{path}/retry", status=409)


def test_racing_senders_send_each_notice_once_and_a_lost_attempt_is_made_again(start, backend, hook):
    api = start(backend)
    recipient_id = add(api, url=hook.url)["id"]
    ids = [api.post(f"/v1/recipients/{recipient_id}/test", status=202)["id"] for _ in range(8)]
    with api.database.write() as session:
        lost = deliveries.begin_attempt(session, *deliveries.lines_due(session, 1))
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(deliver, [api] * 3))
    assert sorted(headers["Webhook-Id"] for _, headers, _ in hook.posts) == ids[1:]
    let_time_pass(api)
    deliver(api)
    with api.database.write() as session:
        deliveries.end_attempt(session, lost, deliveries.Failure("A late report."))
    assert (len(hook.posts), {each["state"] for each in listed(api)}) == (8, {"delivered"})


def test_no_redirect_is_followed_and_gone_is_final(start, hook):
    api = start()
    api.post(f"/v1/recipients/{add(api, url=hook.url)['id']}/test", status=202)
    hook.answers += [Response(status=410), Response(status=307, headers={"Location": f"{hook.url}/moved"})]
    deliver(api)
    assert "Redirects are not followed" in listed(api)[0]["error"]
    let_time_pass(api)
    deliver(api)
    assert ([path for *_, path in hook.posts], listed(api)[0]["state"]) == (["/hook?"] * 2, "failed")


def test_a_receiver_that_hangs_holds_up_no_other(start, hook, mailbox):
    api = start()
    courier = Courier(api.database, api.settings)
    hook.is_open.clear()
    for terms, arrived in (({"url": hook.url}, hook.posts), ({"email": "lab@example.com"}, mailbox.letters)):
        api.post(f"/v1/recipients/{add(api, **terms)['id']}/test", status=202)
        courier.dispatch()
        eventually(arrived.copy)
    assert [listed(api)[0][key] for key in ("state", "error")] == ["pending", None]
    hook.is_open.set()
    courier.wait(PATIENCE)


def test_what_is_not_allowed_is_refused_with_no_connection(start, start_local, hook, monkeypatch):
    api, off, attempts = (
        start(webhook_hosts=f"{hook.host}, Hooks.invalid", mail_domains="example.com"),
        start_local(),
        [],
    )
    for terms in ({"url": hook.url}, {"email": "lab@example.com"}):
        api.post(f"/v1/recipients/{add(api, **terms)['id']}/test", status=202)

    def refuse(*arguments, **_):
        attempts.append(arguments)
        raise OSError("this test makes no connection")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    for url in (
        *("https://other.invalid/", "https://hooks.invalid.other.invalid/", "https://sub.hooks.invalid/"),
        *("https://hooks.invalid:8443/", "http://hooks.invalid:443/", "https://hooks.invalid:0/", "http://127.0.0.1/"),
        *(
            "https://hooks.invalid@other.invalid/",
            "https://me:word@hooks.invalid/",
            "https://other.invalid#hooks.invalid",
        ),
        *("https://hooks.invalid\\.other.invalid/", "https://hooks.invalid/\r\nX: 1", "ftp://hooks.invalid/"),
        *("hooks.invalid", "https://xn--/", "https://[::/", ""),
    ):
        assert list(api.refusal("/v1/recipients", {"url": url})) == ["url"], url
    for address in ("lab@other.invalid", "a@example.com\nBcc: b@example.com", "a@example.com,b@example.com", "lab"):
        assert list(api.refusal("/v1/recipients", {"email": address})) == ["email"]
    assert list(api.refusal("/v1/recipients", {"url": hook.url, "events": ["job.done"]})) == ["events"]
    assert webhook.allowed_url(api.settings, "https://HOOKS.invalid:443/a").host == "hooks.invalid"
    assert "ALTPLAN_WEBHOOK_HOSTS" in off.refusal("/v1/recipients", {"url": hook.url})["url"]
    terms = {"scenario_id": off.scenario(), "dataset_id": off.dataset(), "interval_seconds": 60}
    assert "ALTPLAN_MAIL_URL" in off.refusal("/v1/schedules", terms | {"notify": ["lab@example.com"]})["notify"]
    deliver(api, webhook_hosts="hooks.invalid", mail_domains="other.invalid")  # the operator has thought again
    assert [(each["state"], each["error"][:8]) for each in listed(api)] == [("failed", "Not sent")] * 2
    assert attempts == []


def test_deleting_a_recipient_gives_up_what_has_not_reached_it(start, hook):
    api = start()
    path = f"/v1/recipients/{add(api, url=hook.url)['id']}"
    delivery_id = api.post(f"{path}/test", status=202)["id"]
    api.delete(path)
    assert listed(api)[0]["state"] == "failed"
    api.post(f"/v1/deliveries/{delivery_id}/retry", status=202)
    deliver(api)
    assert (hook.posts, listed(api)[0]["error"]) == ([], "The recipient was deleted.")


def test_a_users_text_stays_text_in_a_letter(start, mailbox):
    api = start()
    add(api, email="o'neil+lab@example.com")
    name = "Löt\r\nBcc: b@example.com\u2028.\r\n=?utf-8?q?=0D=0AX-Forged:_1?= <b>"
    api.submit(toy.request() | {"scenario": toy.SCENARIO | {"name": name}})
    end_job(api, success(changes=["It moved."], warnings=["Take care."]))
    deliver(api)
    ((to, letter),) = mailbox.letters
    shown = " ".join(name.split())
    assert (to, letter["Subject"]) == (["o'neil+lab@example.com"], f"[altplan] The result is ready: {shown}")
    assert (letter["Bcc"], letter["X-Forged"], letter.get_content_type()) == (None, None, "text/plain")
    assert {"All is well.", "- It moved.", "Warning: Take care.", f"Scenario: {shown}"} < {
        *letter.get_content().splitlines()
    }


def test_mail_is_tried_again_unless_the_address_is_refused_for_good(start, mailbox):
    api = start()
    api.post(f"/v1/recipients/{add(api, email='lab@example.com')['id']}/test", status=202)
    mailbox.answers += ["550 No such user", "451 Come back later"]
    for state, code in (("pending", "451"), ("failed", "550")):
        deliver(api)
        assert (listed(api)[0]["state"], code in listed(api)[0]["error"]) == (state, True)
        let_time_pass(api)


@pytest.mark.filterwarnings("ignore:Session.login_data is deprecated")  # aiosmtpd's own use of it
def test_tls_is_used_and_an_unknown_certificate_is_refused(start_local, tmp_path, monkeypatch):
    certificate, tls = certify(tmp_path)
    monkeypatch.setattr(webhook, "_certificates", webhook._certificates.__wrapped__)

    def log_in(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"me", b"p@ss"))

    with (
        Hook(tls) as hook,
        mail_server(tls_context=tls, require_starttls=True, auth_required=True, authenticator=log_in) as upgraded,
        mail_server(ssl_context=tls) as wrapped,
    ):
        mail_url = f"smtp+starttls://me:p%40ss@127.0.0.1:{upgraded.port}"
        api = start_local(webhook_hosts=hook.host, mail_url=mail_url, mail_from=SENDER)
        for terms in ({"url": hook.url}, {"email": "lab@example.com"}):
            api.post(path := f"/v1/recipients/{add(api, **terms)['id']}/test", status=202)
        deliver(api)
        assert ["CERTIFICATE_VERIFY_FAILED" in each["error"] for each in listed(api)] == [True, True]
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        let_time_pass(api)
        deliver(api)
        api.post(path, status=202)
        deliver(api, mail_url=f"smtps://127.0.0.1:{wrapped.port}")
    assert [len(each) for each in (hook.posts, upgraded.letters, wrapped.letters)] == [1, 1, 1]


@pytest.mark.parametrize(
    ("given", "blamed"),
    [
        ({"WEBHOOK_HOSTS": "https://hooks.invalid"}, "WEBHOOK_HOSTS"),
        ({"WEBHOOK_HOSTS": "*"}, "WEBHOOK_HOSTS"),
        ({"MAIL_URL": "smtp://mail.invalid"}, "MAIL_FROM"),
        ({"MAIL_URL": "smtp://me:hush@mail.invalid", "MAIL_FROM": SENDER}, "MAIL_URL"),
        ({"MAIL_URL": "smtps://me:hush@mail.invalid:port", "MAIL_FROM": SENDER}, "MAIL_URL"),
        ({"MAIL_DOMAINS": ","}, "MAIL_DOMAINS"),
        ({"JOB_RETENTION_DAYS": "0"}, "JOB_RETENTION_DAYS"),
    ],
)
def test_a_bad_setting_is_named_and_its_password_is_not(monkeypatch, given, blamed):
    for name, value in given.items():
        monkeypatch.setenv(f"ALTPLAN_{name}", value)
    with pytest.raises(StartupError, match=f"^ALTPLAN_{blamed}:") as refusal:
        Settings.from_environment()
    assert "hush" not in str(refusal.value)


def test_the_schedule_form_says_who_is_told_and_its_page_how_they_fared(start, hook):
    api = start()
    page = web.create_app(api.service).test_client()
    page.environ_base["HTTP_X_REQUESTED_WITH"] = "altplan"
    recipient_id = add(api, url=hook.url, name="<i>LIMS</i>", all_jobs=False)["id"]
    typed = {"scenario": api.scenario(), "dataset": api.dataset(), "repeat": "mon", "at": "06:00", "time_zone": "UTC"}
    typed |= {"survivors": "running", "recipient": recipient_id}
    assert page.post("/schedules/new", data=typed | {"notify": "lab"}).json["errors"][0]["field"] == "notify"
    address = page.post("/schedules/new", data=typed | {"notify": "a@example.com; b@example.com"}).json["location"]
    schedule = api.get(f"/v1{address}")
    assert schedule["notify"] == ["a@example.com", "b@example.com", recipient_id]
    form = page.get(f"{address}/edit").text
    assert 'value="a@example.com, b@example.com"' in form
    assert f'value="{recipient_id}" selected' in form
    fire(api, schedule)
    end_job(api, FAILURE)
    hook.answers.append(Response(status=503))
    deliver(api)
    shown = page.get(address).text
    assert [shown.count(f"badge {state}") for state in ("failed", "delivered", "pending")] == [1, 2, 1]
    assert all(text in shown for text in ("&lt;i&gt;LIMS", "answered 503", "The information is singular."))
    page.post(f"{address}/deliveries/{listed(api, '?state=pending')[0]['id']}/retry")
    deliver(api)
    assert page.get(address).text.count("badge delivered") == 3
    assert api.get("/v1/audit")["items"][0]["address"] == "127.0.0.1"
    assert api.get(f"/v1{page.post('/examples/own-plan').json['location']}")["priority"] == 1
