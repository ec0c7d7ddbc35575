"""The verbs that run the service, whole or a part at a time."""

import functools
import socket
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from altplan_services.cli import options

if TYPE_CHECKING:
    from altplan_workers.settings import Settings

_host = click.option("--host", default="127.0.0.1", show_default=True, help="Any but loopback needs a token first.")
_port = click.option("--port", type=click.IntRange(0, 65_535), default=8000, show_default=True, help="0: any free one.")
_PROCESSES = click.IntRange(1, 256)


def _obey_launcher(_context: click.Context, _option: click.Parameter, is_launched: bool) -> bool:
    if is_launched:
        from altplan_workers.stopping import obey_launcher

        obey_launcher()
    return is_launched


_launched = functools.partial(click.option, "--launched", is_flag=True, hidden=True, callback=_obey_launcher)


@click.command()
@_host
@_port
@options.data_dir
@click.option("--workers", type=_PROCESSES, help="How many tasks run at once.  [default: one per core]")
def serve(host: str, port: int, data_dir: Path, workers: int | None) -> None:
    """Run the web page, API, workers and scheduler on this machine."""
    from altplan_services.launcher import Launcher
    from altplan_workers.stopping import StopSignal

    settings, stop = _settings("launcher"), StopSignal()
    with Launcher(settings, data_dir, host, port, workers or options.cores()) as launcher:
        click.echo("Starting. The first jobs on a machine take longer, while the numerical code compiles.", err=True)
        if launcher.wait_for("/readyz", lambda: stop.received):
            click.echo(f"altplan is ready at {launcher.url}")
        while not stop.wait(0.25):
            launcher.tend()
        click.echo("Finishing the tasks in hand. Ctrl-C again stops at once; no job is lost either way.", err=True)
        again = StopSignal()
        launcher.drain(lambda: again.received)


@click.command()
@_host
@_port
@click.option("--fd", type=int, hidden=True, help="An inherited listening socket.")
@_launched()
def api(host: str, port: int, fd: int | None, launched: bool) -> None:
    """Run the API and web page alone.

    Like `worker`, `scheduler` and `migrate`, it uses ALTPLAN_DATABASE_URL and ALTPLAN_BROKER_URL.
    """
    from altplan_db.database import Database
    from altplan_services import listening

    settings = _settings_of_a_part("api")
    with closing(Database(settings.required("database_url"))) as database:
        listener = listening.listen(host, port, database) if fd is None else socket.socket(fileno=fd)
    if launched:
        click.echo(listening.address_of(listener))

    from altplan_services import http_server

    http_server.run(settings, listener)


@click.command()
@click.option("--processes", type=_PROCESSES, help="How many tasks run at once.  [default: one per core]")
@_launched(expose_value=False)
def worker(processes: int | None) -> None:
    """Run a Celery worker alone."""
    settings = _settings_of_a_part("worker")

    from altplan_workers.worker import run

    sys.exit(run(settings, processes or options.cores()))


@click.command()
@_launched(expose_value=False)
def scheduler() -> None:
    """Run the scheduler alone. It fires schedules and recovers lost work."""
    from altplan_workers.scheduler import run

    run(_settings_of_a_part("scheduler"))


@click.command()
def migrate() -> None:
    """Create or update the tables at ALTPLAN_DATABASE_URL."""
    from altplan_db import schema
    from altplan_db.database import Database

    with closing(Database(_settings("migrate").required("database_url"))) as database:
        schema.migrate(database)
    click.echo("The database is up to date.")


@click.command()
@click.argument("part", type=click.Choice(["worker", "scheduler"]))
def health(part: str) -> None:
    """Exit with 0 if this machine's worker or scheduler is in touch."""
    from altplan_workers.broker import Broker

    with closing(Broker(_settings("health").required("broker_url"))) as broker:
        present = broker.present(part)
    if present is None:
        raise click.ClickException("The broker is not answering.")
    if not any(name.rpartition(":")[0] == socket.gethostname() for name in present):
        raise click.ClickException(f"No {part} on this machine has been in touch in the last few seconds.")


def _settings(part: str) -> "Settings":
    from altplan_workers import logs
    from altplan_workers.settings import Settings

    settings = Settings.from_environment()
    logs.configure(part, settings.log_level)
    return settings


def _settings_of_a_part(part: str) -> "Settings":
    from altplan_db import schema
    from altplan_db.database import Database

    settings = _settings(part)
    settings.required("broker_url")
    with closing(Database(settings.required("database_url"))) as database:
        schema.require_current(database)
    return settings
