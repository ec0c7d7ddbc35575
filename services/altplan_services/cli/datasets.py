"""`altplan datasets`"""

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from altplan.errors import InputError
from altplan.rounds import Json
from altplan_services.cli import options, output

if TYPE_CHECKING:
    from altplan.client import Client

_COLUMNS: output.Columns = {
    "Id": lambda dataset: dataset["id"],
    "Name": lambda dataset: dataset["name"],
    "Version": lambda dataset: dataset["version"],
    "Created": lambda dataset: output.local_time(dataset["created_at"]),
}
_COUNTS: output.Columns = {
    "Rows": lambda dataset: dataset["reading"]["rows"],
    "Units": lambda dataset: dataset["reading"]["units"],
    "Failures": lambda dataset: dataset["reading"]["failures"],
}
_HEADERS: output.Columns = {
    "Column": lambda column: column["header"],
    "Read as": lambda column: column["role"] or "not used",
    "Unit": lambda column: column["unit"],
}
_LEVELS: output.Columns = {
    "Level": lambda level: ", ".join(
        f"{name} = {str(value).removesuffix('.0')}" for name, value in level["stress"].items()
    ),
    "Units": lambda level: level["units"],
    "Failures": lambda level: level["failures"],
}
_dataset_id = click.argument("dataset_id")


@click.group(cls=options.ListsByDefault)
def datasets() -> None:
    """Upload life data to a service, and add to it."""


@datasets.command("list")
@options.limit
@options.as_json
@options.with_client
def list_datasets(client: "Client", limit: int, as_json: bool) -> None:
    """List data sets, newest first."""
    output.show_table(islice(client.items("datasets"), limit), _COLUMNS, as_json, "There are no data sets.")


@datasets.command()
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--name", help="Default: the file's name.")
@click.option("--append-to", metavar="ID", help="Add the rows to this data set.")
@click.option("--replace", metavar="ID", help="Replace the rows of this data set.")
@click.option("--column", "pairs", multiple=True, metavar="ROLE=HEADER", help="Such as time=Hours. May be repeated.")
@click.option("--failed-code", help="The status that means failed, where the status is a number.")
@click.option("--as-of", metavar="DATE", help="The date on which units with no end date were still running.")
@click.option("--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="Where the dates leave it open.")
@click.option("--sheet", help="The sheet of a workbook. Default: the likeliest.")
@click.option("--encoding", help="Of a text file, such as cp1250 or gbk. Default: inferred.")
@click.option("--layout", type=click.Choice(["one_shot", "readouts", "cumulative"]), help="Of a table of counts.")
@options.as_json
@options.with_client
def upload(client: "Client", file: Path, pairs: tuple[str, ...], as_json: bool, **labels: Any) -> None:
    """Upload a CSV file or a workbook, and show how it was read."""
    if any("=" not in pair for pair in pairs):
        raise InputError("--column", "write ROLE=HEADER, such as time=Hours")
    columns = dict(pair.split("=", 1) for pair in pairs)
    _show(client.upload(file, columns=columns or None, **labels), as_json)


@datasets.command()
@_dataset_id
@click.option("--version", type=click.IntRange(1), help="Default: the newest.")
@options.as_json
@options.with_client
def show(client: "Client", dataset_id: str, version: int | None, as_json: bool) -> None:
    """Show how a data set was read."""
    _show(client.get("datasets", dataset_id, *(("versions", version) if version else ())), as_json)


@datasets.command()
@_dataset_id
@options.as_json
@options.with_client
def history(client: "Client", dataset_id: str, as_json: bool) -> None:
    """List a data set's versions."""
    columns: output.Columns = {
        "Version": _COLUMNS["Version"],
        "Created": _COLUMNS["Created"],
        "Change": lambda version: version["change"],
        "File": lambda version: version["filename"],
        **_COUNTS,
    }
    output.show_table(client.items("datasets", dataset_id, "versions"), columns, as_json)


@datasets.command()
@_dataset_id
@options.with_client
def delete(client: "Client", dataset_id: str) -> None:
    """Delete a data set to which no schedule refers."""
    client.delete("datasets", dataset_id)


def _show(dataset: Json, as_json: bool) -> None:
    output.show_record(dataset, {**_COLUMNS, **_COUNTS}, as_json)
    if as_json:
        return
    reading = dataset["reading"]
    for items, columns in ((reading["columns"], _HEADERS), (reading["levels"], _LEVELS)):
        if items:
            click.echo()
            output.show_table(items, columns, False)
    for note in (*reading["notes"], *([f"Still needed: {reading['needs']}"] if reading["needs"] else [])):
        click.echo("\n" + output.printable(note))
