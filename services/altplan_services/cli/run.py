"""`altplan run`"""

import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from altplan.rounds import Json
from altplan_services.cli import options, output

if TYPE_CHECKING:
    from altplan.client import Client

_USUAL_START_SECONDS = 12
_MAX_OWN_BYTES = 2**27  # with no one else to protect, `data.rows` may be as long as it may inline


@click.command()
@options.request_file
@click.option("--inline", is_flag=True, help="Compute in this process, with no service.")
@click.option("--workers", type=click.IntRange(1, 256), help="Of the embedded service.  [default: one a core]")
@options.url
@options.token
@options.as_json
def run(file: Path, inline: bool, workers: int | None, url: str | None, token: str | None, as_json: bool) -> None:
    """Run the request in a YAML or JSON file.

    It goes to the service at --url, or else to one that is started for it and stopped afterwards. Ctrl-C cancels
    it. The exit code is 2 for bad input, and 1 for any other failure.
    """
    from altplan.client import Client
    from altplan.request import read_file

    request = read_file(file)
    if inline:
        result = run_inline(request)
    elif url:
        with Client(url, token, retry_seconds=2) as client:
            result = _remote(client, request)
    else:
        result = _embedded(request, workers or options.cores())
    output.show_result(result, as_json)


def follow(client: "Client", job_id: str, between: Callable[[Json], None] = lambda _: None) -> Json:
    """Show a job's progress, and return its result."""
    from altplan.client import progress_bar, result_of

    client.retry_seconds = 120  # the job outlives a restart of the service, so the wait should too
    with progress_bar() as show:
        for job in client.watch(job_id):
            between(job)
            show(job["progress"])
    return result_of(job).to_dict()


def run_inline(request: Json) -> Json:
    from altplan import inline
    from altplan.client import progress_bar

    options.refuse_stored_things(request)
    with progress_bar() as show:
        return inline.run(
            request, on_round=lambda step: show({"fraction": step.progress, "stage": step.stage})
        ).to_dict()


def _remote(client: "Client", request: Json) -> Json:
    from altplan.client import ServiceError

    job_id = client.submit(request)["id"]
    click.echo(f"Job {job_id}", err=True)
    try:
        return follow(client, job_id)
    except KeyboardInterrupt:
        client.retry_seconds = 0
        with suppress(ServiceError):
            client.cancel(job_id)
            click.echo(f"\nCancelled. `altplan jobs resume {job_id}` carries it on.", err=True)
        raise


def _embedded(request: Json, workers: int) -> Json:
    from altplan.client import Client
    from altplan.request import parse_request
    from altplan_services.launcher import Launcher
    from altplan_workers.settings import Settings

    options.refuse_stored_things(request)
    # Most mistakes need no service to be found.
    parse_request({key: value for key, value in request.items() if key not in ("time_limit", "priority")})
    # A deployment's database and broker are not this run's to use.
    own = {"database_url": None, "broker_url": None, "log_level": os.environ.get("ALTPLAN_LOG_LEVEL") or "error"}
    settings = Settings.from_environment().model_copy(update=own | {"max_body_bytes": _MAX_OWN_BYTES})
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    with (
        tempfile.TemporaryDirectory(prefix="altplan-run-") as folder,
        Launcher(settings, Path(folder), "127.0.0.1", 0, workers) as launcher,
        Client(launcher.url, token=launcher.private_token()) as client,
    ):
        began = time.monotonic()

        def tend(job: Json) -> None:
            launcher.tend()
            if job["state"] == "queued" and time.monotonic() - began > _USUAL_START_SECONDS:
                job["progress"]["stage"] = "Compiling the numerical code, as the first run on a machine must"

        launcher.wait_for("/healthz")
        return follow(client, client.submit(request)["id"], tend)
