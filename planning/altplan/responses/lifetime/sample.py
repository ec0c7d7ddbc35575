"""Data sets, end to end, in the arrays that the likelihood reads."""

from typing import NamedTuple

import numpy as np

from altplan.numerics import Array, Integers
from altplan.responses.lifetime import exposure
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms

EXACT, RIGHT, LEFT, INTERVAL = range(4)


class Records(NamedTuple):
    """So many `units` under one profile failed within [start, end], by one mode. Survivors have an infinite end."""

    profile: Integers
    start: Array
    end: Array
    units: Array
    mode: Integers

    @property
    def kinds(self) -> Integers:
        return np.select([self.start == self.end, np.isinf(self.end), self.start == 0], [EXACT, RIGHT, LEFT], INTERVAL)

    def take(self, rows: Integers) -> "Records":
        return Records._make(column[rows] for column in self)

    def merged(self) -> "Records":
        """With equal records as one."""
        order = np.lexsort([self.mode, self.end, self.start, self.profile])
        rows = self.take(order)
        differs = [column[1:] != column[:-1] for column in (rows.profile, rows.start, rows.end, rows.mode)]
        firsts = np.flatnonzero(np.concatenate([[True], np.any(differs, axis=0)]))
        return rows.take(firsts)._replace(units=np.add.reduceat(rows.units, firsts))


class Sample(NamedTuple):
    """A record refers to one moment, or to two in a row if it is an interval."""

    kind: Integers
    units: Array
    mode: Integers
    moment: Integers
    log_time: Array
    """Less the relationship's `offset`, as on a clock that runs that much faster."""
    offset: Array
    now: Array
    """The terms at each moment."""
    spans: Array
    """The history of each moment: spans of time, and the terms `during` each. Empty under constant stress."""
    during: Array

    @classmethod
    def of(cls, terms: Terms, profiles: Design, records: Records) -> "Sample":
        kind = records.kinds
        moments = 1 + (kind == INTERVAL)
        first = np.cumsum(moments) - moments
        times = np.repeat(records.end, moments)
        times[first] = np.where(kind == LEFT, records.end, records.start)
        owner = np.repeat(records.profile, moments)
        if profiles.steady:
            now, offset = terms(profiles.points)[owner], terms.offset(profiles.points)[owner]
            spans, during = np.empty((len(times), 0)), np.empty((len(times), 0, len(terms)))
        else:
            own = profiles[owner]
            levels = exposure.levels_at(own, times[:, None])[:, 0]
            now, offset = terms(levels), terms.offset(levels)
            spans, during = (np.array(part[:, 0], order="C") for part in exposure.history(terms, own, times[:, None]))
        units, log_time = records.units.astype(float), np.log(times) - offset
        return cls(kind, units, records.mode.copy(), first, log_time, offset, now, spans, during)

    @property
    def log_jacobian(self) -> float:
        """What turns the log-likelihood on the faster clock into that on the time scale."""
        is_exact = self.kind == EXACT
        return -float(self.units[is_exact] @ self.offset[self.moment[is_exact]])
