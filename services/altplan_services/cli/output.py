"""Tables for people and JSON for scripts. A user's text is shown as text: never as markup or a terminal command."""

import json
import sys
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from typing import Any

import click

from altplan.rounds import Json

Columns = Mapping[str, Callable[[Json], object]]


def printable(text: str, keep: str = "") -> str:
    return "".join(letter if letter.isprintable() or letter in keep else ascii(letter)[1:-1] for letter in text)


def show_json(document: Any) -> None:
    click.echo(json.dumps(document, indent=2))


def show_table(items: Iterable[Json], columns: Columns, as_json: bool, empty: str = "") -> None:
    items = list(items)
    if as_json:
        show_json(items)
    elif not items:
        click.echo(empty)
    else:
        from rich import box
        from rich.table import Column, Table
        from rich.text import Text

        # An id is there to be copied, so it is never cut or folded.
        heads = (Column(name, no_wrap=name.lower().endswith("id"), overflow="fold") for name in columns)
        table = Table(*heads, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for item in items:
            table.add_row(*(Text(_cell(read(item))) for read in columns.values()))
        _print(table, None if sys.stdout.isatty() else 240)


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
    return stamp and datetime.fromisoformat(stamp).astimezone().strftime("%Y-%m-%d %H:%M:%S %Z")


def _cell(value: object) -> str:
    return "" if value is None else printable(f"{value:.4g}" if isinstance(value, float) else str(value))


def _print(renderable: Any, width: int | None) -> None:
    from rich.console import Console

    Console(width=width, highlight=False).print(renderable)
