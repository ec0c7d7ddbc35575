"""A result in the terminal."""

from rich import box
from rich.console import Group, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from altplan.present.cells import Table
from altplan.present.tables import tables
from altplan.rounds import Json


def render(result: Json) -> RenderableType:
    """Everything is wrapped as `Text`, so that a name is never read as markup."""
    parts: list[RenderableType] = (
        [Text(name, style="bold underline")] if (name := result["scenario"].get("name")) else []
    )
    parts += [Text(result.get("summary", ""), style="bold"), Text()]
    for table in tables(result):
        parts += [
            Text(table.title, style="bold"),
            _rich(table),
            *[Text(table.note, style="dim")] * bool(table.note),
            Text(),
        ]
    parts += [Text.assemble(("Warning: ", "bold yellow"), warning) for warning in result["warnings"]]
    parts += [Text(f"Assumption: {assumption}", style="dim") for assumption in result["assumptions"]]
    return Group(*parts, Text(f"Seed {result['seed']}; altplan {result['version']}.", style="dim"))


def _rich(table: Table) -> RichTable:
    shown = RichTable(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=table.name not in ("metrics", "changes")
    )
    for header in table.headers:
        shown.add_column(Text(header), overflow="fold")
    for row in table.rows:
        shown.add_row(*map(Text, row))
    return shown
