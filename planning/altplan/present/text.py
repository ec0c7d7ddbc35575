"""A result in the terminal."""

from collections.abc import Mapping
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from altplan.present.cells import Table
from altplan.present.view import further_warnings, tables
from altplan.result import result_from


def render(content: Mapping[str, Any]) -> RenderableType:
    """Everything is wrapped as `Text`, so that a name is never read as markup."""
    result = result_from(content)
    parts: list[RenderableType] = []
    if name := result.scenario.get("name"):
        parts.append(Text(name, style="bold underline"))
    parts += [Text(result.summary, style="bold"), Text()]
    for table in tables(result):
        parts += [Text(table.title, style="bold"), _rich(table)]
        if table.note:
            parts.append(Text(table.note, style="dim"))
        parts.append(Text())
    parts += [Text.assemble(("Warning: ", "bold yellow"), warning) for warning in further_warnings(result)]
    parts += [Text(f"Assumption: {assumption}", style="dim") for assumption in result.assumptions]
    return Group(*parts, Text(f"Seed {result.seed}; altplan {result.version}.", style="dim"))


def _rich(table: Table) -> RichTable:
    is_list = table.is_list or len(table.headers) == 1
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=not is_list)
    for header in table.headers:
        shown.add_column(Text(header), overflow="fold")
    for row in table.rows:
        shown.add_row(*map(Text, row))
    return shown
