"""Data sets, end to end, in the arrays that the likelihood reads."""

from collections.abc import Sequence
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
    entry: Array | None = None
    """The age from which each was watched, at most its start. None if all were watched from new."""

    @classmethod
    def joined(cls, parts: Sequence["Records"]) -> "Records":
        profile, start, end, units, mode = map(np.concatenate, zip(*(part[:5] for part in parts), strict=True))
        entry = np.concatenate([part.entered for part in parts])
        return cls(profile, start, end, units, mode, entry if entry.any() else None)

    @property
    def entered(self) -> Array:
        """The ages at entry, with 0 for a unit that was watched from new."""
        return np.zeros(len(self.start)) if self.entry is None else self.entry

    @property
    def kinds(self) -> Integers:
        return np.select([self.start == self.end, np.isinf(self.end), self.start == 0], [EXACT, RIGHT, LEFT], INTERVAL)

    def take(self, rows: Integers) -> "Records":
        return Records._make(None if column is None else column[rows] for column in self)

    def entry_terms(self) -> "Records":
        """Late entry divides a record's likelihood by S(entry), as would minus so many survivors of that age."""
        late = self.take(np.flatnonzero(self.entered))
        survivors = Records(late.profile, late.entered, np.full(len(late.start), np.inf), -late.units, 0 * late.mode)
        return survivors.merged() if len(late.start) else survivors

    def likelihood_terms(self) -> "Records":
        """Records with no late entry and the same likelihood. The units of some are negative."""
        return self if self.entry is None else Records.joined([self._replace(entry=None), self.entry_terms()])

    def seen_working(self) -> "Records":
        """With a start of 0 for failures that were not seen working after they entered: nothing bounds them below."""
        return self._replace(start=np.where((self.start == self.entered) & np.isfinite(self.end), 0.0, self.start))

    def merged(self) -> "Records":
        """With equal records as one."""
        order = np.lexsort([self.entered, self.mode, self.end, self.start, self.profile])
        rows = self.take(order)
        differs = [
            column[1:] != column[:-1] for column in (rows.profile, rows.start, rows.end, rows.mode, rows.entered)
        ]
        firsts = np.flatnonzero(np.concatenate([[True], np.any(differs, axis=0)]))
        return rows.take(firsts)._replace(units=np.add.reduceat(rows.units, firsts))


class Sample(NamedTuple):
    """A record refers to one moment, or to two in a row if it is an interval. See `Records.likelihood_terms`."""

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
        records = records.likelihood_terms()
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
