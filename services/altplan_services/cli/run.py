"""`altplan run`"""

import gc
import os
import signal
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from altplan.rounds import Finished, Json, Round
from altplan_services.cli import options, output

if TYPE_CHECKING:
    from altplan.client import Client

_USUAL_START_SECONDS = 12
_SERVICE_SECONDS = 8  # to start a private service and stop it
_TRIAL_SECONDS = 2  # of work, before which a job's pace says little
_MAX_OWN_BYTES = 2**27  # with no one else to protect, `data.rows` may be as long as it may inline


@click.command()
@options.request_file
@click.option("--inline", is_flag=True, help="Compute in this process, with no service.")
@click.option("--service", is_flag=True, help="Start a private service, even for a short job.")
@click.option("--workers", type=click.IntRange(1, 256), help="Start one with this many.  [default: one per core]")
@options.priority
@options.url
@options.token
@options.as_json
def run(
    file: Path,
    inline: bool,
    service: bool,
    workers: int | None,
    priority: int | None,
    url: str | None,
    token: str | None,
    as_json: bool,
) -> None:
    """Run the request in a YAML or JSON file.

    It goes to the service at --url. Otherwise it is computed in this process, or, if it proves long enough to gain from
    more cores, on a service that is started for it and stopped afterwards. Ctrl-C cancels it. The exit code is 2 for
    bad input, and 1 for any other failure.
    """
    from altplan.client import Client
    from altplan.request import read_file

    if inline and service:
        raise click.UsageError("Give --inline or --service, not both.")
    request = read_file(file)
    in_file = request.pop("priority", None)  # it means something only among a team's jobs
    if inline:
        result = run_inline(request)
    elif url:
        with Client(url, token, retry_seconds=2) as client:
            result = _remote(client, request, in_file if priority is None else priority)
    elif service or workers or "time_limit" in request or os.environ.get("ALTPLAN_STUDIES"):
        result = _embedded(request, workers or options.cores())
    else:
        result = _run_if_short(request, options.cores()) or _embedded(request, options.cores())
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


def gains_from_service(spent: float, fraction: float, processes: int) -> bool:
    """Whether a job that took `spent` seconds for a `fraction` of its work would end sooner if started again on a
    service, with as many `processes` at work."""
    if spent < _TRIAL_SECONDS or fraction <= 0:
        return False
    whole = spent / fraction
    return _SERVICE_SECONDS + whole / processes < whole - spent


def _run_if_short(request: Json, cores: int) -> Json | None:
    """The result, computed in this process; or None as soon as the job proves to gain from a service."""
    options.refuse_stored_things(request)
    gc.disable()  # importing makes many objects and no garbage
    try:
        from numba.core import event

        from altplan import inline, studies
        from altplan.client import progress_bar
        from altplan.result import result_from
    finally:
        gc.freeze()
        gc.enable()

    compiling = event.TimingListener()
    with (
        _noting_interrupts() as check,
        event.install_listener("numba:compiler_lock", compiling),
        progress_bar() as show,
    ):
        began = time.perf_counter()
        prepared = inline.prepare(request)
        step: Round | Finished = studies.start(prepared)
        while isinstance(step, Round):
            outputs: list[Json] = []
            for task in step.tasks:
                check()
                fraction = step.progress + (step.progress_after - step.progress) * len(outputs) / len(step.tasks)
                show({"fraction": fraction, "stage": step.stage})
                spent = time.perf_counter() - began - (compiling.duration if compiling.done else 0)
                if gains_from_service(spent, fraction, min(cores, len(step.tasks))):
                    return None
                outputs.append(studies.execute(prepared, task))
            step = studies.advance(prepared, step.state, outputs)
        check()
    return result_from(step.result).to_dict()


@contextmanager
def _noting_interrupts() -> Iterator[Callable[[], None]]:
    """Gives a function that raises a Ctrl-C again: one that arrives in a callback of the compiler is swallowed."""
    interrupted = False

    def check() -> None:
        if interrupted:
            raise KeyboardInterrupt

    def note(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        check()

    before = signal.signal(signal.SIGINT, note)
    try:
        yield check
    finally:
        signal.signal(signal.SIGINT, before)


def _remote(client: "Client", request: Json, priority: int | None) -> Json:
    from altplan.client import ServiceError

    job_id = client.submit(request, priority=priority)["id"]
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
    parse_request({key: value for key, value in request.items() if key != "time_limit"})
    # A deployment's database and broker are not this run's to use.
    own = {"database_url": None, "broker_url": None, "log_level": os.environ.get("ALTPLAN_LOG_LEVEL") or "error"}
    settings = Settings.from_environment().model_copy(update=own | {"max_body_bytes": _MAX_OWN_BYTES})
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    with (
        tempfile.TemporaryDirectory(prefix="altplan-run-", ignore_cleanup_errors=True) as folder,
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
