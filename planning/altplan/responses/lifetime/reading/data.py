"""From the `data` of a request to records under stress profiles."""

from dataclasses import dataclass

import numpy as np

from altplan.errors import InputError
from altplan.figures import figure
from altplan.lifedata import Observations
from altplan.numerics import Array, Integers
from altplan.reading.loads import leaves_range, read_profiles
from altplan.request import Scenario, Stress
from altplan.request.base import nearest
from altplan.request.kinds import Data
from altplan.request.plan import Profile
from altplan.responses.lifetime.exposure import levels_at
from altplan.responses.lifetime.sample import RIGHT, Records
from altplan.rounds import Json
from altplan.stress.profiles import NEVER, Design

_MAX_CHANGING = 2000
"""Distinct profiles that change with time."""


@dataclass(frozen=True)
class LifeData:
    profiles: Design
    records: Records
    notes: list[str]

    @classmethod
    def of(cls, scenario: Scenario, data: Data, stored: Json) -> "LifeData":
        seen = Observations.from_json(stored)
        profiles, index = profiles_in(scenario, data, seen)
        notes = [*seen.notes, *ramps_past_range(scenario, data, seen)]
        if not scenario.lifetime.modes and len(set(seen.mode) - {None}) > 1:
            notes.append(
                "The data name several failure modes, which were fitted as one. List them in life.modes to part them."
            )
        records = Records(index, seen.start, seen.end, seen.count.astype(float), _modes(scenario, seen), seen.entry)
        return cls(profiles, records.merged(), notes)

    @property
    def failures(self) -> float:
        return float(self.records.units[self.records.kinds != RIGHT].sum())

    @property
    def sizes(self) -> Array:
        """The units under each profile."""
        return np.bincount(self.records.profile, self.records.units).astype(float)

    @property
    def longest(self) -> Array:
        """How long each profile has run."""
        longest = np.zeros(len(self.profiles))
        np.maximum.at(longest, self.records.profile, self.last_seen)
        return longest

    @property
    def last_seen(self) -> Array:
        return np.where(np.isinf(self.records.end), self.records.start, self.records.end)

    def levels_met(self) -> Array:
        """The stresses that the units were under, one setting a row."""
        if self.profiles.steady:
            return self.profiles.points
        longest = self.longest
        begun = self.profiles.levels[(self.profiles.starts < longest[:, None]) & ~self.profiles.rates.any(axis=2)]
        along = levels_at(self.profiles, longest[:, None] * np.linspace(0.05, 1, 8))
        return np.vstack([begun, *along])


def distinct_rows(rows: Array) -> tuple[Array, Integers]:
    """In order, and the index of each row among them. `np.unique` along an axis is many times slower."""
    order = np.lexsort(rows.T[::-1])
    is_first, which = np.ones(len(rows), dtype=bool), np.empty(len(rows), dtype=np.int64)
    is_first[1:] = np.diff(rows[order], axis=0).any(axis=1)
    which[order] = np.cumsum(is_first) - 1
    return rows[order[is_first]], which


def _modes(scenario: Scenario, seen: Observations) -> Integers:
    names, modes = scenario.lifetime.mode_names, np.zeros(len(seen), dtype=np.int64)
    known = {name.casefold(): index for index, name in enumerate(names)}
    for row in np.flatnonzero(np.isfinite(seen.end)) if len(names) > 1 else ():
        label = seen.mode[row]
        if label is None or label.casefold() not in known:
            fault = (
                "names no failure mode; add a mode column"
                if label is None
                else f"{label!r} is not in life.modes; {nearest(label, names)}"
            )
            raise InputError("data", f"line {seen.line[row]}: {fault}")
        modes[row] = known[label.casefold()]
    return modes


def _levels(stress: Stress, seen: Observations) -> Array:
    """By row; NaN where the table gives none. Words take the scenario's codes."""
    given = seen.stress.get(stress.name, np.full(len(seen), np.nan))
    levels = given.copy()
    for place, word in enumerate(seen.words.get(stress.name, [])):
        try:
            levels[given == place] = stress.code(word)
        except InputError as error:
            raise InputError("data", f"line {seen.line[np.argmax(given == place)]}: {error.problems[0][1]}") from None
    return levels


def profiles_in(scenario: Scenario, data: Data, seen: Observations) -> tuple[Design, Integers]:
    for field, named in {
        "data.profile": data.profile,
        **{f"data.profiles.{g}": v for g, v in data.profiles.items()},
    }.items():
        for name in named:
            scenario.require_stress(field, name)
    if unused := [label for label in data.profiles if label not in set(seen.group)]:
        groups = sorted(set(map(str, seen.group)) - {"None"})
        raise InputError(
            f"data.profiles.{unused[0]}",
            f"is no group of the data; {nearest(unused[0], groups) if groups else 'add a group column'}",
        )
    labels = {label: number for number, label in enumerate(data.profiles, 1)}
    loads = [data.profile, *(data.profile | own for own in data.profiles.values())]
    owner = np.array([labels.get(label or "", 0) for label in seen.group])
    levels = np.empty((len(seen), len(scenario.stresses)))
    for index, stress in enumerate(scenario.stresses):
        given = np.array([stress.name in each for each in loads])[owner]
        levels[:, index] = np.where(given, 1.0, _levels(stress, seen))
        if np.isnan(levels[:, index]).any():
            line = seen.line[np.isnan(levels[:, index]).argmax()]
            raise InputError(
                "data", f"line {line}: has no level of {stress.name}; fill it in, or give its group a profile"
            )
        for row in (levels[:, index].argmin(), levels[:, index].argmax()):
            if fault := stress.fault(float(levels[row, index])):
                raise InputError("data", f"line {seen.line[row]}: {stress.name} {fault}")
    distinct, which = distinct_rows(np.column_stack([levels, owner]))
    if not (data.profile or data.profiles):
        return Design.constant(distinct[:, :-1], NEVER, 1.0), which
    if len(distinct) > _MAX_CHANGING:
        raise InputError(
            "data", f"has more than {_MAX_CHANGING} combinations of a profile and levels; round the levels"
        )
    fields = ["data.profile", *(f"data.profiles.{label}" for label in data.profiles)]
    rows = []
    for *codes, number in distinct.tolist():
        steady = {stress.name: stress.written(code) for stress, code in zip(scenario.stresses, codes, strict=True)}
        rows.append((fields[int(number)], steady | loads[int(number)]))
    ran_for = np.zeros(len(rows))
    np.maximum.at(ran_for, which, _last_seen(seen))
    return read_profiles(scenario, rows, ran_for.tolist()), which


def _last_seen(seen: Observations) -> Array:
    return np.where(np.isinf(seen.end), seen.start, seen.end)


def ramps_past_range(scenario: Scenario, data: Data, seen: Observations) -> list[str]:
    """A planned ramp holds at the end of the range, so one that was copied from a plan may have been held too."""
    if not (data.profile or data.profiles):
        return []
    notes, times, groups = [], _last_seen(seen), np.array([label or "" for label in seen.group])
    for stress in scenario.stresses:
        own = {label: loads[stress.name] for label, loads in data.profiles.items() if stress.name in loads}
        parts = [(f"data.profiles.{label}", load, groups == label) for label, load in own.items()]
        for field, load, rows in [("data.profile", data.profile.get(stress.name), ~np.isin(groups, list(own))), *parts]:
            ramp, time = load.ramp if isinstance(load, Profile) else None, times[rows].max(initial=0)
            if ramp and stress.span and time and leaves_range(stress, ramp, time):
                end, reached = figure(stress.span[ramp.rate > 0], 6), figure(ramp.start + ramp.rate * time, 4)
                notes.append(
                    f"The ramp in {field}.{stress.name} is taken to have run on to {reached}, past the end of the "
                    f"stress's range. If it was held at {end}, add until to the ramp."
                )
    return notes
