"""`altplan report`"""

import re
from pathlib import Path

import click

from altplan.errors import InputError
from altplan.present.exports import MEDIA_TYPES, export
from altplan.rounds import Json
from altplan_services.cli import options, output


@click.command()
@click.argument("source")
@click.option("--file", type=click.Choice(list(MEDIA_TYPES)), help="What to write.  [default: by the ending of -o]")
@click.option(
    "-o", "--output", "target", type=click.Path(dir_okay=False, path_type=Path), help="[default: report.html]"
)
@options.url
@options.token
def report(source: str, file: str | None, target: Path | None, url: str | None, token: str | None) -> None:
    """Write the printable report, the run sheet or the blank data sheet.

    SOURCE is a job's id, a result saved by `altplan run --json`, or a request file, which is run first.
    """
    file = file or (_by_ending(target) if target else "report.html")
    target = target or Path(file)
    if not target.absolute().parent.is_dir():
        raise InputError("--output", f"there is no folder {target.parent}")
    if target.resolve() == Path(source).resolve():
        raise InputError("--output", "would overwrite SOURCE; name another file")
    if re.fullmatch("[0-9a-f]{32}", source):
        from altplan.client import Client

        with Client(url, token, retry_seconds=2) as client:
            content = client.export(source, file)
    else:
        content = _of_file(Path(source), file)
    try:
        target.write_bytes(content)
    except OSError as error:
        raise InputError("--output", f"cannot write to {target}: {error.strerror}") from None
    click.echo(f"Wrote {output.printable(str(target))}.")


def _by_ending(target: Path) -> str:
    if named := next((file for file in MEDIA_TYPES if target.name.endswith(file)), None):
        return named
    if found := next((file for file in MEDIA_TYPES if Path(file).suffix == target.suffix.lower()), None):
        return found
    raise InputError("--output", "end the name in .html, .xlsx or .csv, or give --file")


def _of_file(source: Path, file: str) -> bytes:
    from altplan.request import read_file
    from altplan_services.cli.run import run_inline

    document: Json = read_file(source)
    result = document.get("result") or document  # `altplan jobs show --json` wraps it in its job
    if not isinstance(result, dict) or "summary" not in result:
        return export(run_inline(document), file, _without_folder(document))
    try:
        return export(result, file)
    except (KeyError, TypeError, IndexError, AttributeError):
        raise InputError("SOURCE", "is not a whole result; save one with `altplan run FILE --json`") from None


def _without_folder(request: Json) -> Json:
    """A report is handed on, so it names the data file without its author's folders."""
    name = request.get("data", {}).get("file")
    return request | {"data": request["data"] | {"file": Path(name).name}} if name else request
