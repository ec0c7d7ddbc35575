"""A result in the terminal."""

from collections.abc import Iterator, Mapping
from typing import Any

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from altplan.present.cells import Table
from altplan.present.outline import outline_of
from altplan.result import result_from


def render(content: Mapping[str, Any]) -> RenderableType:
    """Everything is wrapped as `Text`, so that a name is never read as markup."""
    result = result_from(content)
    parts: list[RenderableType] = []
    if name := result.scenario.get("name"):
        parts.append(Text(name, style="bold underline"))
    outline = outline_of(result)
    parts += [Text(f"{outline.answer} {outline.risks}".strip(), style="bold"), Text()]
    parts += _titled([*filter(None, [outline.plan]), *outline.leading])
    if outline.warnings:
        parts += [*(Text.assemble(("Warning: ", "bold yellow"), warning) for warning in outline.warnings), Text()]
    parts += _titled([*outline.details, *outline.working_tables])
    parts += [Text(f"Assumption: {assumption}", style="dim") for assumption in outline.assumptions]
    return Group(*parts, Text(f"Seed {result.seed}; altplan {result.version}.", style="dim"))


def _titled(tables: list[Table]) -> Iterator[RenderableType]:
    for table in tables:
        yield from (Text(table.title, style="bold"), _rich(table))
        if table.note:
            yield Text(table.note, style="dim")
        yield Text()


def _rich(table: Table) -> RichTable:
    is_list = table.is_list or len(table.headers) == 1
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=not is_list)
    for header in table.headers:
        shown.add_column(Text(header), overflow="fold")
    for row in table.rows:
        shown.add_row(*map(Text, row))
    return shown
