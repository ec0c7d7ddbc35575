"""Whether a table holds measurements and not lifetimes, and how it is then read, before any scenario is at hand."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from altplan.errors import InputError
from altplan.lifedata.cells import quoted
from altplan.lifedata.columns import ChoiceNeeded, Column
from altplan.lifedata.headers import ROLES, parse_header
from altplan.lifedata.interpreting import source_notes
from altplan.lifedata.limits import MAX_LEVELS
from altplan.lifedata.measured_roles import MEASURED_ROLES, MeasuredRoles, mostly_numbers, says_value
from altplan.lifedata.measuring import read_readings
from altplan.lifedata.pooling import own_columns
from altplan.lifedata.rebuilding import is_blank
from altplan.lifedata.status import resembles_status
from altplan.lifedata.table import Table
from altplan.lifedata.units import find_unit
from altplan.lifedata.wide_readings import stacked

Json = dict[str, Any]


def _conditions(table: Table, columns: Mapping[str, str], stresses: Collection[str] = ()) -> MeasuredRoles:
    names = dict.fromkeys([*stresses, *(key for key in columns if key not in (*ROLES, *MEASURED_ROLES))])
    notes = source_notes(table)
    roles = MeasuredRoles(*stacked(table, names, columns, notes), notes)
    roles.assign_conditions(names)
    return roles


def why_measurements(table: Table, columns: Mapping[str, str], stresses: Collection[str] = ()) -> str | None:
    """What shows that the table holds measurements. None unless it is plain: lifetimes have the benefit of a doubt."""
    if "value" in columns and "value" not in stresses:
        has_outcome = any(parse_header(text).role in ("status", "failed", "end") for text in table.headers)
        return "a column is named as the value" if columns["value"] and not has_outcome else None
    pieces = table.pieces() if table.held else [table]
    with suppress(InputError):
        return _evidence(pieces[0], _conditions(pieces[0], own_columns(pieces[0], pieces, columns), stresses))
    return None


def _evidence(table: Table, roles: MeasuredRoles) -> str | None:
    headers, cells, free = roles.headers, roles.table.columns, roles.free()
    if roles.is_named("status") or any(headers[index].role or headers[index].says_status for index in free):
        return None
    if any(resembles_status(cells[i]) for i in free if not (headers[i].is_serial or headers[i].is_remark)):
        return None
    times = Column(roles.table, roles.of["time"], []).numbers()
    if roles.table is not table:
        values = Column(roles.table, roles.of["value"], []).numbers()
        # Whole numbers may count failures or survivors at a stress level, unless they follow named units.
        names_units = any(parse_header(re.sub(r"\d+", "", text)).names_specimens for text in table.headers)
        if not ((values % 1 > 0).any() or names_units):
            return None
        return "it has a column of readings for each time, or for each unit"
    is_scheduled = 2 * len(np.unique(times)) <= len(times)
    for index in free:
        if says_value(headers[index]) and (
            all(map(is_blank, cells[index])) or (is_scheduled and mostly_numbers(cells[index]))
        ):
            return f"it has a time, no status, and the column {quoted(headers[index].text)}"
    for index in filter(roles.varies_like_readings, roles.could_be_values()) if is_scheduled else ():
        name = quoted(headers[index].text)
        if (times == 0).any():
            return f"it has no status, and the column {name} has readings from time 0 on"
        for unit in filter(roles.follows_units, set(free) - {index}):
            return f"each {quoted(headers[unit].text)} has a reading of {name} at several times"
    return None


def describe_measurements(table: Table, columns: Mapping[str, str]) -> Json:
    """As `describe` gives it, with a count of `readings` and none of failures."""
    pieces = table.pieces()
    described: dict[str, Json] = {}
    units: dict[tuple[tuple[str, float | None], ...], set[object]] = {}
    notes, readings, needs = (
        ["These are measurements, not lifetimes: fit them with a scenario of degradation."],
        0,
        None,
    )
    for number, piece in enumerate(pieces):
        roles = _conditions(piece, own_columns(piece, pieces, columns))
        try:
            roles.assign_readings()
        except ChoiceNeeded as choice:
            needs = str(choice)
        else:
            readings += _tally(roles, number, units)
        described = _columns(piece, roles) | described if number else _columns(piece, roles)
        notes += roles.notes
    names = list(dict.fromkeys(name for level in units for name, _ in level))
    levels = [
        {"stress": dict.fromkeys(names) | dict(level), "units": len(units[level]), "failures": None}
        for level in sorted(units, key=lambda level: [-np.inf if value is None else value for _, value in level])
    ]
    return {
        "sources": [source.to_json() for source in table.sources],
        "columns": list(described.values()),
        "rows": len(table),
        "readings": None if needs else readings,
        "units": None if needs else sum(map(len, units.values())),
        "failures": None,
        "censoring": None,
        "modes": {},
        "levels": levels[:MAX_LEVELS],
        "levels_left_out": max(len(levels) - MAX_LEVELS, 0),
        "notes": list(dict.fromkeys(notes)),
        "needs": needs,
    }


def _level_columns(roles: MeasuredRoles) -> list[int]:
    spare = [index for index in roles.free() if not roles.headers[index].is_serial]
    settings = [i for i in spare if mostly_numbers(roles.table.columns[i]) and not roles.varies_like_readings(i)]
    return sorted({*roles.stress.values(), *settings})


def _tally(roles: MeasuredRoles, piece: int, units: dict[Any, set[object]]) -> int:
    """The number of readings. Their units are added to those at each level."""
    table, used = roles.table, read_readings(roles, None, None)[2]
    nowhere = np.zeros(len(table), np.bool_)  # a level may be a word, or `unaged`
    levels = {table.headers[i]: Column(table, i, roles.notes).numbers(nowhere).tolist() for i in _level_columns(roles)}
    labels = Column(table, roles.of["unit"], roles.notes).labels() if "unit" in roles.of else [None] * len(table)
    for row in np.flatnonzero(used).tolist():
        level = tuple((name, values[row] if np.isfinite(values[row]) else None) for name, values in levels.items())
        units.setdefault(level, set()).add(labels[row] or (piece, row))
    return int(used.sum())


def _columns(written: Table, roles: MeasuredRoles) -> dict[str, Json]:
    """By the file's own headers. Those of a wide table that were stacked all hold values."""
    role_of = dict.fromkeys(_level_columns(roles), "stress") | {index: role for role, index in roles.of.items()}
    found = {}
    for text in written.headers:
        index = roles.table.headers.index(text) if text in roles.table.headers else roles.of["value"]
        role, header = role_of.get(index), roles.headers[index]
        unit = known.name if (known := find_unit(header.unit or "")) else header.unit
        found[text] = {"header": text, "role": role, "unit": unit if role or header.bracketed else None}
    return found
