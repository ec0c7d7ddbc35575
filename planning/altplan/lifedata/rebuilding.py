"""Tables made from the rows of another, which still point to the lines of the file."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace

from altplan.lifedata.cells import Cell, is_missing, is_number, tidy
from altplan.lifedata.table import Table

Named = tuple[str, Sequence[Cell]]  # a header and its cells


def rebuilt(table: Table, rows: Sequence[int], kept: Sequence[int], added: Sequence[Named] = ()) -> Table:
    """The `kept` columns at these `rows`, which rise and may repeat, and then the `added` columns."""
    named = [*((table.headers[i], [table.columns[i][row] for row in rows]) for i in kept), *added]
    sources = tuple(
        replace(source, rows=bisect_left(rows, part.stop) - bisect_left(rows, part.start))
        for source, part in table.parts()
    )
    headers, columns = tuple(header for header, _ in named), tuple(tuple(cells) for _, cells in named)
    return Table(headers, columns, tuple(table.lines[row] for row in rows), sources)


def is_blank(cell: Cell) -> bool:
    return is_missing(tidy(cell))


def holds_numbers(cells: Sequence[Cell]) -> bool:
    """Whether every filled cell is a number."""
    return all(is_blank(cell) or is_number(cell) for cell in set(cells))
