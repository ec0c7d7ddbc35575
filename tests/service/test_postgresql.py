"""PostgreSQL as others have set it up: it works, or is refused at the start in plain words."""

from contextlib import closing

import psycopg
import pytest
from click.testing import CliRunner
from sqlalchemy import text

from altplan_db import schema
from altplan_db.database import Database
from altplan_services.cli import main
from tests.service.harness import toy
from tests.service.harness.deployment import Deployment, bits, finished, status
from tests.service.harness.processes import TOY
from tests.service.harness.servers import PgBouncer, pgbouncer_program

NAME = "接着剤 at 120 °C, ΔT"


def administer(url, *statements):
    with psycopg.connect(url, autocommit=True) as connection:
        for statement in statements:
            connection.execute(statement)


def refusal(command, url, redis_server, monkeypatch):
    monkeypatch.setattr("altplan_workers.logs.configure", lambda *_: None)
    ended = CliRunner().invoke(
        main, [command], env={"ALTPLAN_DATABASE_URL": url, "ALTPLAN_BROKER_URL": redis_server.url}
    )
    assert (ended.exit_code, type(ended.exception)) == (1, SystemExit), ended.exception
    return ended.output


def test_sql_ascii_keeps_names_and_results(postgresql, start_local):
    url = postgresql.create(options="ENCODING SQL_ASCII")
    with closing(Database(url)) as database:
        schema.migrate(database)
    request = toy.request(rounds=2, tasks=2) | {"scenario": toy.SCENARIO | {"name": NAME}}
    worker = start_local(database_url=url)
    caller = worker.team(NAME)
    job_id = caller.submit(request)
    worker.work()
    assert (caller.get("/v1/team")["name"], caller.job(job_id)["name"]) == (NAME, NAME)
    assert bits(caller.job(job_id)["result"]) == bits(toy.undisturbed(request))


@pytest.mark.parametrize("command", ["migrate", "scheduler"])
def test_an_encoding_that_lacks_letters_is_refused(postgresql, redis_server, monkeypatch, command):
    said = refusal(command, postgresql.create(options="ENCODING WIN1252"), redis_server, monkeypatch)
    assert "its encoding is WIN1252" in said
    assert "--encoding UTF8" in said


def test_a_read_only_database_is_refused_and_one_that_becomes_so_is_not_ready(
    postgresql, start_local, redis_server, monkeypatch
):
    api = start_local("postgresql")
    url, name = api.settings.database_url, api.database.url.database
    job_id = api.submit()
    administer(postgresql.url("postgres"), f"ALTER DATABASE {name} SET default_transaction_read_only = on")
    api.database.close()
    for command in ("migrate", "scheduler"):
        assert "it is read-only" in refusal(command, url, redis_server, monkeypatch)
    assert "read-only" in api.get("/readyz", 503)["detail"]
    assert "read-only" in api.post("/v1/jobs", toy.request(), 503)["detail"]
    administer(postgresql.url("postgres"), f"ALTER DATABASE {name} RESET ALL")
    api.work()
    assert api.post(f"/v1/jobs/{api.submit()}/cancel")["state"] == "cancelled"
    assert api.job(job_id)["state"] == "succeeded"


def test_a_user_who_may_not_write_is_refused(postgresql, new_database, redis_server, monkeypatch):
    full, empty = new_database("postgresql"), new_database("postgresql", empty=True)
    administer(full, "CREATE ROLE reader LOGIN", "GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader")
    administer(empty, "REVOKE CREATE ON SCHEMA public FROM PUBLIC")
    for command, url in (("scheduler", full), ("migrate", empty)):
        said = refusal(command, url.replace("altplan@", "reader@"), redis_server, monkeypatch)
        assert "Connect as the database's owner" in said


@pytest.fixture
def pgbouncer(postgresql, unavailable):
    if not pgbouncer_program():
        unavailable("PgBouncer is not installed")
    pooler = PgBouncer(postgresql)
    yield pooler
    pooler.remove()


def test_the_service_works_behind_pgbouncer_and_leaves_nothing_in_its_sessions(pgbouncer, postgresql, tmp_path):
    url = pgbouncer.url(postgresql.create())
    with Deployment(tmp_path, url, workers=1, processes=2, studies=TOY) as service:
        request = toy.request(rounds=3, tasks=12)
        for job_id in [service.client.submit(request)["id"] for _ in range(2)]:
            job = finished(service.client, job_id, patience=30)
            assert (bits(job["result"]), job["retries"]) == (bits(toy.undisturbed(request)), 0)
        assert status(f"{service.url}/readyz") == 200
        assert [line for line in service.log() if line["level"] != "info"] == []
        with service.database.write() as session:
            assert session.scalar(text("SHOW idle_in_transaction_session_timeout")) == "10s"
    left = "SELECT current_setting('idle_in_transaction_session_timeout'), count(*) FROM pg_prepared_statements"
    with psycopg.connect(url) as one, psycopg.connect(url) as other:
        assert [connection.execute(left).fetchone() for connection in (one, other)] == [("0", 0)] * 2
