"""`altplan scenarios` and `altplan plans`"""

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from altplan.rounds import Json
from altplan_services.cli import options, output

if TYPE_CHECKING:
    from altplan.client import Client

_COLUMNS: output.Columns = {
    "Id": lambda scenario: scenario["id"],
    "Name": lambda scenario: scenario["name"],
    "Version": lambda scenario: scenario["version"],
    "Created": lambda scenario: output.local_time(scenario["created_at"]),
}
_PLAN_COLUMNS: output.Columns = {
    "Id": lambda plan: plan["id"],
    "Version": lambda plan: plan["version"],
    "Kind": lambda plan: plan["kind"],
    "Groups": lambda plan: len(plan["plan"]["groups"]),
    "Units": lambda plan: plan["plan"].get("total_units"),
    "Standard error": lambda plan: (plan["metrics"] or {}).get("standard_error"),
    "Made": lambda plan: output.local_time(plan["created_at"]),
    "Job id": lambda plan: plan["job_id"],
}
_scenario_id = click.argument("scenario_id")


@click.group(cls=options.ListsByDefault)
def scenarios() -> None:
    """Store and revise scenarios, and give them a fit's values."""


@scenarios.command("list")
@options.limit
@options.as_json
@options.with_client
def list_scenarios(client: "Client", limit: int, as_json: bool) -> None:
    """List scenarios, newest first."""
    output.show_table(islice(client.items("scenarios"), limit), _COLUMNS, as_json, "There are no scenarios.")


@scenarios.command()
@options.request_file
@click.option("--revise", "scenario_id", metavar="ID", help="Make it the next version of this scenario.")
@options.as_json
@options.with_client
def save(client: "Client", file: Path, scenario_id: str | None, as_json: bool) -> None:
    """Store the scenario in a file, which may be a whole request."""
    from altplan.request import read_file

    document = read_file(file)
    output.show_record(client.save_scenario(document.get("scenario", document), scenario_id), _COLUMNS, as_json)


@scenarios.command()
@_scenario_id
@click.option("--version", type=click.IntRange(1), help="Default: the newest.")
@options.as_json
@options.with_client
def show(client: "Client", scenario_id: str, version: int | None, as_json: bool) -> None:
    """Show a scenario."""
    _show(client.get("scenarios", scenario_id, *(("versions", version) if version else ())), as_json)


@scenarios.command()
@_scenario_id
@click.argument("job_id")
@click.option("--as", "form", type=click.Choice(["point", "prior", "ranges"]), default="point", show_default=True)
@options.as_json
@options.with_client
def adopt(client: "Client", scenario_id: str, job_id: str, form: Any, as_json: bool) -> None:
    """Make a fit job's estimates the scenario's planning values."""
    _show(client.adopt_fit(scenario_id, job_id, form), as_json)


@scenarios.command()
@_scenario_id
@options.with_client
def delete(client: "Client", scenario_id: str) -> None:
    """Delete a scenario to which no job or schedule refers."""
    client.delete("scenarios", scenario_id)


@click.command()
@click.option("--scenario", "scenario_id", metavar="ID", help="Only this scenario's plan history.")
@options.limit
@options.as_json
@options.with_client
def plans(client: "Client", scenario_id: str | None, limit: int, as_json: bool) -> None:
    """List a service's stored plans, newest first."""
    found = islice(client.items("plans", scenario_id=scenario_id), limit)
    output.show_table(found, _PLAN_COLUMNS, as_json, "There are no such plans.")


def _show(stored: Json, as_json: bool) -> None:
    output.show_record(stored, _COLUMNS, as_json)
    if not as_json:
        import yaml

        text = yaml.safe_dump(
            {"scenario": stored["scenario"]}, sort_keys=False, allow_unicode=True, default_flow_style=None
        )
        click.echo("\n" + output.printable(text, keep="\n"), nl=False)
