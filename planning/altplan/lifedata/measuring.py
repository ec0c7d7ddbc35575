"""From a table to measurements, given the stresses and units of a scenario."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from altplan.errors import InputError
from altplan.lifedata.cells import listed, quoted
from altplan.lifedata.columns import Column, Flags, Floats, some_rows
from altplan.lifedata.interpreting import read_category, read_stress, source_notes
from altplan.lifedata.measured_roles import MeasuredRoles, mostly_numbers
from altplan.lifedata.measurements import Measurements
from altplan.lifedata.observations import joined_stresses
from altplan.lifedata.pooling import own_columns
from altplan.lifedata.table import Table
from altplan.lifedata.units import find_unit, unit_key
from altplan.lifedata.wide_readings import stacked


def read_measurements(
    table: Table,
    stresses: Mapping[str, str | None],
    columns: Mapping[str, str] | None = None,
    time_unit: str | None = None,
    value_unit: str | None = None,
    categories: Collection[str] = (),
) -> Measurements:
    """The readings in a table that is long, or has a column for each readout or for each unit.

    `stresses` maps the name of each wanted stress to its unit, or to None; those that are `categories` are read as
    words. Times and values are converted to `time_unit` and `value_unit`. Blank readings are skipped, with a note.
    """
    pieces = table.pieces()
    parts = [
        _read(piece, stresses, own_columns(piece, pieces, columns or {}), time_unit, value_unit, categories)
        for piece in pieces
    ]
    if not sum(map(len, parts)):
        raise InputError("data", "No row has a measured value. Fill in the readings so far.")
    stress, words = joined_stresses([(part.stress, part.words) for part in parts])
    return Measurements(
        time=np.concatenate([part.time for part in parts]),
        value=np.concatenate([part.value for part in parts]),
        unit=[label for part in parts for label in part.unit],
        group=[label for part in parts for label in part.group],
        stress=stress,
        line=np.concatenate([part.line for part in parts]),
        notes=list(dict.fromkeys(note for part in parts for note in part.notes)),
        words=words,
    )


def _read(
    table: Table,
    stresses: Mapping[str, str | None],
    columns: Mapping[str, str],
    time_unit: str | None,
    value_unit: str | None,
    categories: Collection[str],
) -> Measurements:
    notes = source_notes(table)
    table, columns = stacked(table, stresses, columns, notes)
    roles = MeasuredRoles(table, columns, notes)
    roles.assign(stresses)
    time, value, used = read_readings(roles, time_unit, value_unit)
    aged = used & (time > 0)
    stress, words = {}, {}
    for name, unit in stresses.items():
        if name in categories:
            words[name], levels = read_category(roles, name, aged, aged)
        else:
            levels = read_stress(roles, name, unit, aged, aged)
        stress[name] = np.where(np.isfinite(levels), levels, np.nan)[used]
    if unused := [i for i in roles.free() if not roles.headers[i].is_serial and mostly_numbers(table.columns[i])]:
        notes.append(f"Columns of numbers that were not used: {listed(table.headers[index] for index in unused)}.")
    if outcomes := [index for index in roles.free() if roles.headers[index].role in ("status", "failed", "mode")]:
        notes.append(
            f"The column {listed(table.headers[index] for index in outcomes)} was not used: a unit fails only by"
            " crossing the threshold. If some failed in another way, the life is shorter than this model says."
        )
    units, groups = (_labels(roles, role, used) for role in ("unit", "group"))
    return Measurements(time[used], value[used], units, groups, stress, np.array(table.lines)[used], notes, words)


def read_readings(roles: MeasuredRoles, time_unit: str | None, value_unit: str | None) -> tuple[Floats, Floats, Flags]:
    """The time and value of every row, and which rows have a reading."""
    values, times = (Column(roles.table, roles.of[role], roles.notes) for role in ("value", "time"))
    advice = "Write the reading as a plain number, or leave the cell blank if there is none."
    value = values.numbers(unit=value_unit, advice=advice)
    values.refuse(np.isinf(value), advice)
    used = ~np.isnan(value)
    time = times.numbers(used, time_unit)
    times.refuse(used & ~((time >= 0) & np.isfinite(time)), "Give the time for which the unit had aged: 0 if unaged.")
    if not used.all():
        roles.notes.append(
            f"{some_rows(roles.table, ~used)} had no reading. That does no harm unless readings are missing because"
            " the units had degraded most."
        )
    stated = values.header.unit
    if stated and value_unit and find_unit(stated) and find_unit(value_unit):
        value = values.in_unit(value, stated, value_unit, "value")
    elif stated and value_unit and values.header.bracketed and unit_key(stated) != unit_key(value_unit):
        roles.notes.append(f"The column {values.name} was taken to be in {quoted(value_unit)}, as the threshold is.")
    return times.in_unit(time, times.header.unit, time_unit, "time"), value, used


def _labels(roles: MeasuredRoles, role: str, used: Flags) -> list[str | None]:
    labels: Sequence[str | None] = [None] * len(used)
    if role in roles.of:
        labels = Column(roles.table, roles.of[role], roles.notes).labels()
    return [labels[row] for row in np.flatnonzero(used).tolist()]
