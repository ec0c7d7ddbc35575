"""`altplan serve` and the other ways to start: all up with no set-up, nothing left behind, and clear refusals."""

import os
import signal
import socket
from contextlib import closing

import pytest
from sqlalchemy import text

from altplan_db.database import Database
from tests.service.harness import toy
from tests.service.harness.deployment import Serve, bits, finished, status
from tests.service.harness.processes import TOY, environment, eventually, is_gone, run

QUICK = {"studies": TOY, "lease_seconds": 3}


def private_folder(launcher):
    folder = launcher.data_dir / "altplan-temporary"
    assert folder.is_dir()
    return folder


def hold_a_job(serve, script):
    script.hold()
    job_id = serve.client.submit(script.request())["id"]
    eventually(lambda: len(script.begun(2)) == 2, "both workers to hold a task")
    return job_id


@pytest.mark.parametrize(
    "stop",
    [lambda pid: os.kill(pid, signal.SIGTERM), lambda pid: os.killpg(pid, signal.SIGINT)],
    ids=["SIGTERM", "Ctrl-C"],
)
def test_stopping_drains_and_leaves_nothing_behind(tmp_path, script, stop):
    with Serve(tmp_path, **QUICK) as serve:
        job_id = hold_a_job(serve, script)
        family, private = serve.family(), private_folder(serve)
        stop(serve.pid)
        serve.says("worker draining")
        script.release()
        assert serve.wait() == 0
        eventually(lambda: all(map(is_gone, family)), "every part to end")
    assert not private.exists()
    assert "Traceback" not in serve.output()
    with closing(Database(f"sqlite:///{serve.data_dir}/altplan.db")) as database, database.read() as session:
        tasks = session.scalars(text("SELECT state FROM tasks WHERE job_id = :id ORDER BY position"), {"id": job_id})
        assert list(tasks) == ["done", "done", "ready", "ready"]


def test_killing_all_of_it_and_starting_again_on_the_same_data(tmp_path, script, backend, new_database):
    settings = QUICK | ({"database_url": new_database(backend, empty=True)} if backend == "postgresql" else {})
    with Serve(tmp_path, **settings) as serve:
        job_id, left = hold_a_job(serve, script), private_folder(serve) / "left"
        left.touch()
        serve.signal_family(signal.SIGSTOP)  # so that no part sees another die
        serve.kill()
    script.release()
    with Serve(tmp_path, **settings) as serve:
        assert bits(finished(serve.client, job_id)["result"]) == bits(toy.undisturbed(script.request()))
    assert script.redone() == [(2, 0), (2, 1)]
    assert not left.exists()


def test_parts_that_die_are_started_again_and_none_outlives_a_killed_launcher(tmp_path, script):
    with Serve(tmp_path, **QUICK) as serve:
        job_id = hold_a_job(serve, script)
        for part in serve.family()[0].children():
            part.kill()
        eventually(lambda: serve.output().count("part restarted") == 3, "API, worker and scheduler")
        script.release()
        assert bits(finished(serve.client, job_id)["result"]) == bits(toy.undisturbed(script.request()))
        eventually(lambda: status(f"{serve.url}/readyz") == 200)

        second = run("serve", "--port", 0, "--data-dir", serve.data_dir)
        assert (second.returncode, "is in use" in second.stderr) == (1, True)

        family = serve.family()
        serve.signal(signal.SIGKILL)
        eventually(lambda: all(map(is_gone, family)), "every part to end")


def refusal(*arguments, **settings):
    done = run(*arguments, env=environment(**settings))
    assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
    return done.stderr


def test_a_port_that_is_taken(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as ours:
        port = ours.getsockname()[1]
        assert f"Port {port} is taken" in refusal("serve", "--port", port, "--data-dir", tmp_path)


def test_with_no_token_it_refuses_to_listen_beyond_loopback(tmp_path):
    assert "altplan token create" in refusal("serve", "--host", "0.0.0.0", "--port", 0, "--data-dir", tmp_path)


def test_a_data_folder_that_is_a_file_or_holds_no_database(tmp_path):
    (tmp_path / "altplan.db").write_text("minutes of the meeting\n" * 100)
    assert "data folder" in refusal("serve", "--port", 0, "--data-dir", tmp_path / "altplan.db")
    assert "not a database" in refusal("serve", "--port", 0, "--data-dir", tmp_path)


def test_a_database_newer_or_older_than_the_code(backend, new_database, redis_server):
    settings = {"database_url": new_database(backend), "broker_url": redis_server.url}
    with closing(Database(settings["database_url"])) as database, database.write() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert "newer than this code" in refusal("migrate", **settings)
    assert "altplan migrate" in refusal("worker", **settings | {"database_url": new_database(backend, empty=True)})


def test_settings_that_are_missing_or_wrong_are_named_without_their_values():
    assert "Set ALTPLAN_DATABASE_URL" in refusal("migrate")
    message = refusal("scheduler", database_url="mysql://me:hunter2@127.0.0.1/x", lease_seconds="soon")
    assert [line.removeprefix("Error: ").partition(":")[0] for line in message.splitlines()] == [
        "ALTPLAN_DATABASE_URL",
        "ALTPLAN_LEASE_SECONDS",
    ]
    assert "hunter2" not in message
