"""Tables for people and JSON for scripts. A user's text is shown as text: never as markup or a terminal command."""

import io
import json
import shutil
import sys
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any

import click

from altplan.rounds import Json

Columns = Mapping[str, Callable[[Json], object]]
_ID_LENGTH = 32


def printable(text: str, keep: str = "") -> str:
    return "".join(letter if letter.isprintable() or letter in keep else ascii(letter)[1:-1] for letter in text)


def write_any_letter() -> None:
    """On Windows, output that goes to a file or a pipe would be in a code page that lacks σ, and fail on it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")


def show_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=2))


def show_table(items: Iterable[Json], columns: Columns, as_json: bool, empty: str = "") -> None:
    items = list(items)
    if as_json:
        show_json(items)
    elif not items:
        click.echo(empty)
    else:
        _show_rows(items, columns)


def _show_rows(items: list[Json], columns: Columns) -> None:
    from rich import box
    from rich.cells import cell_len
    from rich.table import Table
    from rich.text import Text

    cells = {name: [_cell(read(item)) for item in items] for name, read in columns.items()}
    # An id is there to be copied, so no word of its length is ever folded.
    least = {
        name: min(max(map(cell_len, " ".join([name, *texts]).split())), _ID_LENGTH) for name, texts in cells.items()
    }
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 240
    spare = width - sum(least.values()) - 2 * (len(columns) - 1)
    if spare < 0:
        for item in items:
            show_record(item, columns, False)
            click.echo()
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    wanted = {name: max(map(cell_len, [name, *texts])) - least[name] for name, texts in cells.items()}
    given = {}
    for name in sorted(wanted, key=wanted.__getitem__):  # the columns that need least are kept whole first
        given[name] = min(wanted[name], spare)
        spare -= given[name]
    for name in columns:
        table.add_column(name, width=least[name] + given[name], overflow="fold")
    for row in zip(*cells.values(), strict=True):
        table.add_row(*map(Text, row))
    _print(table, width)


def show_record(item: Json, columns: Columns, as_json: bool) -> None:
    if as_json:
        show_json(item)
        return
    width = max(map(len, columns))
    for name, read in columns.items():
        if value := _cell(read(item)):
            click.echo(f"{name:<{width}}  {value}")


def show_result(result: Json, as_json: bool) -> None:
    if as_json:
        show_json(result)
    else:
        from altplan.present.text import render

        _print(render(result), None if sys.stdout.isatty() else 110)


def local_time(stamp: str | None) -> str | None:
    return stamp and datetime.fromisoformat(stamp).astimezone().strftime("%Y-%m-%d %H:%M %Z")


def _cell(value: object) -> str:
    return "" if value is None else printable(f"{value:.4g}" if isinstance(value, float) else str(value))


def _print(renderable: Any, width: int | None) -> None:
    from rich.console import Console

    Console(width=width, highlight=False).print(renderable)
