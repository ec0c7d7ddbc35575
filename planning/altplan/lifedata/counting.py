"""Whether a column counts units. The header alone cannot tell: a frequency may be in hertz and a weight in grams."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

from altplan.lifedata.cells import Cell, is_missing, quoted, tidy, to_number
from altplan.lifedata.columns import ChoiceNeeded
from altplan.lifedata.headers import parse_header
from altplan.lifedata.status import resembles_status
from altplan.lifedata.units import find_unit

if TYPE_CHECKING:
    from altplan.lifedata.roles import Roles


def count_columns(roles: "Roles", unplaced: Sequence[str]) -> list[int]:
    """The free columns that count units. `unplaced` names the stresses that have yet to find their column."""
    usual = [index for index in roles.free() if roles.headers[index].role == "count"]
    return [index for index in usual if _counts_units(roles, index)] or _likely_counts(roles, unplaced)


def _counts_units(roles: "Roles", index: int) -> bool:
    """Whether a column under a usual name for the count is one: `frequency` may be in hertz, `n` a row's number."""
    header, cells = roles.headers[index], roles.table.columns[index]
    name, values = quoted(header.text), whole_numbers(cells)
    settle = f'Set data.columns.count to {name} if it counts units, or to "" if not.'
    if "time" not in roles.of or (values and max(values) <= 1):
        return True
    if numbers_the_rows(cells):
        roles.notes.append(f"The column {name} was read as the count, though it seems to number the rows. {settle}")
    if header.name not in ("frequency", "freq"):
        return True
    setting = looks_like_a_setting(cells)
    one_a_row = any(
        roles.headers[other].names_specimens and len(set(roles.table.columns[other])) == len(cells)
        for other in roles.free()
    )
    if setting and (values is None or one_a_row):
        roles.notes.append(f"The column {name} was taken for a frequency in hertz, not a count. {settle}")
        return False
    unit = find_unit(roles.headers[roles.of["time"]].unit or "")
    if setting and values and min(values) > 1 and unit and unit.quantity == "cycles":
        raise ChoiceNeeded("data.columns.count", f"The column {name} could be a count or in hertz. {settle}")
    if setting or one_a_row:
        roles.notes.append(f"The column {name} was read as the count, though it could be in hertz. {settle}")
    return True


def _likely_counts(roles: "Roles", unplaced: Sequence[str]) -> list[int]:
    """A count under a less usual header, where the cells bear it out."""
    one_a_row = any(roles.headers[index].names_specimens for index in roles.free())
    stresses = [parse_header(name).subject for name in unplaced]
    has_status = "status" in roles.of or any(roles.headers[index].role == "status" for index in roles.free())

    def likely(index: int) -> bool:
        header, cells = roles.headers[index], roles.table.columns[index]
        if any(header.subject & subject for subject in stresses):
            return False
        if header.role == "failed":  # the failures in each interval, and not the codes of a status
            values = whole_numbers(cells) or set()
            codes = {0, 1, 2} if len(values) < 3 and header.name in ("failed", "fail", "failure") else {0, 1}
            apart = any(roles.headers[other].says_survival for other in roles.free())
            if "start" not in roles.of:  # beside a status, it counts the survivors too or it is no count
                return has_status and not values <= codes and 0 not in values
            return not apart and not values <= codes
        if header.says_count:
            is_status = "events" in header.words and not has_status and resembles_status(cells)
            return whole_numbers(cells) is not None and not numbers_the_rows(cells) and not is_status
        return header.may_count and not one_a_row and looks_like_counts(cells) and not resembles_status(cells)

    found = list(filter(likely, roles.free()))
    if len(found) == 1:
        roles.notes.append(
            f"The number of units in each row was read from the column {quoted(roles.headers[found[0]].text)}."
            ' If it is no count, set data.columns.count to "".'
        )
    return found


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
