import shutil
from contextlib import ExitStack, closing

import pytest

from altplan_db import schema
from altplan_db.database import Database
from tests.service.harness import toy
from tests.service.harness.local import Local
from tests.service.harness.servers import PostgreSQL, Redis, postgresql_folder


@pytest.fixture(scope="session")
def postgresql(unavailable):
    if not postgresql_folder():
        unavailable("the PostgreSQL server is not installed")
    server = PostgreSQL()
    yield server
    server.remove()


@pytest.fixture(scope="session")
def redis_server(tmp_path_factory):
    server = Redis(tmp_path_factory.mktemp("redis"))
    yield server
    server.stop()


@pytest.fixture(scope="session")
def new_database(request, tmp_path_factory):
    """Gives the URL of a new database of either kind, with its tables or with none."""
    templates = {}

    def make(backend, *, empty=False):
        if not empty and backend not in templates:
            templates[backend] = make(backend, empty=True)
            with closing(Database(templates[backend])) as database:
                schema.migrate(database)
        template = None if empty else templates[backend]
        if backend == "postgresql":
            return request.getfixturevalue("postgresql").create(like=template)
        path = tmp_path_factory.mktemp("sqlite") / "altplan.db"
        if template:
            shutil.copy(template.removeprefix("sqlite:///"), path)
        return f"sqlite:///{path}"

    return make


@pytest.fixture(params=["sqlite", "postgresql"])
def backend(request):
    return request.param


@pytest.fixture
def start_local(new_database, redis_server):
    """Starts the service in this process, with the settings given."""
    redis_server.command("FLUSHALL")
    with ExitStack() as stack:

        def start(backend="sqlite", **settings):
            database_url = settings.get("database_url") or new_database(backend)
            urls = {"broker_url": redis_server.url, "database_url": database_url}
            return stack.enter_context(closing(Local(**urls | settings)))

        yield start


@pytest.fixture
def api(start_local, backend):
    """The service in this process, on each database in turn."""
    return start_local(backend)


@pytest.fixture
def script(tmp_path):
    script = toy.Script(tmp_path / "script")
    yield script
    for hold in script.folder.glob("hold*"):
        hold.unlink()
