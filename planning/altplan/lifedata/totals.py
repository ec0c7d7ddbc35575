"""Rows of totals and means, which would be taken for more units."""

import re

import numpy as np

from altplan.lifedata.cells import Cell, is_number, tidy
from altplan.lifedata.columns import some_rows
from altplan.lifedata.headers import parse_header
from altplan.lifedata.rebuilding import is_blank, rebuilt
from altplan.lifedata.table import Table

_WORD = r"(?:(?:grand|sub)[ -]?)?totals?|totale|sum|summe|gesamt|overall|σ|∑|合计|总计|合計"
_WORD += r"|mean|average|avg\.?|median|std\.? ?dev\.?|standard deviation|sd|mttf"
_EXTREME = re.compile(r"(?:min|max)(?:imum|\.)?:?")  # these may be levels too, so they count only beside the others
_LABEL = re.compile(rf"(?:{_WORD})(?:[ :(].*)?|.*[0-9].* (?:sub)?total:?")
_BARE_LABEL = re.compile(rf"(?:{_WORD}) ?:?")


def without_totals(table: Table, notes: list[str]) -> Table:
    """The table less the rows that are labelled as totals, or less a last row that holds nothing but sums."""
    totals = np.zeros(len(table), np.bool_)
    times = [i for i, header in enumerate(table.headers) if parse_header(header).role in ("time", "start", "end")]
    for index, cells in enumerate(table.columns):
        texts = {cell for cell in cells if isinstance(cell, str) and cell.strip("0123456789.,+- ")}
        labels = {cell for cell in texts if _LABEL.fullmatch(tidy(cell).casefold())}
        if not labels:
            continue
        labels |= {cell for cell in texts if _EXTREME.fullmatch(tidy(cell).casefold())}
        tail = next((row + 1 for row in reversed(range(len(cells))) if cells[row] not in labels), 0)
        at_the_end = (
            set(cells[tail:]) - set(cells[:tail]) if tail and len(set(cells[tail:])) == len(cells) - tail else set()
        )
        closes = any(_BARE_LABEL.fullmatch(tidy(cell).casefold()) for cell in at_the_end)
        among_numbers = all(is_blank(cell) for cell in texts - labels) and any(map(is_number, cells))
        for row in (row for row, cell in enumerate(cells) if cell in labels):
            # "Total" may be a failure mode or a remark too, but not among numbers or in a row without a time.
            leads = all(is_blank(column[row]) for column in table.columns[:index])
            untimed = bool(times) and all(is_blank(table.columns[i][row]) for i in times)
            last = closes and cells[row] in at_the_end
            totals[row] |= untimed or (among_numbers and (leads or index in times)) or (leads and last)
    if times and not totals.any() and len(table) > 2 and all(is_blank(table.columns[i][-1]) for i in times):
        filled = [cells for cells in table.columns if not is_blank(cells[-1])]
        totals[-1] = bool(filled) and all(map(_ends_in_its_sum, filled))
    if not totals.any() or totals.all():
        return table
    notes.append(f"Skipped {some_rows(table, totals)} of totals or other summaries.")
    return rebuilt(table, np.flatnonzero(~totals).tolist(), range(len(table.headers)))


def _ends_in_its_sum(cells: tuple[Cell, ...]) -> bool:
    texts = [tidy(cell).removesuffix(".0") for cell in cells if not is_blank(cell)]
    whole = all(text.isdecimal() and len(text) < 16 for text in texts)
    return whole and sum(map(int, texts[:-1])) == int(texts[-1])
