"""Tables as plain text cells, and the text of the cells that several tables have."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeVar

from altplan.request import Scenario
from altplan.request.base import path_name
from altplan.results import Group
from altplan.results.plan import Portion
from altplan.rounds import Json
from altplan.wording import distribution_label, figure, percent, setting_text, value_label, value_text

Item = TypeVar("Item")
Column = tuple[str, Callable[[Item], str | None]]
"""A header, and the cell of an item. A column whose cells are all None or empty is left out."""

_MAX_GROUPS_IN_CELL = 6


@dataclass(frozen=True)
class Table:
    name: str
    """Stays the same from result to result."""
    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""
    is_code: bool = False
    """Whether it holds text for a request, which is shown as it is."""

    @property
    def is_list(self) -> bool:
        """Whether each row is a name and its value, so that the headers say nothing."""
        return self.name in ("metrics", "inputs") or self.headers == ["Item", "Value"]

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds short figures, which line up on the right."""
        return [
            all(not cell or (len(cell) <= 24 and cell.lstrip("-")[:1].isdigit()) for cell in column)
            for column in zip(*self.rows, strict=True)
        ]

    @property
    def least_width(self) -> int:
        """In characters, with every header and cell wrapped between words, and one for each gap."""
        columns = zip(self.headers, *self.rows, strict=True)
        return sum(
            1 + max((min(len(word), 24) for cell in column for word in cell.split()), default=0) for column in columns
        )

    def with_row_names(self, header: str, names: Sequence[str]) -> Self:
        rows = [[name, *row] for name, row in zip(names, self.rows, strict=True)]
        return replace(self, headers=[header, *self.headers], rows=rows)


def table_of(name: str, title: str, items: Sequence[Item], columns: Sequence[Column[Item]], note: str = "") -> Table:
    every = [(header, [read(item) or "" for item in items]) for header, read in columns]
    filled = [(header, cells) for header, cells in every if any(cells)]
    rows = [list(row) for row in zip(*(cells for _, cells in filled), strict=True)]
    return Table(name, title, [header for header, _ in filled], rows, note)


def list_of(name: str, title: str, lines: Mapping[str, str | None], note: str = "") -> Table:
    """Names and their values. One with no value is left out."""
    return Table(name, title, ["Item", "Value"], [[item, text] for item, text in lines.items() if text], note)


def shown(value: Item | None, show: Callable[..., str | None], *options: Any) -> str | None:
    """The cell of a value that may be absent."""
    return None if value is None else show(value, *options)


def count_text(expected: float) -> str:
    return f"{expected:,.1f}" if expected >= 1 else figure(expected, 2)


def share_text(share: float) -> str:
    """To one decimal, so that a column lines up, unless that would hide how near it is to none or all."""
    return f"{share:.1%}" if 0.01 <= share <= 0.999 else percent(share)


def plan_text(scenario: Scenario, groups: Sequence[Group]) -> str:
    """A plan in one cell."""

    def amount(portion: Portion) -> str:
        return f"{portion.units:,}" if portion.share is None else percent(portion.share, 3)

    def amounts(group: Group) -> str:
        inspections = [f"{amount(each)} (at {figure(each.time, 5)})" for each in group.inspections]
        return " + ".join(inspections) or amount(group)

    texts = [f"{amounts(group)} at {setting_text(scenario, group.stress)}" for group in groups[:_MAX_GROUPS_IN_CELL]]
    if len(groups) > _MAX_GROUPS_IN_CELL:
        texts.append(f"and {len(groups) - _MAX_GROUPS_IN_CELL} more")
    return "; ".join(texts)


def life_text(scenario: Scenario, life: Json) -> str:
    """One set of planning values."""
    own = type(scenario.stated).model_validate(life)
    values = [(path_name(path), value) for path, value in own.values() if isinstance(value, float)]
    texts = [f"{value_label(scenario, name)} {value_text(name, value)}" for name, value in values]
    return ", ".join([*map(distribution_label, own.distributions if scenario.life else []), *texts])


def with_error(value: float | None, error: float | None) -> str | None:
    """A simulated figure and its standard error, both to the error's second digit."""
    if value is None:
        return None
    if not error:
        return figure(value)
    if error < 1e-6:
        return f"{figure(value)} ± {figure(error, 2)}"
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:z,.{decimals}f} ± {error:,.{decimals}f}"


def with_share_error(share: float | None, error: float | None) -> str | None:
    if share is None:
        return None
    return f"{percent(share, 3)} ± {percent(error, 1)}" if error else percent(share, 3)


def interval_text(ends: Sequence[float | None], show: Callable[[float], str] = figure) -> str:
    return " to ".join("open" if end is None else show(end) for end in ends)
