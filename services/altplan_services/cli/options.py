"""Options that several verbs share."""

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from altplan.errors import InputError
from altplan.rounds import Json

as_json = click.option("--json", "as_json", is_flag=True, help="Print JSON, for scripts.")
limit = click.option("--limit", type=click.IntRange(1), default=20, show_default=True, help="The most to list.")
url = click.option("--url", envvar="ALTPLAN_URL", metavar="URL", show_envvar=True, help="The service's address.")
token = click.option("--token", envvar="ALTPLAN_TOKEN", metavar="TOKEN", show_envvar=True, help="A team's token.")
priority = click.option("--priority", type=int, help="Higher goes first among the team's jobs.  [default: 0]")
request_file = click.argument("file", type=click.Path(path_type=Path))
data_dir = click.option(
    "--data-dir",
    type=click.Path(path_type=Path),
    default="altplan-data",
    envvar="ALTPLAN_DATA_DIR",
    show_default=True,
    help="The folder of the embedded database.",
)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def refuse_stored_things(request: Json) -> None:
    """For a request that goes to no lasting service."""
    data = request.get("data")
    named: list[str] = [field for field in ("scenario_id", "plan_id") if field in request]
    named += ["data.dataset_id"] if isinstance(data, dict) and "dataset_id" in data else []
    if named:
        raise InputError(named[0], "names something stored in a service; give that service's address with --url")


def with_client(command: Callable[..., None]) -> Callable[..., None]:
    """Adds --url and --token, and passes a client as the first argument."""

    @url
    @token
    @functools.wraps(command)
    def connected(url: str | None, token: str | None, **arguments: Any) -> None:
        from altplan.client import Client

        with Client(url, token, retry_seconds=2) as client:
            command(client, **arguments)

    return connected


class ListsByDefault(click.Group):
    """`altplan jobs --json` is `altplan jobs list --json`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        bare = not args or (args[0].startswith("-") and args[0] not in ctx.help_option_names)
        return super().parse_args(ctx, ["list", *args] if bare and not ctx.resilient_parsing else args)
