"""Tables of units tested and failed: one-shot, readouts or cumulative, and the observations in each."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from altplan.errors import InputError
from altplan.lifedata.columns import Column, Flags, Floats, refuse
from altplan.lifedata.count_headers import LEAVING, says_cumulative, says_new, says_readout, survivor_kind
from altplan.lifedata.roles import Roles
from altplan.lifedata.series import Counts, Series, find_series

Layout = Literal["one_shot", "readouts", "cumulative"]
Intervals = tuple[NDArray[np.intp], Floats, Floats, Counts]  # the row, start, end and units of each observation

_MEANINGS: dict[Layout, str] = {
    "one_shot": "each row has units of its own, inspected once",
    "readouts": "the same units were inspected again, and each row has the failures since the readout before",
    "cumulative": "the same units were inspected again, and each row has all the failures so far",
}


@dataclass(frozen=True)
class Counting:
    """What is known about a table of counts apart from its numbers."""

    stated: Layout | None = None  # data.layout
    planned: Literal["one_shot", "readouts"] | None = None  # how the scenario's test observes its units
    one_sample: bool = False  # the file gives one sample size for all the times of a level
    survivors: str | None = None  # REMAINING or LEAVING, if `tested` is the sum of failures and such survivors


@dataclass(frozen=True)
class _Batch:
    """The counts of a series at each of its times."""

    series: Series
    tested: Counts
    failed: Counts
    pulled: Counts

    @property
    def lost(self) -> Counts:
        """Survivors of each readout that did not enter the next interval, if `tested` counts those entering."""
        return self.tested[:-1] - self.failed[:-1] - self.tested[1:]

    @property
    def is_constant(self) -> bool:
        return bool((self.tested == self.tested[0]).all())

    @property
    def could_be_entering(self) -> bool:
        return bool((self.lost >= 0).all())

    @property
    def could_be_readouts(self) -> bool:
        return self.could_be_entering or (self.is_constant and self.failed.sum() <= self.tested[0])

    @property
    def could_be_cumulative(self) -> bool:
        return bool((np.diff(self.failed) >= 0).all() and (np.diff(self.tested) <= 0).all())


def read_counts(
    roles: Roles, time: Floats, tested: Counts, failed: Counts, filled: Flags, known: Counting
) -> Intervals:
    """The observations in a table of counts, under the layout that is stated or that the evidence shows."""
    if known.stated == "one_shot":
        return _one_shot(np.zeros(len(time)), time, tested, failed)
    pulled = _pulled(roles, filled)
    batches = [
        _Batch(series, tested[series.first_rows], series.total(failed), series.total(pulled))
        for series in find_series(roles, time, tested, filled)
    ]
    followed = [batch for batch in batches if len(batch.tested) > 1]
    if _is_life_table(followed, known):
        return _life_table(roles, batches, time, tested, failed, known)
    layout = known.stated or _recognise(roles, followed, known)
    if layout == "one_shot":
        roles.of.pop("pulled", None)
        return _one_shot(np.zeros(len(time)), time, tested, failed)
    new = _new_failures(roles, batches, failed) if layout == "cumulative" else failed
    left = np.zeros(len(time), np.int64)
    for batch in batches:
        leaving = _leaving(batch, batch.series.total(new), layout)
        if (leaving < 0).any():
            place = roles.table.where(batch.series.first_rows[int((leaving < 0).argmax())])
            raise InputError(
                "data.layout",
                f"As {layout}, the counts do not add up after {place}: more units fail or go on than were left."
                " Correct them, tell batches apart in a group column, or choose another layout.",
            )
        left[batch.series.first_rows] = leaving
    return _one_shot(_previous(batches, time), time, new + left, new)


def _one_shot(since: Floats, time: Floats, tested: Counts, failed: Counts) -> Intervals:
    """Of each row's units, `failed` failed between `since` and `time`, and the others were last seen then."""
    start = np.column_stack([since, time]).ravel()
    end = np.column_stack([time, np.full(len(time), np.inf)]).ravel()
    return np.repeat(np.arange(len(time)), 2), start, end, np.column_stack([failed, tested - failed]).ravel()


def _previous(batches: list[_Batch], time: Floats) -> Floats:
    """The time of the readout before each row's."""
    since = np.zeros(len(time))
    for batch in batches:
        for before, rows in zip(batch.series.first_rows, batch.series.rows[1:], strict=False):
            since[rows] = time[before] if time[before] < time[rows[0]] else since[before]
    return since


def _pulled(roles: Roles, filled: Flags) -> Counts:
    """The units taken off test unfailed, if a column has them."""
    found = [index for index in roles.free() if survivor_kind(roles.headers[index]) == LEAVING]
    if len(found) != 1:
        return np.zeros(len(filled), np.int64)
    column = Column(roles.table, found[0], roles.notes)
    try:
        pulled = column.counts(filled & ~np.isnan(column.numbers(filled)))
    except InputError:  # remarks under such a header
        return np.zeros(len(filled), np.int64)
    roles.of["pulled"] = found[0]
    return pulled


def _new_failures(roles: Roles, batches: list[_Batch], so_far: Counts) -> Counts:
    new = so_far.copy()
    for batch in batches:
        before: Counter[Hashable] = Counter()
        for rows in batch.series.rows:
            for row in rows:
                mode = batch.series.modes[row]
                new[row], before[mode] = so_far[row] - before[mode], int(so_far[row])
    refuse(roles.table, new < 0, "the cumulative number of failures falls. Correct it, or change data.layout.")
    return new


def _leaving(batch: _Batch, new: Counts, layout: Layout) -> Counts:
    """The units last seen working at each readout. Negative where the counts contradict each other."""
    drop = -np.diff(batch.tested)
    if layout == "readouts":
        entering = not batch.is_constant
    else:  # beside cumulative failures, `tested` may fall by the units pulled alone, or by the failures too
        entering = not batch.is_constant and bool((drop >= new[:-1]).all()) and (drop != batch.pulled[:-1]).any()
    early = batch.pulled[:-1] if batch.is_constant else drop - entering * new[:-1]
    return np.append(early, batch.tested[0] - new.sum() - early.sum())


def _evidence_of_readouts(batches: list[_Batch]) -> int:
    """How clearly `tested` falls by the failures: 0 no more than by chance, 1 clearly, 2 beyond doubt."""
    if not all(batch.could_be_entering for batch in batches):
        return 0
    lost = np.concatenate([batch.lost for batch in batches])
    failed = np.concatenate([batch.failed[:-1] for batch in batches])
    after = np.concatenate([batch.pulled[:-1] for batch in batches])
    before = np.concatenate([batch.pulled[1:] for batch in batches])
    drop = lost + failed
    explained = max((lost == 0, lost == after, lost == before), key=np.sum)
    matches = int((explained & (drop > 0)).sum())
    if explained.all():
        return 2 if matches > 2 else min(matches, 1)
    # The sample sizes of a one-shot test may fall too, but by design: in round steps, or alike at every level.
    sizes = {tuple(batch.tested) for batch in batches}
    if np.gcd.reduce(drop) >= 5 or (len(batches) > 1 and len(sizes) == 1):
        return 0
    same_pull = len(lost) > 2 and len(set(lost)) == 1 and len(set(failed)) > 1
    return 2 if matches > 2 else int(same_pull or len(lost) > 5 or (matches > 0 and len(lost) > 2))


def _recognise(roles: Roles, batches: list[_Batch], known: Counting) -> Layout:
    """The layout, with a note on it unless the table can only be one-shot or the scenario says that it is."""
    if not batches:
        return "one_shot"
    possible: list[Layout] = []
    if all(batch.could_be_cumulative for batch in batches):
        possible.append("cumulative")
    if all(batch.could_be_readouts for batch in batches):
        possible.append("readouts")

    def settled(layout: Layout, reason: str, rivals: list[Layout]) -> Layout:
        others = "; ".join(f"to {other} if {_MEANINGS[other]}" for other in rivals if other != layout)
        advice = f"Set data.layout {others}." if others else "If that is wrong, set data.layout."
        roles.notes.append(f"The counts were read as {layout} ({_MEANINGS[layout]}), {reason}. {advice}")
        return layout

    header = roles.headers[roles.of["failed"]]
    if says_cumulative(header):
        return settled("cumulative", f"as the header {header.text!r} says", [])
    if _evidence_of_readouts(batches) > (known.planned == "one_shot"):
        return settled("readouts", "because the number tested falls by the failures and the units pulled", [])
    beside_totals = any(says_cumulative(roles.headers[index]) for index in roles.free())
    if "readouts" in possible and (says_new(header) or beside_totals):
        return settled("readouts", "as the headers say", [])
    if known.planned == "one_shot":
        if not _evidence_of_readouts(batches):
            return "one_shot"
        return settled("one_shot", "as in the scenario's test", possible)
    if possible and (known.planned == "readouts" or known.one_sample):
        falling = all(batch.could_be_entering for batch in batches)
        reason = "because the scenario's test has readouts" if known.planned else "because a level has one sample size"
        return settled("readouts" if falling else possible[0], reason, ["one_shot", *possible])
    if possible:
        return settled("one_shot", "but they could be read otherwise, which changes the fit", possible)
    # A slip of the pen in a readout table must not turn it into one-shot data unremarked.
    matches = sum(int(((batch.lost == 0) & (batch.failed[:-1] > 0)).sum()) for batch in batches)
    if known.planned == "readouts" or 2 * matches >= sum(len(batch.lost) for batch in batches):
        odd = next(batch for batch in batches if not batch.could_be_entering)
        place = roles.table.where(odd.series.first_rows[int((odd.lost < 0).argmax()) + 1])
        return settled("one_shot", f"because {place} has more units than the readout before it left", ["readouts"])
    return "one_shot"


def _is_life_table(batches: list[_Batch], known: Counting) -> bool:
    """Whether the survivors in a row left the test at its time, so that no unit is in two rows."""
    if not batches or not known.survivors:
        return False
    if all((batch.tested == batch.failed)[:-1].all() for batch in batches):
        return True
    if known.survivors != LEAVING:
        return False
    return not all(batch.is_constant for batch in batches) and not all((batch.lost == 0).all() for batch in batches)


def _life_table(
    roles: Roles, batches: list[_Batch], time: Floats, tested: Counts, failed: Counts, known: Counting
) -> Intervals:
    if known.stated == "cumulative":
        new = _new_failures(roles, batches, failed)
        return _one_shot(_previous(batches, time), time, tested - failed + new, new)
    if known.stated or known.planned == "readouts" or says_readout(roles.headers[roles.of["time"]]):
        roles.notes.append("Each row's failures were taken to lie between its time and the readout before.")
        return _one_shot(_previous(batches, time), time, tested, failed)
    roles.notes.append(
        "Each row's failures were taken to be at exactly its time. If they were only found then, set data.layout to"
        " readouts, or to one_shot if each row has units of its own, inspected once."
    )
    return _one_shot(time, time, tested, failed)
