"""Late entry, or left truncation: the age at which each unit came under observation."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from altplan.lifedata.cells import is_missing, is_number, quoted, tidy
from altplan.lifedata.columns import ChoiceNeeded, Column, Floats, refuse

if TYPE_CHECKING:
    from collections.abc import Mapping

    from altplan.lifedata.roles import Roles

_IGNORE = 'If the column is no age at entry, set data.columns.entry to "".'
_EXITS = ("exit", "exittime", "exitage", "ageatexit", "stop", "stoptime", "tstop")


def take_entry(roles: "Roles", named: "Mapping[str, str]") -> None:
    """Gives `entry` its column, and `time` the column that pairs with it, as in R's start, stop and event."""
    table, of = roles.table, roles.of

    def ages(*names: str) -> list[int]:
        found = [index for index in roles.free() if "".join(roles.headers[index].words) in names]
        return [index for index in found if _holds_numbers(roles, index)]

    if "entry" not in named:
        found = [i for i in roles.free() if roles.headers[i].role == "entry" and _holds_numbers(roles, i)]
        for index in [index for index in found if _numbers_the_rows(roles, index)]:
            found.remove(index)
            roles.notes.append(
                f"The column {quoted(table.headers[index])} was taken to number the rows."
                " If it is the age at entry, name it in data.columns.entry."
            )
        starts, stops = ages("start", "tstart"), ages("stop", "tstop")
        has_event = any(header.name == "event" for header in roles.headers)
        is_open = not named.keys() & {"time", "start", "end"} and not any(h.role == "time" for h in roles.headers)
        if not found and starts and stops and is_open:
            if not (has_event or roles.headers[starts[0]].words == ("tstart",)):
                raise ChoiceNeeded(
                    "data.columns.entry",
                    f"If each unit was watched from the age in {quoted(table.headers[starts[0]])} to that in"
                    f" {quoted(table.headers[stops[0]])}, name them in data.columns.entry and data.columns.time."
                    " If it failed between the two, name them in data.columns.start and data.columns.end.",
                )
            found = starts
        if len(found) > 1:
            raise ChoiceNeeded("data.columns.entry", "Several columns could be the age at entry. Name its header here.")
        if found:
            of["entry"] = found[0]
    has_time = named.keys() & {"time", "end"} or any(roles.headers[i].role in ("time", "end") for i in roles.free())
    if "entry" in of and not has_time and len(exits := ages(*_EXITS)) == 1:
        of["time"] = exits[0]


def _holds_numbers(roles: "Roles", index: int) -> bool:
    cells = [cell for cell in roles.table.columns[index][:200] if not is_missing(tidy(cell))]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _numbers_the_rows(roles: "Roles", index: int) -> bool:
    """A bare `Entry` that counts up from 1, as in a log book."""
    cells = [tidy(cell).removesuffix(".0") for cell in roles.table.columns[index]]
    if roles.headers[index].text.casefold() != "entry" or not all(
        cell.isdecimal() and len(cell) < 10 for cell in cells
    ):
        return False
    numbers = set(map(int, cells))
    return len(numbers) == len(cells) > 2 and max(numbers) - min(numbers) < 1.2 * len(cells)


def read_entry(
    roles: "Roles", row: NDArray[np.intp], start: Floats, end: Floats, time_unit: str | None
) -> tuple[Floats, Floats]:
    """The age at entry of each observation, and its start: a unit that was found failed was working when it entered.

    A blank is an age of 0. `row` is the row of the table that each observation comes from.
    """
    if "entry" not in roles.of:
        return np.zeros(len(row)), start
    table, column = roles.table, Column(roles.table, roles.of["entry"], roles.notes)

    def rows(where: NDArray[np.bool_]) -> NDArray[np.bool_]:
        return np.isin(np.arange(len(table)), row[where])

    timed = roles.headers[roles.of.get("time", roles.of.get("end", roles.of["entry"]))].unit
    ages = column.numbers(rows(np.ones(len(row), np.bool_)))
    ages = column.in_unit(ages, column.header.unit or timed, time_unit or timed, "entry")[row]
    entry = np.where(np.isnan(ages), 0.0, ages)
    column.refuse(rows((entry < 0) | np.isinf(entry)), f"Give an age of 0 or more. {_IGNORE}")
    entry = np.where(np.isclose(entry, start, rtol=1e-12, atol=0), start, entry)  # converting units rounds
    start = np.where(start == 0, entry, start)
    column.refuse(
        rows((entry > start) | (entry >= end)),
        "A unit must enter before it fails or is last seen, and both are ages, counted from when it was new. "
        + _IGNORE,
    )
    for index in (index for index in roles.free() if roles.headers[index].is_serial):
        names = [tidy(table.columns[index][each]) for each in row.tolist()]
        left = {
            (name, age) for name, age, alive in zip(names, start, np.isinf(end) & (start > entry), strict=True) if alive
        }
        goes_on = np.array([bool(name) and (name, age) in left for name, age in zip(names, entry, strict=True)])
        refuse(
            table,
            rows(goes_on),
            "a unit goes on from another row. Give each unit one row, from its entry to its last time."
            " If its stress changed, give it a group, and the group a profile in data.profiles.",
        )
    if late := int((entry > 0).sum()):
        roles.notes.append(
            f"The column {column.name} was read as the age at entry: {late:,} of the rows entered late, and count only"
            f" from that age on. {_IGNORE}"
        )
    return entry, start
