"""`altplan.Client`, over a connection that loses answers."""

import json
import threading
from http import HTTPStatus

import numpy as np
import pandas as pd
import pytest
from werkzeug.serving import make_server
from werkzeug.wrappers import Response

import altplan
from altplan.client import JobStopped, ServiceError
from tests.service.harness import toy
from tests.service.harness.deployment import bits
from tests.service.harness.local import ROWS
from tests.service.test_command_line import altplan as command


class Gateway:
    """Passes each request on. While `losses` lasts, it answers with that status instead of the service's answer."""

    def __init__(self, app):
        self.app, self.losses, self.requests = app, [], 0

    def __call__(self, environ, start_response):
        self.requests += 1
        response = Response.from_app(self.app, environ, buffered=True)
        return (Response("Gateway trouble", self.losses.pop()) if self.losses else response)(environ, start_response)


@pytest.fixture
def api(start_local):
    return start_local()


@pytest.fixture
def gateway(api):
    return Gateway(api.app)


@pytest.fixture
def client(gateway):
    server = make_server("127.0.0.1", 0, gateway)
    serving = threading.Thread(target=server.serve_forever, args=(0.01,))
    serving.start()
    with altplan.Client(f"http://127.0.0.1:{server.port}", token="") as connected:
        yield connected
    server.shutdown()
    serving.join()


def test_wait_shows_progress_on_standard_error_and_returns_a_result(api, client, capsys):
    job = client.submit(toy.request(tasks=np.int64(2)))
    with pytest.raises(TimeoutError, match="still queued"):
        client.wait(job["id"], timeout=0, progress=False)
    api.work()
    result = client.wait(job["id"])
    assert isinstance(result, altplan.Result)
    assert bits(result.to_dict()) == bits(toy.undisturbed(toy.request(tasks=2)))
    shown = capsys.readouterr()
    assert (shown.out, "100% Done" in shown.err) == ("", True)


def test_a_call_whose_answer_is_lost_is_sent_again_and_makes_nothing_twice(api, client, gateway, tmp_path):
    def twice(call, *arguments, **options):
        gateway.losses, before = [HTTPStatus.BAD_GATEWAY], gateway.requests
        answer = call(*arguments, **options)
        assert gateway.requests == before + 2
        return answer

    (tmp_path / "more.csv").write_text("time,status,temperature\n70,F,95\n")
    scenario_id, dataset_id = twice(client.save_scenario, toy.SCENARIO)["id"], twice(client.upload, ROWS)["id"]
    assert twice(client.upload, tmp_path / "more.csv", append_to=dataset_id)["reading"]["rows"] == 4
    schedule_id = twice(client.schedule, scenario_id, dataset_id, cron="0 6 1 1 *")["id"]
    assert twice(client.run_schedule, schedule_id)["outcome"] == "started"
    twice(client.submit, toy.request())
    stored = [len(list(client.items(name, limit=1))) for name in ("scenarios", "datasets", "schedules", "jobs")]
    assert stored == [1, 1, 1, 2]
    twice(client.delete, "schedules", schedule_id)
    assert list(client.items("schedules")) == []


def test_it_gives_up_on_a_service_that_stays_away_and_does_not_repeat_a_refusal(client, gateway):
    with pytest.raises(altplan.InputError) as refused:
        client.submit({"seed": 1})
    assert (refused.value.problems, gateway.requests) == ([("scenario", "is required; add it")], 1)
    gateway.losses, client.retry_seconds = [HTTPStatus.SERVICE_UNAVAILABLE] * 100, 0.2
    with pytest.raises(ServiceError, match="503"):
        client.submit(toy.request())


@pytest.mark.parametrize(
    ("how", "error", "words"),
    [
        ("input", altplan.InputError, "scenario.test.units: is too few"),
        ("computation", altplan.ComputationError, "singular"),
        ("raise", JobStopped, "the toy broke"),
    ],
)
def test_a_failed_job_raises_what_the_library_would(api, client, script, how, error, words):
    script.crash(how)
    with pytest.raises(error, match=words):
        client.wait(api.run(script.request())["id"], progress=False)


def test_a_cancelled_job_raises_until_it_is_resumed(api, client):
    job_id = client.cancel(api.submit())["id"]
    with pytest.raises(JobStopped, match="was cancelled"):
        client.wait(job_id, progress=False)
    assert client.resume(job_id)["state"] == "queued"


def test_a_data_file_is_uploaded_for_its_request_and_not_kept_if_that_is_refused(api, client, tmp_path):
    (tmp_path / "pilot.csv").write_text("time,event,temperature\n70,1,95\n80,0,95\n")
    data = {"file": tmp_path / "pilot.csv", "failed_code": 1}
    with pytest.raises(altplan.InputError, match="scenario"):
        client.submit({"data": data})
    assert list(client.items("datasets")) == []
    job = client.submit(toy.request() | {"data": data})
    assert client.get("datasets", job["dataset_id"])["reading"]["failures"] == 1
    with pytest.raises(altplan.InputError, match=r"data\.file: cannot read"):
        client.submit(toy.request() | {"data": {"file": tmp_path / "absent.csv"}})


def test_a_frame_is_sent_as_its_rows(api, client):
    frame = pd.DataFrame(ROWS).set_index("temperature")
    stored = client.upload(frame)
    for data in (frame, {"rows": frame}, {"dataset_id": stored["id"]}):
        job = client.submit({"kind": "fit", "scenario": toy.SCENARIO, "data": data})
        sent = client.get("jobs", job["id"], "request")["data"]
        assert sent in ({"rows": ROWS}, {"dataset_id": stored["id"]})
    api.work()
    assert client.wait(job["id"], progress=False)["rows"] == len(ROWS)


def test_an_id_is_only_ever_an_id(api, client):
    job_id = api.submit()
    for mistaken in ("", "..", f"{job_id}?wait=1", f"{job_id}#"):
        with pytest.raises(ServiceError) as refused:
            client.job(mistaken)
        assert refused.value.status == 404


@pytest.mark.parametrize(
    ("arguments", "field"), [(("localhost:8000", ""), "url"), (("http://localhost", "a\nb"), "token")]
)
def test_a_mistyped_address_or_token_is_refused_before_any_call(arguments, field):
    with pytest.raises(altplan.InputError, match=f"^{field}: "):
        altplan.Client(*arguments)


def test_a_webhooks_secret_is_not_lost_with_the_answer(api, client, gateway):
    api.service.settings = api.settings.model_copy(update={"webhook_hosts": "localhost"})
    gateway.losses.append(HTTPStatus.BAD_GATEWAY)
    added = client.add_recipient("http://localhost/never-sent", events="job.failed")
    assert added["secret"].startswith("whsec_")
    assert [(each["id"], each["events"]) for each in client.items("recipients")] == [(added["id"], ["job.failed"])]


def test_the_verbs_for_notices_priority_and_the_audit_trail(api, client, tmp_path):
    on = {"webhook_hosts": "localhost", "mail_url": "smtp://localhost"}  # nothing is sent: no scheduler runs
    api.service.settings = api.settings.model_copy(update=on)

    def verb(*words):
        return json.loads(command(*words, "--url", client.url, "--json").stdout)

    assert (
        "whsec_" in command("recipients", "add", "http://localhost/a", "--schedules-only", "--url", client.url).stdout
    )
    (hook,) = verb("recipients")
    assert verb("recipients", "add", "lab@example.com", "--event", "goal.met")["events"] == ["goal.met"]
    assert (hook["all_jobs"], verb("recipients", "renew-secret", hook["id"])["secret"][:6]) == (False, "whsec_")
    delivery = verb("deliveries", "retry", verb("recipients", "test", hook["id"])["id"])
    assert verb("deliveries", "--recipient", hook["id"], "--state", "pending") == [delivery]
    stored = api.scenario(), api.dataset()
    assert client.schedule(*stored, cron="0 6 * * mon", notify="a@example.com")["notify"] == ["a@example.com"]
    schedule = verb("schedules", "create", *stored, "--every", "7d", "--notify", hook["id"])
    assert (schedule["notify"], verb("schedules", "notify", schedule["id"])) == (
        [hook["id"]],
        schedule | {"notify": []},
    )
    command("recipients", "delete", hook["id"], "--url", client.url)
    (tmp_path / "request.json").write_text(json.dumps(toy.request()))
    job = verb("jobs", "submit", tmp_path / "request.json", "--priority", 3)
    assert (job["priority"], verb("jobs", "prioritize", job["id"], -2)["priority"]) == (3, -2)
    assert [each["action"] for each in verb("audit", "--subject", job["id"])] == ["job.prioritized", "job.created"]
    for noun, shown in (("audit", "recipient.deleted"), ("deliveries", "failed"), ("recipients", "lab@example.com")):
        assert shown in command(noun, "--url", client.url).stdout
