"""The verbs about request files: `examples`, `validate` and `schema`."""

from pathlib import Path

import click

from altplan.errors import InputError
from altplan.rounds import Json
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
@options.url
@options.token
@options.as_json
def validate(file: Path, url: str | None, token: str | None, as_json: bool) -> None:
    """Check a request file, and its data file, without running it.

    With --url the service checks it, and so it may name what is stored there.
    """
    from altplan.client import Client
    from altplan.request import read_file

    try:
        request = read_file(file)
        if url and not _data_file(request):
            with Client(url, token, retry_seconds=2) as client:
                kind = client.call("POST", "/v1/validate", request)["kind"]
        else:
            kind = _checked_kind(request)
    except InputError as error:
        if as_json:
            output.show_json({"valid": False, "errors": [{"field": f, "message": m} for f, m in error.problems]})
        raise
    if as_json:
        output.show_json({"valid": True, "kind": kind, "errors": []})
    else:
        click.echo(f"{output.printable(str(file))} is a valid {kind} request.")


@click.command()
@click.option("--result", "of_result", is_flag=True, help="Describe a result instead.")
def schema(of_result: bool) -> None:
    """Print the JSON Schema of a request, for editors."""
    from altplan.request import request_schema
    from altplan.results.schema import result_schema

    output.show_json(result_schema() if of_result else request_schema())


def _data_file(request: Json) -> str | None:
    data = request.get("data")
    return data["file"] if isinstance(data, dict) and isinstance(data.get("file"), str) else None


def _checked_kind(request: Json) -> str:
    from altplan import inline

    options.refuse_stored_things(request)
    return inline.prepare(request)["kind"]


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
