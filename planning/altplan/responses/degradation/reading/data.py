"""From the `data` of a request to readings of units at constant stress."""

from dataclasses import dataclass

import numpy as np

from altplan.errors import InputError
from altplan.figures import figure
from altplan.lifedata import Measurements
from altplan.numerics import Array, Integers
from altplan.request import Scenario, Stress
from altplan.request.base import nearest
from altplan.request.kinds import Data
from altplan.request.plan import Profile
from altplan.rounds import Json


@dataclass(frozen=True)
class PathData:
    """A row for each reading, in the order of the table."""

    levels: Array
    """By row and stress; the same in all rows of a unit. One that was never aged has, unless it is on test and gives
    its own, those of an aged row: they do not matter at time 0."""
    time: Array
    value: Array
    """In the measurement's unit. Every one has a value on the scenario's scale."""
    unit: Integers
    """Codes from 0, with no gaps. Under destructive measurement each row has its own."""
    notes: list[str]

    @classmethod
    def of(cls, scenario: Scenario, data: Data, stored: Json) -> "PathData":
        block, seen = scenario.degradation, Measurements.from_json(stored)
        assert block
        _require_on_scale(seen, block.scale)
        levels, notes = _levels(scenario, data, seen), list(seen.notes)
        if block.is_destructive:
            unit = np.arange(len(seen))
            notes += _measured_again(seen, levels)
            if seen.time.any():
                levels[seen.time == 0] = np.nan
        else:
            unit = _units(seen, levels, notes)
        blank = np.isnan(levels).any(axis=1)
        if blank.all():
            raise InputError("data", "has only unaged units, which say nothing of the rate; add readings of aged ones")
        known = levels[seen.time > 0] if seen.time.any() else levels[~blank]
        if blank.any():
            levels[blank] = known[np.lexsort(known.T[::-1])[0]]
        return cls(levels, seen.time, seen.value, unit, notes)

    def __len__(self) -> int:
        return len(self.time)

    def levels_met(self) -> Array:
        """By setting and stress, those at which units were aged."""
        return np.unique(self.levels[self.time > 0], axis=0)

    @property
    def units(self) -> int:
        return int(self.unit.max()) + 1


def _require_on_scale(seen: Measurements, scale: str) -> None:
    bad = {"log": seen.value <= 0, "sqrt": seen.value < 0}.get(scale)
    if bad is not None and bad.any():
        row, others = int(bad.argmax()), int(bad.sum()) - 1
        cure = "if it is 0 by definition at time 0, remove such rows" if not seen.time[bad].any() else "correct it"
        raise InputError(
            "data",
            f"line {seen.line[row]}: the reading {figure(seen.value[row], 6)} has no value on the {scale} scale"
            f"{f', nor have {others:,} more' if others else ''}; {cure}, or set degradation.scale to linear",
        )


def _levels(scenario: Scenario, data: Data, seen: Measurements) -> Array:
    """By row and stress. NaN where a reading at time 0 has none."""
    groups = np.array([label or "" for label in seen.group])
    levels = np.column_stack([np.empty((len(seen), 0)), *(_column(stress, seen) for stress in scenario.stresses)])
    stated = [("data.profile", data.profile, np.ones(len(seen), dtype=bool))]
    for label, loads in data.profiles.items():
        if label not in groups:
            advice = nearest(label, sorted(set(groups.tolist()))) if any(seen.group) else "add a group column"
            raise InputError(f"data.profiles.{label}", f"is no group of the data; {advice}")
        stated.append((f"data.profiles.{label}", loads, groups == label))
    for field, loads, rows in stated:
        for name, load in loads.items():
            scenario.require_stress(field, name)
            if isinstance(load, Profile):
                raise InputError(f"{field}.{name}", "must be one level: degradation is modelled at constant stress")
            index = scenario.stress_names.index(name)
            levels[rows, index] = scenario.stresses[index].code(load)
    for stress, column in zip(scenario.stresses, levels.T, strict=True):
        for level in np.unique(column).tolist():
            rows = np.isnan(column) if np.isnan(level) else column == level
            if fault := "has no level; fill it in" if np.isnan(level) else stress.fault(level):
                if (aged := rows & (seen.time > 0)).any():
                    raise InputError("data", f"line {seen.line[aged.argmax()]}: {stress.name} {fault}")
                column[rows] = np.nan  # as 0 V, of units that were never powered
    return levels


def _column(stress: Stress, seen: Measurements) -> Array:
    given = seen.stress.get(stress.name, np.full(len(seen), np.nan))
    levels = given.copy()
    for place, word in enumerate(seen.words.get(stress.name, [])):
        try:
            levels[given == place] = stress.code(word)
        except InputError as error:
            raise InputError("data", f"line {seen.line[np.argmax(given == place)]}: {error.problems[0][1]}") from None
    return levels


def _measured_again(seen: Measurements, levels: Array) -> list[str]:
    first: dict[object, float] = {}
    for label, setting, time in zip(seen.unit, map(tuple, levels.tolist()), seen.time.tolist(), strict=True):
        if label is not None and first.setdefault((label, setting), time) != time:
            return [
                f"The unit {label!r} has readings at several times, and each was taken as a new unit. If the same "
                "units were measured again, set degradation.measurement to repeated: as it is, the interval is wrong."
            ]
    return []


def _units(seen: Measurements, levels: Array, notes: list[str]) -> Integers:
    """The code of each row's unit. Its readings at time 0 are given the `levels` at which it then aged."""
    if not any(seen.unit):
        raise InputError(
            "data.columns.unit",
            "is needed for repeated measures: name the column that tells the units apart, or, if each unit was "
            "measured once, set degradation.measurement to destructive",
        )
    rows_of: dict[tuple[str, str | None], list[int]] = {}
    for row, (label, group) in enumerate(zip(seen.unit, seen.group, strict=True)):
        if label is None:
            raise InputError("data", f"line {seen.line[row]}: names no unit; give every reading its unit")
        rows_of.setdefault((label.casefold(), group), []).append(row)
    units = [unit for rows in rows_of.values() for unit in _namesakes(seen, levels, np.array(rows))]
    if len(units) > len({label for label, _ in rows_of}):
        notes.append(f"Units with one name at different stresses or in different groups were told apart: {len(units)}.")
    codes, twice = np.empty(len(seen), dtype=np.int64), []
    for code, rows in enumerate(units):
        codes[rows] = code
        levels[rows] = levels[rows[seen.time[rows].argmax()]]
        if len(set(seen.time[rows].tolist())) < len(rows):
            twice.append(seen.unit[rows[0]])
    if twice:
        notes.append(
            f"The unit {twice[0]!r}{f' and {len(twice) - 1:,} more' * (len(twice) > 1)} had several readings at one "
            "time, taken as independent measurements of it. If they are of different units, name those apart; if "
            "rows were entered twice, remove them."
        )
    return codes


def _namesakes(seen: Measurements, levels: Array, rows: Integers) -> list[Integers]:
    """The rows of each unit that has this one name: numbering often starts again in each chamber."""
    aged, name = rows[seen.time[rows] > 0], seen.unit[rows[0]]
    settings = [np.array(each) for each in dict.fromkeys(map(tuple, levels[aged].tolist()))]
    own = levels[rows][~np.isnan(levels[rows]).any(axis=1)]
    if len(settings) <= 1 and (len(rows) - len(aged) <= 1 or len(set(map(tuple, own.tolist()))) <= 1):
        return [rows]
    if len(own) < len(rows):
        line = seen.line[rows[np.isnan(levels[rows]).any(axis=1).argmax()]]
        raise InputError("data", f"line {line}: several units are called {name!r}; give this reading its stress")
    units = [rows[(own == each).all(axis=1)] for each in dict.fromkeys(map(tuple, own.tolist()))]
    starts, ends = (np.array([pick(seen.time[unit]) for unit in units]) for pick in (np.min, np.max))
    if (starts > ends.min()).any() and (len(settings) > 1 or starts.any()):
        raise InputError(
            "data",
            f"line {seen.line[units[starts.argmax()][0]]}: the unit {name!r} changes its stress, and degradation is "
            "modelled at constant stress; give the chamber's set point, or, if these are different units, other names",
        )
    return units
