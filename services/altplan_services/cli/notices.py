"""`altplan recipients` and `altplan deliveries`"""

from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from altplan.rounds import Json
from altplan_services.cli import options, output

if TYPE_CHECKING:
    from altplan.client import Client

_RECIPIENTS: output.Columns = {
    "Id": lambda recipient: recipient["id"],
    "Name": lambda recipient: recipient["name"],
    "Address": lambda recipient: recipient["address"],
    "Hears of": lambda recipient: "all jobs" if recipient["all_jobs"] else "schedules that name it",
    "Events": lambda recipient: ", ".join(recipient["events"]),
}
_DELIVERIES: output.Columns = {
    "Id": lambda delivery: delivery["id"],
    "Made": lambda delivery: output.local_time(delivery["created_at"]),
    "Events": lambda delivery: ", ".join(delivery["events"]),
    "To": lambda delivery: delivery["address"],
    "State": lambda delivery: delivery["state"],
    "Attempts": lambda delivery: delivery["attempts"],
    "Next": lambda delivery: output.local_time(delivery["due_at"]),
    "Error": lambda delivery: delivery["error"],
}
_recipient_id = click.argument("recipient_id")


@click.group(cls=options.ListsByDefault)
def recipients() -> None:
    """Say who is told of the team's jobs, by webhook or e-mail."""


@recipients.command("list")
@options.as_json
@options.with_client
def list_recipients(client: "Client", as_json: bool) -> None:
    """List recipients, without their secrets."""
    output.show_table(client.items("recipients"), _RECIPIENTS, as_json, "There are no recipients.")


@recipients.command()
@click.argument("address")
@click.option("--name")
@click.option("--event", "events", multiple=True, help="Such as job.failed or goal.met; repeat it.  [default: all]")
@click.option("--all-jobs/--schedules-only", default=True, help="Of all the team's jobs, or of schedules that name it.")
@options.as_json
@options.with_client
def add(client: "Client", address: str, events: tuple[str, ...], as_json: bool, **terms: Any) -> None:
    """Add an e-mail address or a webhook's URL. A webhook's secret is shown only now."""
    _show_with_secret(client.add_recipient(address, events=events or None, **terms), as_json)


@recipients.command("renew-secret")
@_recipient_id
@options.as_json
@options.with_client
def renew_secret(client: "Client", recipient_id: str, as_json: bool) -> None:
    """Replace a webhook's secret."""
    _show_with_secret(client.renew_secret(recipient_id), as_json)


@recipients.command()
@_recipient_id
@options.as_json
@options.with_client
def test(client: "Client", recipient_id: str, as_json: bool) -> None:
    """Queue a test notice. `altplan deliveries` shows how it fared."""
    output.show_record(client.send_test_notice(recipient_id), _DELIVERIES, as_json)


@recipients.command()
@_recipient_id
@options.with_client
def delete(client: "Client", recipient_id: str) -> None:
    """Delete a recipient that no schedule names."""
    client.delete("recipients", recipient_id)


@click.group(cls=options.ListsByDefault)
def deliveries() -> None:
    """See how notices fared, and send them again."""


@deliveries.command("list")
@click.option("--state", type=click.Choice(["pending", "delivered", "failed"]))
@click.option("--recipient", "recipient_id", metavar="ID")
@click.option("--schedule", "schedule_id", metavar="ID")
@click.option("--job", "job_id", metavar="ID")
@options.limit
@options.as_json
@options.with_client
def list_deliveries(client: "Client", limit: int, as_json: bool, **filters: str | None) -> None:
    """List deliveries, newest first."""
    found = islice(client.items("deliveries", **filters), limit)
    output.show_table(found, _DELIVERIES, as_json, "There are no such deliveries.")


@deliveries.command()
@click.argument("delivery_id")
@options.as_json
@options.with_client
def retry(client: "Client", delivery_id: str, as_json: bool) -> None:
    """Try a pending or failed delivery now."""
    output.show_record(client.retry_delivery(delivery_id), _DELIVERIES, as_json)


def _show_with_secret(recipient: Json, as_json: bool) -> None:
    output.show_record(recipient, {**_RECIPIENTS, "Secret": lambda each: each["secret"]}, as_json)
    if recipient["secret"] and not as_json:
        click.echo("Keep the secret now: it cannot be shown again.", err=True)
