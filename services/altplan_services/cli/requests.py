"""The verbs about request files: `examples`, `validate` and `schema`."""

from pathlib import Path

import click

from altplan.errors import InputError
from altplan_services import examples as library
from altplan_services.cli import options, output


@click.command()
@click.argument("name", required=False)
@click.option("--copy", "target", type=click.Path(file_okay=False, path_type=Path), help="Copy them all to a folder.")
@options.as_json
def examples(name: str | None, target: Path | None, as_json: bool) -> None:
    """List the example requests, or print the one of this NAME."""
    found = library.by_name()
    if target:
        click.echo(f"Copied {_copy_examples(target)} files to {target}.")
    elif name is None:
        items = [{"name": name, "summary": library.summary(path), "file": str(path)} for name, path in found.items()]
        output.show_table(items, {"Name": lambda item: item["name"], "Summary": lambda item: item["summary"]}, as_json)
    elif (path := found.get(name.removesuffix(".yaml"))) is None:
        raise InputError("NAME", f"there is no such example; use one of: {', '.join(found)}")
    elif as_json:
        from altplan.request import read_file

        output.show_json(read_file(path))
    else:
        click.echo(path.read_text(encoding="utf-8"), nl=False)


@click.command()
@options.request_file
@options.as_json
def validate(file: Path, as_json: bool) -> None:
    """Check a request file, and its data file, without running it."""
    try:
        kind = _checked_kind(file)
    except InputError as error:
        if as_json:
            output.show_json({"valid": False, "errors": [{"field": f, "message": m} for f, m in error.problems]})
        raise
    if as_json:
        output.show_json({"valid": True, "kind": kind, "errors": []})
    else:
        click.echo(f"{output.printable(str(file))} is a valid {kind} request.")


@click.command()
def schema() -> None:
    """Print the JSON Schema of a request, for editors."""
    from altplan.request import request_schema

    output.show_json(request_schema())


def _checked_kind(file: Path) -> str:
    from altplan import lifedata, studies
    from altplan.request import parse_request, read_file
    from altplan.request.files import read_bytes

    request, table = parse_request(read_file(file)), None
    if data_file := getattr(getattr(request, "data", None), "file", None):
        table = lifedata.read_table(read_bytes(Path(data_file), "data.file", lifedata.MOST_BYTES + 1), data_file)
    return studies.prepare(request, table)["kind"]


def _copy_examples(target: Path) -> int:
    sources = [path for path in library.folder().rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    copies = {source: target / source.relative_to(library.folder()) for source in sources}
    if taken := next((copy for copy in copies.values() if copy.exists()), None):
        raise InputError("--copy", f"{taken} exists already; name a new folder")
    try:
        for source, copy in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError("--copy", f"cannot write to {target}: {error.strerror}") from None
    return len(copies)
