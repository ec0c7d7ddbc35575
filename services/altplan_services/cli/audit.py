"""`altplan audit`"""

from itertools import islice
from typing import TYPE_CHECKING

import click

from altplan_services.cli import options, output

if TYPE_CHECKING:
    from altplan.client import Client

_COLUMNS: output.Columns = {
    "When": lambda entry: output.local_time(entry["created_at"]),
    "Who": lambda entry: entry["token_label"] or entry["token_id"] or entry["actor"],
    "From": lambda entry: entry["address"],
    "Action": lambda entry: entry["action"] + (f" ({entry['times']} times)" if entry["times"] > 1 else ""),
    "Id": lambda entry: entry["subject_id"],
    "Name": lambda entry: entry["subject_name"],
    "Version": lambda entry: entry["subject_version"],
}


@click.command()
@click.option("--action", help="Such as job.deleted or token.refused.")
@click.option("--subject", "subject_id", metavar="ID", help="Of a job, a data set or any other stored thing.")
@click.option("--by", "token_id", metavar="TOKEN_ID")
@options.limit
@options.as_json
@options.with_client
def audit(client: "Client", limit: int, as_json: bool, **filters: str | None) -> None:
    """List who created, changed or deleted what, newest first."""
    output.show_table(islice(client.items("audit", **filters), limit), _COLUMNS, as_json, "There are no such entries.")
