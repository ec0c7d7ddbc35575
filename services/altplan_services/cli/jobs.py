"""`altplan jobs`"""

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import click

from altplan_services.cli import options, output
from altplan_services.cli.run import follow

if TYPE_CHECKING:
    from altplan.client import Client

_COLUMNS: output.Columns = {
    "Id": lambda job: job["id"],
    "Kind": lambda job: job["kind"],
    "Scenario": lambda job: job["name"],
    "State": lambda job: job["state"] + (f" {job['progress']['fraction']:.0%}" if job["state"] == "running" else ""),
    "Submitted": lambda job: output.local_time(job["created_at"]),
}
_DETAILS: output.Columns = {
    **_COLUMNS,
    "Priority": lambda job: job.get("priority") or None,
    "Done": lambda job: f"{job['progress']['fraction']:.0%}",
    "Stage": lambda job: job["progress"]["stage"],
    "Seconds left": lambda job: job["progress"]["seconds_left"],
    "Scenario id": lambda job: job["scenario_id"],
    "Plan id": lambda job: job["plan_id"],
    "Error": lambda job: job["error"] and job["error"]["message"],
}
_job_id = click.argument("job_id")


@click.group(cls=options.ListsByDefault)
def jobs() -> None:
    """List, follow, cancel and resume a service's jobs."""


@jobs.command("list")
@click.option("--state", type=click.Choice(["queued", "running", "succeeded", "failed", "cancelled"]))
@click.option("--kind", help="Such as optimize or fit.")
@click.option("--scenario", "scenario_id", metavar="ID")
@options.limit
@options.as_json
@options.with_client
def list_jobs(client: "Client", limit: int, as_json: bool, **filters: str | None) -> None:
    """List jobs, newest first."""
    output.show_table(islice(client.items("jobs", **filters), limit), _COLUMNS, as_json, "There are no such jobs.")


@jobs.command()
@options.request_file
@options.priority
@options.as_json
@options.with_client
def submit(client: "Client", file: Path, priority: int | None, as_json: bool) -> None:
    """Queue the request in a file, and return at once."""
    from altplan.request import read_file

    output.show_record(client.submit(read_file(file), priority=priority), _DETAILS, as_json)


@jobs.command()
@_job_id
@options.as_json
@options.with_client
def show(client: "Client", job_id: str, as_json: bool) -> None:
    """Show a job, and its result if it has one."""
    job = client.job(job_id)
    output.show_record(job, _DETAILS, as_json)
    if job["result"] and not as_json:
        click.echo()
        output.show_result(job["result"], as_json)


@jobs.command()
@_job_id
@options.as_json
@options.with_client
def wait(client: "Client", job_id: str, as_json: bool) -> None:
    """Wait for a job and print its result. Ctrl-C leaves it running."""
    client.job(job_id)  # a wrong address is reported now, not after the long patience of a wait
    output.show_result(follow(client, job_id), as_json)


@jobs.command()
@_job_id
@options.as_json
@options.with_client
def cancel(client: "Client", job_id: str, as_json: bool) -> None:
    """Cancel a job."""
    output.show_record(client.cancel(job_id), _DETAILS, as_json)


@jobs.command()
@_job_id
@options.as_json
@options.with_client
def resume(client: "Client", job_id: str, as_json: bool) -> None:
    """Carry on a failed or cancelled job from its last round."""
    output.show_record(client.resume(job_id), _DETAILS, as_json)


@jobs.command(context_settings={"ignore_unknown_options": True})  # or -1 would be an option
@_job_id
@click.argument("priority", type=int)
@options.as_json
@options.with_client
def prioritize(client: "Client", job_id: str, priority: int, as_json: bool) -> None:
    """Change a job's priority. Higher goes first among the team's jobs."""
    output.show_record(client.prioritize(job_id, priority), _DETAILS, as_json)


@jobs.command()
@_job_id
@options.with_client
def delete(client: "Client", job_id: str) -> None:
    """Delete a finished job, with its rounds and its plan."""
    client.delete("jobs", job_id)
