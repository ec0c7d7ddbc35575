"""macOS and Windows, imitated on real processes."""

import json
import os
import signal
import socket

import httpx
import pytest

import altplan
from tests.service.harness import toy
from tests.service.harness.deployment import Serve, bits, finished
from tests.service.harness.processes import ROOT, TOY, environment, eventually, is_gone, run

REQUEST = {"scenario": toy.SCENARIO | {"name": "Bond σ 接着"}, "seed": 3, "replicates": 0}


def imitating(system, **settings):
    paths = os.pathsep.join(map(str, [ROOT / "tests/service/harness/imitation", ROOT]))
    code_page = {"PYTHONIOENCODING": "cp1252"} if system == "windows" else {}  # of output that is redirected
    return environment(**settings) | {"PYTHONPATH": paths, "IMITATE": system} | code_page


def test_on_windows_serve_shows_its_page_plans_a_test_and_stops_at_ctrl_c(tmp_path):
    with Serve(tmp_path, "--workers", 1, env=imitating("windows")) as serve:
        page = httpx.get(serve.url, headers={"Accept": "text/html"}, follow_redirects=True, trust_env=False)
        assert (page.status_code, "altplan" in page.text) == (200, True)
        job = finished(serve.client, serve.client.submit(REQUEST)["id"])
        assert bits(job["result"]) == bits(altplan.run(REQUEST).to_dict())
        family = serve.family()
        serve.signal(signal.SIGINT)
        assert serve.wait() == 0
        eventually(lambda: all(map(is_gone, family)), "every part to end")
    assert ("worker draining" in serve.output(), "Traceback" in serve.output()) == (True, False)


def test_on_windows_run_writes_any_letter_to_a_file(tmp_path):
    (path := tmp_path / "request.json").write_text(json.dumps(REQUEST, ensure_ascii=False), encoding="utf-8")
    done = run("run", path, env=imitating("windows"), encoding="utf-8")
    assert (done.returncode, "Bond σ 接着" in done.stdout) == (0, True), done.stderr


def test_on_macos_a_job_survives_a_crash_ignores_another_broker_and_nothing_outlives_the_launcher(tmp_path, script):
    with socket.create_server(("127.0.0.1", 0)) as other:
        others = dict.fromkeys(
            ["CELERY_BROKER_URL", "CELERY_BROKER_READ_URL", "CELERY_BROKER_WRITE_URL", "CELERY_RESULT_BACKEND"],
            f"redis://127.0.0.1:{other.getsockname()[1]}",
        )
        with Serve(tmp_path, "--workers", 1, env=imitating("macos", studies=TOY) | others) as serve:
            script.hold()
            job_id = serve.client.submit(script.request())["id"]
            os.kill(eventually(lambda: script.begun(2))[0][2], signal.SIGKILL)
            script.release()
            assert bits(finished(serve.client, job_id)["result"]) == bits(toy.undisturbed(script.request()))
            assert script.redone() == [(2, 0)]
        other.setblocking(False)
        with pytest.raises(BlockingIOError):
            other.accept()
