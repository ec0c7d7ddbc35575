"""`altplan schedules`"""

import re
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from altplan.errors import InputError
from altplan.rounds import Json
from altplan_services.cli import options, output

if TYPE_CHECKING:
    from altplan.client import Client

_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86_400}


def _when(schedule: Json) -> str:
    if schedule["cron"]:
        return f"{schedule['cron']} ({schedule['time_zone']})"
    seconds = schedule["interval_seconds"]
    unit = next(unit for unit in "dhms" if seconds % _SECONDS[unit] == 0)
    return f"every {seconds // _SECONDS[unit]}{unit}"


_COLUMNS: output.Columns = {
    "Id": lambda schedule: schedule["id"],
    "Name": lambda schedule: schedule["name"],
    "When": _when,
    "Next": lambda schedule: (
        "paused" if schedule["paused"] else output.local_time(min(schedule["next_times"], default=None))
    ),
}
_DETAILS: output.Columns = {
    **_COLUMNS,
    "Then": lambda schedule: ", ".join(str(output.local_time(time)) for time in schedule["next_times"][1:]),
    "Scenario id": lambda schedule: schedule["scenario_id"],
    "Data set id": lambda schedule: schedule["dataset_id"],
    "Tells": lambda schedule: ", ".join(schedule.get("notify", ())),
    "Last job id": lambda schedule: schedule["last_job_id"],
}
_FIRINGS: output.Columns = {
    "Fired": lambda firing: output.local_time(firing["created_at"]),
    "Outcome": lambda firing: firing["outcome"],
    "Data version": lambda firing: firing["dataset_version"],
    "Job id": lambda firing: firing["job_id"],
    "Reason": lambda firing: firing["reason"],
}
_schedule_id = click.argument("schedule_id")


@click.group(cls=options.ListsByDefault)
def schedules() -> None:
    """Re-plan on new data at set times."""


@schedules.command("list")
@options.limit
@options.as_json
@options.with_client
def list_schedules(client: "Client", limit: int, as_json: bool) -> None:
    """List schedules, newest first."""
    output.show_table(islice(client.items("schedules"), limit), _COLUMNS, as_json, "There are no schedules.")


@schedules.command()
@click.argument("scenario_id")
@click.argument("dataset_id")
@click.option("--cron", help="Five fields, such as '0 6 * * mon'.")
@click.option("--time-zone", default="UTC", show_default=True, help="In which --cron is read.")
@click.option("--every", metavar="TIME", help="In place of --cron: 30m, 12h, 7d.")
@click.option("--name")
@click.option("--notify", multiple=True, metavar="WHO", help="An e-mail address or a recipient's id; repeat it.")
@click.option(
    "--options", "extras", type=click.Path(path_type=Path), help="A file with `goal`, `remaining` and the like."
)
@options.as_json
@options.with_client
def create(client: "Client", every: str | None, extras: Path | None, as_json: bool, **terms: Any) -> None:
    """Re-plan a scenario on the newest version of a data set."""
    from altplan.request import read_file

    if (every is None) == (terms["cron"] is None):
        raise InputError("--cron", "give either --cron or --every")
    if every is not None:
        if not (match := re.fullmatch(r"([0-9]{1,9}) ?([smhd])", every)):
            raise InputError("--every", "write a whole number and s, m, h or d, such as 12h")
        terms["interval_seconds"] = int(match[1]) * _SECONDS[match[2]]
    if not terms["notify"]:
        del terms["notify"]  # which an older service does not know
    terms["options"] = read_file(extras) if extras else {}
    output.show_record(client.call("POST", "/v1/schedules", terms), _DETAILS, as_json)


@schedules.command()
@_schedule_id
@options.as_json
@options.with_client
def show(client: "Client", schedule_id: str, as_json: bool) -> None:
    """Show a schedule and its next times."""
    output.show_record(client.get("schedules", schedule_id), _DETAILS, as_json)


@schedules.command()
@_schedule_id
@click.argument("who", nargs=-1)
@options.as_json
@options.with_client
def notify(client: "Client", schedule_id: str, who: tuple[str, ...], as_json: bool) -> None:
    """Replace who is told of its runs: e-mail addresses and recipients' ids, or nobody."""
    output.show_record(client.set_notify(schedule_id, who), _DETAILS, as_json)


@schedules.command()
@_schedule_id
@options.as_json
@options.with_client
def pause(client: "Client", schedule_id: str, as_json: bool) -> None:
    """Stop a schedule from firing."""
    output.show_record(client.pause_schedule(schedule_id), _DETAILS, as_json)


@schedules.command()
@_schedule_id
@options.as_json
@options.with_client
def resume(client: "Client", schedule_id: str, as_json: bool) -> None:
    """Let a paused schedule fire again."""
    output.show_record(client.resume_schedule(schedule_id), _DETAILS, as_json)


@schedules.command()
@_schedule_id
@options.as_json
@options.with_client
def run(client: "Client", schedule_id: str, as_json: bool) -> None:
    """Fire a schedule now, even with no new data."""
    output.show_record(client.run_schedule(schedule_id), _FIRINGS, as_json)


@schedules.command()
@_schedule_id
@options.limit
@options.as_json
@options.with_client
def history(client: "Client", schedule_id: str, limit: int, as_json: bool) -> None:
    """List a schedule's firings, newest first."""
    firings = islice(client.items("schedules", schedule_id, "firings"), limit)
    output.show_table(firings, _FIRINGS, as_json, "It has not fired yet.")


@schedules.command()
@_schedule_id
@options.with_client
def delete(client: "Client", schedule_id: str) -> None:
    """Delete a schedule. Its jobs and plans stay."""
    client.delete("schedules", schedule_id)
