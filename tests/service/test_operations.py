"""Health, metrics and the HTTP server itself."""

import http.client
import json
import signal
import ssl
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from urllib.parse import urlsplit

import httpx
import pytest
from prometheus_client.openmetrics.parser import text_string_to_metric_families as open_metrics_families
from prometheus_client.parser import text_string_to_metric_families

from altplan_workers.broker import celery_app
from altplan_workers.settings import Settings
from tests.service.harness import toy
from tests.service.harness.deployment import Deployment, status
from tests.service.harness.processes import ROOT, TOY, eventually

OPEN_METRICS = "application/openmetrics-text; version=1.0.0"


def metrics(api):
    families = text_string_to_metric_families(api.http.get("/metrics").text)
    return {(each.name, *each.labels.values()): each.value for family in families for each in family.samples}


def test_metrics_count_the_queue_task_times_and_retries(api, script):
    script.crash("raise")
    api.run(script.request(tasks=2))
    api.submit()
    found = metrics(api)
    assert (found["altplan_queue_depth",], found["altplan_tasks_running",]) == (1, 0)
    assert found["altplan_queue_age_seconds",] > 0
    assert [found["altplan_jobs", state] for state in ("queued", "failed", "succeeded")] == [1, 1, 0]
    assert found["altplan_task_seconds_count",] == found["altplan_task_seconds_bucket", "+Inf"] == 3
    assert found["altplan_task_retries_total", "crash"] == 3


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        (None, "text/plain; version=0.0.4"),
        ("*/*", "text/plain; version=0.0.4"),
        ("text/plain;version=0.0.4", "text/plain; version=0.0.4"),
        ("text/plain;version=1.0.0", "text/plain; version=1.0.0"),
        ("application/openmetrics-text;version=1.0.0;q=0.5,text/plain;version=0.0.4;q=0.3,*/*;q=0.2", OPEN_METRICS),
        ("text/plain;version=1.0.0;q=0.2,application/openmetrics-text", OPEN_METRICS),
        ("application/openmetrics-text;version=1.0.0;q=0.2,text/plain;version=0.0.4", "text/plain; version=0.0.4"),
        ("application/openmetrics-text;q=0", "text/plain; version=0.0.4"),
    ],
)
def test_metrics_come_in_the_format_asked_for(start_local, accept, expected):
    response = start_local().http.get("/metrics", headers={"Accept": accept} if accept else {})
    assert response.content_type.startswith(expected)
    assert response.text.endswith("# EOF\n") == (expected == OPEN_METRICS)
    parse = open_metrics_families if expected == OPEN_METRICS else text_string_to_metric_families
    assert "altplan_task_seconds" in [family.name for family in parse(response.text)]


def test_ready_means_that_a_worker_and_a_scheduler_are_there(start_local):
    api = start_local()
    assert "No worker" in api.get("/readyz", 503)["detail"]
    api.service.broker.announce("worker")
    assert "No scheduler" in api.get("/readyz", 503)["detail"]
    api.sweep()
    api.work()
    assert api.get("/readyz") == {"workers": 1, "schedulers": 1}


def test_a_broker_over_tls_must_show_a_valid_certificate():
    with celery_app("rediss://127.0.0.1/0").connection() as unopened:
        assert unopened.ssl["ssl_cert_reqs"] == ssl.CERT_REQUIRED


def test_every_setting_is_on_the_operations_page():
    page = (ROOT / "docs/operations.md").read_text()
    assert [name for name in Settings.model_fields if f"`ALTPLAN_{name.upper()}`" not in page] == []


@pytest.mark.xdist_group("http-server")
class TestTheHttpServer:
    @pytest.fixture(scope="class")
    @staticmethod
    def service(tmp_path_factory, new_database):
        settings = {"workers": 0, "studies": TOY, "max_long_polls": 2}
        with Deployment(tmp_path_factory.mktemp("http"), new_database("sqlite"), **settings) as started:
            yield started

    def test_a_body_too_large_to_read_is_refused_from_its_header(self, service):
        with closing(http.client.HTTPConnection(urlsplit(service.url).netloc)) as connection:
            connection.request("POST", "/v1/jobs", headers={"Content-Length": str(2**40)})
            response = connection.getresponse()
            assert (response.status, response.headers["Content-Type"]) == (413, "application/problem+json")
            assert "at most" in json.load(response)["detail"]

    def test_a_chunked_body_is_held_to_the_limit(self, service):
        chunks = iter([b'{"seed": "', *[b"x" * 2**16] * 17, b'"}'])
        headers = {"Content-Type": "application/json"}
        assert httpx.post(f"{service.url}/v1/jobs", content=chunks, headers=headers, trust_env=False).status_code == 413

    def test_long_polls_cannot_take_every_thread_and_sigterm_answers_those_in_hand(self, service):
        path, api = f"/v1/jobs/{service.client.submit(toy.request())['id']}?wait=60", service.running("api")[0]
        with httpx.Client(base_url=service.url, trust_env=False, timeout=90) as web, ThreadPoolExecutor(30) as pool:
            polls = [pool.submit(web.get, path) for _ in range(30)]
            eventually(lambda: sum(not poll.done() for poll in polls) == 2, "all but two to be answered", 50)
            assert status(f"{service.url}/healthz") == 200
            api.signal(signal.SIGTERM)
            assert {poll.result().json()["state"] for poll in polls} == {"queued"}
        assert api.wait() == 0
        service.mend()
