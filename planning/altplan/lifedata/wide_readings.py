"""Measurements with a column for each readout or for each unit, stacked into a row for each reading."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from altplan.errors import InputError
from altplan.lifedata.cells import Cell, listed, quoted, tidy
from altplan.lifedata.columns import Column
from altplan.lifedata.headers import fold, parse_header
from altplan.lifedata.level_columns import level_in
from altplan.lifedata.limits import check_size
from altplan.lifedata.measured_roles import mostly_numbers
from altplan.lifedata.rebuilding import Named, is_blank, rebuilt
from altplan.lifedata.table import Table
from altplan.lifedata.units import LIFE_QUANTITIES, Unit, convert, find_unit

_NUMBER = r"(\d{1,3}(?:,\d{3})+(?!\d)|\d+(?:[.,]\d+)?)"
_UNIT_AFTER = re.compile(rf"(?<![\d.,]){_NUMBER}[ _]?\(?([^\W\d_]+)\)?")
_UNIT_BEFORE = re.compile(rf"([^\W\d_]+)[ _]?{_NUMBER}")
_BARE = re.compile(rf"(?:t|time)?[ _=]*{_NUMBER}", re.IGNORECASE)
_UNAGED = frozenset({"initial", "unaged", "baseline", "asreceived"})


def stacked(
    table: Table, stresses: Mapping[str, str | None], columns: Mapping[str, str], notes: list[str]
) -> tuple[Table, Mapping[str, str]]:
    """The table in long form, and the user's `columns` for it. One that is long already is returned as it is."""
    if columns.get("value"):
        return table, columns
    named = {fold(header) for header in (*columns.values(), *stresses)}
    free = [
        index
        for index, header in enumerate(table.headers)
        if not named & {fold(header), parse_header(header).name}
        and (mostly_numbers(table.columns[index]) or all(map(is_blank, set(table.columns[index]))))
    ]
    times = readouts_in(table.headers, free)
    has_time = bool(columns.get("time")) or any(
        header.role == "time" or header.measures_life
        for header in (parse_header(table.headers[index]) for index in free if index not in times)
    )
    if has_time:
        long = _by_unit(table, free, stresses, notes)
    else:
        long = _by_readout(table, times, columns, notes) if len(times) > 1 else None
    return (table, columns) if long is None else (long, {**columns, "value": long.headers[-1]})


def readouts_in(headers: Sequence[str], among: Sequence[int]) -> dict[int, tuple[float, Unit | None, str]]:
    """By column, the time that its header names, the unit of that time, and what else the header says."""
    found = {}
    for index in among:
        if readout := _readout(tidy(headers[index])):
            found[index] = readout
    return found


def _readout(text: str) -> tuple[float, Unit | None, str] | None:
    def number(digits: str) -> float:
        return float(digits.replace(",", "" if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", digits) else "."))

    if parse_header(text).name in _UNAGED:
        return 0.0, None, ""
    if match := _BARE.fullmatch(text):
        return number(match[1]), None, ""
    found = [(match, match[1], match[2]) for match in _UNIT_AFTER.finditer(text)]
    found += [(match, match[2], match[1]) for match in _UNIT_BEFORE.finditer(text) if len(match[1]) > 2]
    for match, digits, word in found:
        if (unit := find_unit(word)) and unit.quantity in LIFE_QUANTITIES:
            return number(digits), unit, text[: match.start()] + text[match.end() :]
    return None


def _by_readout(
    table: Table, times: Mapping[int, tuple[float, Unit | None, str]], columns: Mapping[str, str], notes: list[str]
) -> Table:
    """A row is a unit."""
    headers = listed(table.headers[index] for index in times)
    subjects = {fold(rest): rest for time, unit, rest in times.values() if unit or time}
    if len(subjects) > 1:
        raise InputError("data", f"The columns {headers} measure different things. Keep the readouts of one.")
    common = next((unit for _, unit, _ in times.values() if unit), None)
    at = []
    for index, (time, unit, _) in times.items():
        converted = convert(np.array([time]), unit.name, common.name) if unit and common else np.array([time])
        if converted is None or (common and time and not unit):
            raise InputError("data", f"The time in the header {quoted(table.headers[index])} needs the others' unit.")
        at.append(float(converted[0]))
    is_lettered = all(table.headers[index][0] in "tT" for index in times)
    if common is None and is_lettered and np.array_equal(np.diff(at), np.ones(len(at) - 1)):
        raise InputError("data", f"The headers {headers} may only number the readouts. Write each time, as in `500 h`.")
    notes.append(f"The times were read from the headers {headers}, and each row as one unit.")
    kept = [index for index in range(len(table.headers)) if index not in times]
    added: list[Named] = [(f"time ({common.name})" if common else "time", at * len(table))]
    if not columns.get("unit") and not any(parse_header(table.headers[index]).names_specimens for index in kept):
        added.append(("unit", [table.where(row) for row in range(len(table)) for _ in times]))
    return _stack(table, list(times), kept, added, parse_header(next(iter(subjects.values()), "")).unit, notes)


def _by_unit(table: Table, free: list[int], stresses: Mapping[str, str | None], notes: list[str]) -> Table | None:
    """A row is a time. The units' headers name their stress, or differ only in a number or a last letter."""
    levels = {index: level for index in free if (level := level_in(table.headers[index], stresses))}
    families: dict[str, list[int]] = {}
    for index in free:
        stem, count = re.subn(r"\d+|(?:^|(?<=[ _-]))[A-Z]$", "#", tidy(table.headers[index]))
        if count and not parse_header(table.headers[index]).role:
            families.setdefault(re.sub(r"^[A-Z]#$", "#", stem), []).append(index)
    large = [family for family in families.values() if len(family) > 1]
    units = list(levels) if len(levels) > 1 else large[0] if len(large) == 1 else []
    kept = [index for index in range(len(table.headers)) if index not in units]
    if not units or any(parse_header(table.headers[index]).names_specimens for index in kept):
        return None
    headers = [table.headers[index] for index in units]
    added: list[Named] = [("unit", [f"{table.headers[index]} (column {index + 1})" for index in units] * len(table))]
    note = f"Each of the columns {listed(headers)} was read as the measurements of one unit"
    if len(levels) > 1:
        names = levels[units[0]].keys()
        if any(level.keys() != names for level in levels.values()):
            raise InputError("data", f"The headers {listed(headers)} must all name the same stresses, in one unit.")
        added += [(name, [levels[index][name] for index in units] * len(table)) for name in names]
        note += ", at the stress in its header"
    notes.append(f"{note}. If only one holds the measurement, name it in data.columns.value.")
    stated = {header.unit for header in map(parse_header, headers) if header.bracketed and len(levels) < 2}
    return _stack(table, units, kept, added, stated.pop() if len(stated) == 1 else None, notes)


def _stack(
    table: Table, measured: list[int], kept: list[int], added: list[Named], unit: str | None, notes: list[str]
) -> Table:
    check_size(len(table) * len(measured), len(kept) + len(added) + 1)
    advice = "Write the reading as a plain number, or leave the cell blank if there is none."
    values = np.column_stack([Column(table, index, notes).numbers(advice=advice) for index in measured])
    cells: list[Cell] = ["" if np.isnan(value) else value for value in values.ravel().tolist()]
    rows = [row for row in range(len(table)) for _ in measured]
    return rebuilt(table, rows, kept, [*added, (f"measured value ({unit})" if unit else "measured value", cells)])
