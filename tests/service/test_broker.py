"""The broker and readiness, on fakeredis."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import redis

from altplan_services.embedded_broker import EmbeddedBroker
from altplan_workers.broker import QUEUE, Broker, celery_app, process_name
from tests.service.harness.local import Local


@pytest.fixture
def server():
    with EmbeddedBroker() as started:
        yield started


@pytest.fixture
def broker(server):
    with closing(Broker(server.url)) as connected:
        yield connected


def test_wake_ups_are_topped_up_to_the_ready_tasks_and_no_further(broker):
    waiting = []
    for tasks in (0, 3, 2, 5, 1000):
        broker.wake(tasks)
        waiting.append(broker.waiting())
    assert waiting == [0, 3, 3, 5, 64]


@pytest.mark.parametrize("protocol", [2, 3])
def test_a_waiting_client_gets_the_next_wake_up(server, broker, protocol):
    with redis.Redis.from_url(server.url, protocol=protocol) as client, ThreadPoolExecutor() as pool:
        assert client.rpop(QUEUE) is None
        taken = pool.submit(client.brpop, [QUEUE], 30)
        broker.wake(1)
        assert b"altplan.work" in taken.result()[1]
        with pytest.raises(redis.ResponseError, match="unknown command"):
            client.execute_command("NONSENSE")
        assert client.llen(QUEUE) == 0


def test_a_part_is_present_until_it_withdraws_or_falls_silent(broker, monkeypatch):
    broker.announce_worker("abc")
    broker.announce("scheduler")
    assert (broker.present("worker"), broker.worker_versions()) == ([process_name()], {"abc"})
    broker.withdraw("worker")
    assert (broker.present("worker"), broker.present("scheduler")) == ([], [process_name()])
    later = time.time() + 12
    monkeypatch.setattr(time, "time", lambda: later)
    assert broker.present("scheduler") == []


def test_a_broker_that_is_away_raises_nothing():
    with EmbeddedBroker() as gone:
        pass
    with closing(Broker(gone.url)) as broker:
        broker.wake(1)
        broker.announce_worker("abc")
        assert (broker.waiting(), broker.present("worker"), broker.worker_versions()) == (0, None, None)


def test_readiness_names_what_is_missing(server, new_database):
    with closing(Local(new_database("sqlite"), server.url)) as api:
        assert "No worker" in api.get("/readyz", 503)["detail"]
        api.service.broker.announce("worker")
        assert "No scheduler" in api.get("/readyz", 503)["detail"]
        api.sweep()
        api.work()
        assert api.get("/readyz") == {"workers": 1, "schedulers": 1}
    with closing(Local(new_database("sqlite"), server.url.replace(server.password, "wrong"))) as api:
        assert "broker is not answering" in api.get("/readyz", 503)["detail"]


@pytest.mark.parametrize("protocol", [2, 3])
@pytest.mark.parametrize("password", [None, "wrong"])
def test_the_embedded_broker_admits_no_one_without_its_password(server, broker, protocol, password):
    broker.wake(1)
    with (
        redis.Redis(*server.server_address, password=password, protocol=protocol, retry=None) as stranger,
        pytest.raises(redis.ConnectionError),
    ):
        stranger.flushall()
    assert (server.server_address[0], broker.waiting()) == ("127.0.0.1", 1)


@pytest.mark.parametrize("sent", [b"GET / HTTP/1.1\r\n", b"*1\r\n$999999999\r\n", b"*0\r\n", b"*-1\r\n"])
def test_the_embedded_broker_hangs_up_on_what_is_no_command(server, sent):
    with socket.create_connection(server.server_address, timeout=20) as connection:
        connection.sendall(sent)
        assert connection.recv(100) == b""


def test_another_projects_celery_settings_in_the_environment_are_ignored(server, monkeypatch):
    for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"):
        monkeypatch.setenv(f"CELERY_{name}", "memory://")
    for name in ("CELERY_CONFIG_MODULE", "CELERY_LOADER", "DJANGO_SETTINGS_MODULE"):
        monkeypatch.setenv(name, "another.project")
    with closing(celery_app(server.url)) as app:
        found = app.conf.broker_read_url, app.conf.broker_write_url, app.conf.result_backend
    assert found == (server.url, server.url, None)
