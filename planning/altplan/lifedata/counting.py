"""Whether a column counts units. The header alone cannot tell: a frequency may be in hertz and a weight in grams."""

from collections.abc import Sequence
from itertools import pairwise

from altplan.lifedata.cells import Cell, is_missing, tidy, to_number


def whole_numbers(cells: Sequence[Cell]) -> set[int] | None:
    """The distinct values, if every filled cell is a whole number, 0 or more."""
    values = set()
    for cell in set(cells):
        if not is_missing(text := tidy(cell)):
            number = to_number(text, ".")
            number = to_number(text, ",") if number is None else number
            if number is None or number < 0 or not number.is_integer():
                return None
            values.add(int(number))
    return values or None


def numbers_the_rows(cells: Sequence[Cell]) -> bool:
    """Whether the cells run 1, 2, 3 and so on, perhaps starting again for each group."""
    texts = [tidy(cell).removesuffix(".0") for cell in cells[:200]]
    if len(texts) < 5 or not all(text.isdecimal() and len(text) < 10 for text in texts):
        return False
    values = list(map(int, texts))
    steps = [later - earlier == 1 for earlier, later in pairwise(values)]
    restarts = all(step or later == 1 for step, later in zip(steps, values[1:], strict=True))
    return restarts and 3 * sum(steps) >= 2 * len(steps)


def looks_like_counts(cells: Sequence[Cell]) -> bool:
    """Whole numbers, among them a row of one unit or of none, that do not just number the rows."""
    values = whole_numbers(cells)
    return values is not None and min(values) <= 1 and not numbers_the_rows(cells)


def looks_like_a_setting(cells: Sequence[Cell]) -> bool:
    """A few values, each repeated, and mostly not 1. Units seldom fail together in such equal batches."""
    ones = sum(cells.count(one) for one in (1, "1", "1.0"))
    return len(cells) >= 4 and 3 * len(set(cells)) <= max(len(cells), 3) and 2 * ones < len(cells)
