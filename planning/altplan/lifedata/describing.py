"""How a table was read, for the user to check before any scenario is at hand."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from altplan.errors import InputError
from altplan.lifedata.cells import is_missing, is_number, tidy
from altplan.lifedata.columns import ChoiceNeeded, Column
from altplan.lifedata.counts import Counting, Layout
from altplan.lifedata.dates import DateOrder
from altplan.lifedata.doubts import doubts_of_survivors
from altplan.lifedata.elapsed import with_elapsed_times
from altplan.lifedata.entry import read_entry
from altplan.lifedata.headers import ROLES
from altplan.lifedata.interpreting import read_labels, source_notes
from altplan.lifedata.lifetimes import Lifetimes, read_lifetimes
from altplan.lifedata.limits import MAX_LEVELS
from altplan.lifedata.pooling import pooled_description, pooling
from altplan.lifedata.recognizing import describe_measurements, why_measurements
from altplan.lifedata.reshaping import Reshaped
from altplan.lifedata.roles import Roles
from altplan.lifedata.status import Code
from altplan.lifedata.table import Table
from altplan.lifedata.units import find_unit

MAX_LEVEL_COLUMNS = 8


def describe(
    table: Table,
    columns: Mapping[str, str] | None = None,
    failed_code: Code | None = None,
    layout: Layout | None = None,
    as_of: str | None = None,
    date_order: DateOrder | None = None,
) -> dict[str, Any]:
    """The format, the role of each column and the tallies. `needs` is what the user must still choose.

    A table of measurements has a count of `readings`, and none of failures.
    """
    if failed_code is None and layout is None and as_of is None and why_measurements(table, columns or {}):
        return describe_measurements(table, columns or {})
    return _describe_lifetimes(table, columns, failed_code, layout, as_of, date_order)


@pooling(pooled_description)
def _describe_lifetimes(
    table: Table,
    columns: Mapping[str, str] | None,
    failed_code: Code | None = None,
    layout: Layout | None = None,
    as_of: str | None = None,
    date_order: DateOrder | None = None,
) -> dict[str, Any]:
    named: Mapping[str, str] = {key: text for key, text in (columns or {}).items() if text or key != "value"}
    shaped = Reshaped(table, {key: None for key in named if key not in ROLES}, named, failed_code, Counting(layout))
    rows, sources = len(table), table.sources
    table, named, written = shaped.table, shaped.columns, shaped.table.headers
    roles = Roles(table, named, source_notes(table) + shaped.notes)
    tallies: dict[str, Any] = {"units": None, "failures": None, "censoring": None, "modes": {}}
    tallies |= {"levels": [], "levels_left_out": 0}
    needs, as_written = None, {}
    try:
        table, named, dated = with_elapsed_times(table, named, None, as_of, date_order)
        roles = Roles(table, named, roles.notes + dated)
        as_written = dict(zip(table.headers, written, strict=True))
        roles.assign(key for key in named if key not in ROLES)
        lifetimes = read_lifetimes(roles, failed_code, None, counting=shaped.counting)
    except ChoiceNeeded as choice:
        needs = str(choice)
        if choice.problems[0][0] == "data.failed_code":  # the columns are settled, so their cells can be checked
            for numeric in ("time", "start", "end", "count"):
                if numeric in roles.of:
                    Column(roles.table, roles.of[numeric], roles.notes).numbers()
    else:
        tallies = _tallies(roles, lifetimes)
    role_of = {index: role for role, index in roles.of.items()}
    role_of |= dict.fromkeys(_level_columns(roles), "stress")
    described = []
    for index, header in enumerate(roles.headers):
        known = find_unit(header.unit or "")
        role = role_of.get(index)
        unit = known.name if known else header.unit
        if role not in ("time", "start", "end", "entry", "stress") and not header.bracketed:
            unit = None
        described.append({"header": as_written.get(header.text, header.text), "role": role, "unit": unit})
    return {
        "sources": [source.to_json() for source in sources],
        "columns": described,
        "rows": rows,
        **tallies,
        "notes": list(dict.fromkeys(roles.notes)),
        "needs": needs,
    }


def _level_columns(roles: Roles) -> list[int]:
    """The named stresses, and the other columns that hold mostly numbers and so could be stresses."""

    def numeric(index: int) -> bool:
        header = roles.headers[index]
        if header.is_serial or header.role:
            return False
        cells = [cell for cell in roles.table.columns[index][:200] if not is_missing(tidy(cell))]
        return 2 * sum(map(is_number, cells)) > len(cells)

    return sorted({*roles.stress.values(), *filter(numeric, roles.free())})


def _tallies(roles: Roles, lifetimes: Lifetimes) -> dict[str, Any]:
    _, start, end, units = lifetimes
    start = read_entry(roles, lifetimes.row, start, end, None)[1]
    failed = np.isfinite(end)
    kinds = {"exact": start == end, "right": ~failed, "left": failed & (start == 0)}
    kinds["interval"] = failed & (start > 0) & (start < end)
    modes: dict[str, int] = {}
    if "mode" in roles.of:
        for mode, count in zip(read_labels(roles, lifetimes)[0], units.tolist(), strict=True):
            if mode is not None and (mode in modes or len(modes) < MAX_LEVELS):
                modes[mode] = modes.get(mode, 0) + count
    return {
        "units": int(units.sum()),
        "failures": int(units[failed].sum()),
        "censoring": {kind: int(units[rows].sum()) for kind, rows in kinds.items()},
        "modes": modes,
        **_levels(roles, lifetimes),
    }


def _levels(roles: Roles, lifetimes: Lifetimes) -> dict[str, Any]:
    """Units and failures for each combination of the numeric columns, in rising order."""
    used = np.zeros(len(roles.table), np.bool_)
    used[lifetimes.row] = True
    values = {}
    for index in _level_columns(roles)[:MAX_LEVEL_COLUMNS]:
        if not roles.headers[index].unit and not any(map(is_number, set(roles.table.columns[index]))):
            continue  # words, as of a category
        try:
            values[roles.table.headers[index]] = Column(roles.table, index, roles.notes).numbers(used)[lifetimes.row]
        except InputError as error:
            if index in roles.stress.values() or find_unit(roles.headers[index].unit or ""):
                raise
            roles.notes.append(f"A column cannot serve as a stress. {error.problems[0][1]}")  # it may be remarks
    roles.notes += doubts_of_survivors(roles, lifetimes, values)
    if not values:
        return {"levels": [], "levels_left_out": 0}
    level = np.zeros(len(lifetimes.row), np.int64)
    for column in values.values():
        distinct, rank = np.unique(column, return_inverse=True)
        _, first, level = np.unique(level * len(distinct) + rank, return_index=True, return_inverse=True)
    failed = np.isfinite(lifetimes.end)
    levels = [
        {
            "stress": {
                name: float(column[row]) if np.isfinite(column[row]) else None for name, column in values.items()
            },
            "units": int(lifetimes.units[level == number].sum()),
            "failures": int(lifetimes.units[(level == number) & failed].sum()),
        }
        for number, row in enumerate(first[:MAX_LEVELS])
    ]
    return {"levels": levels, "levels_left_out": len(first) - len(levels)}
