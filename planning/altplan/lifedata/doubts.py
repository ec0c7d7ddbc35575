"""Warnings for a reading that may be right, where another reasonable one would change the answer."""

from collections.abc import Mapping

import numpy as np

from altplan.lifedata.cells import is_missing, is_number, listed, tidy
from altplan.lifedata.columns import Floats
from altplan.lifedata.counting import looks_like_counts
from altplan.lifedata.lifetimes import Lifetimes
from altplan.lifedata.roles import Roles
from altplan.lifedata.survivors import HOW_TO_MARK


def doubts(roles: Roles, lifetimes: Lifetimes, stress: Mapping[str, Floats]) -> list[str]:
    return doubts_of_survivors(roles, lifetimes, stress) + _unused_numbers(roles)


def doubts_of_survivors(roles: Roles, lifetimes: Lifetimes, stress: Mapping[str, Floats]) -> list[str]:
    """Those that need no scenario, and so can be raised at the upload."""
    return _tied_at_the_end(roles, lifetimes, stress) + _failures_only(roles, lifetimes)


def _tied_at_the_end(roles: Roles, lifetimes: Lifetimes, stress: Mapping[str, Floats]) -> list[str]:
    """Without a status, units that share the longest time at their stress are most likely those left at the end."""
    time = lifetimes.end
    if "status" in roles.of or roles.is_named("status") or (lifetimes.start != time).any():
        return []
    settings = np.nan_to_num(np.column_stack([np.zeros(len(time)), *stress.values()]))
    level = np.unique(settings, axis=0, return_inverse=True)[1].ravel()
    longest = np.zeros(level.max() + 1)
    np.maximum.at(longest, level, time)
    last = time == longest[level]
    tied = last & (np.bincount(level, lifetimes.units * last)[level] > 1)
    if lifetimes.units[overall := time == time.max()].sum() > 1:
        tied |= overall
    if not tied.any():
        return []
    times = ", ".join(f"{value:.10g}" for value in np.unique(time[tied])[-5:])
    return [
        f"{lifetimes.units[tied].sum():,} units are tied at the longest time ({times}) and were read as failures. If"
        f" they are survivors, censored when the test stopped, the fit is wrong: {HOW_TO_MARK}. If they failed, set"
        ' data.columns.status to "".'
    ]


def _failures_only(roles: Roles, lifetimes: Lifetimes) -> list[str]:
    """A column that counts failures says nothing of the units that were left."""
    header = roles.headers[roles.of["count"]] if "count" in roles.of else None
    if header is None or header.role != "failed" or np.isinf(lifetimes.end).any():
        return []
    return [
        f"The column {listed([header.text])} counts failures, and no row holds survivors. If any units had not failed,"
        " the life is too short: give them a row with an open end, or with the status C."
    ]


def _unused_numbers(roles: Roles) -> list[str]:
    """An overlooked count, time or stress changes the fit, so numbers that play no part are worth a word."""
    table = roles.table

    def holds_numbers(index: int) -> bool:
        return is_number(next((cell for cell in table.columns[index] if not is_missing(tidy(cell))), ""))

    unused = [index for index in roles.free() if not roles.headers[index].is_serial and holds_numbers(index)]
    if not unused:
        return []
    note = f"Columns of numbers that were not used: {listed(table.headers[index] for index in unused)}."
    if not roles.of.keys() & {"count", "tested"} and not roles.is_named("count"):
        counts = [i for i in unused if roles.headers[i].may_count or looks_like_counts(table.columns[i])]
        if counts:
            note += (
                f" Each row was read as one unit. If {listed(table.headers[index] for index in counts)} counts the"
                " units in a row, name it in data.columns.count."
            )
    return [note]
