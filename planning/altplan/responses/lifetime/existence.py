"""Whether the likelihood has a maximum at finite parameters, and what the data lack if it has none.

The likelihood climbs for ever if the line can be tilted without any observation becoming less likely, or if one line
explains every observation so that the spread can shrink to nothing. Both are linear programs.
"""

import numpy as np
from scipy.optimize import linprog

from altplan.numerics import Array, Integers
from altplan.responses.lifetime.sample import EXACT, INTERVAL, LEFT, RIGHT, Records
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms


def what_is_missing(terms: Terms, profiles: Design, records: Records, modes: list[str], estimated: int) -> str | None:
    """None if neither cause applies. `estimated` counts the parameters of the spread."""
    records = records.seen_working()
    kinds = records.kinds
    for mode, name in enumerate(modes or [""]):
        own = np.where(records.mode == mode, kinds, RIGHT)
        by_mode = f" by the mode {name!r}" if len(modes) > 1 else ""
        if (own == RIGHT).all():
            return f"there are no failures{by_mode}; run longer, or at a harsher stress"
        if profiles.steady and can_tilt(terms(profiles.points), records, own if len(modes) < 2 else pinned(own, kinds)):
            if word := _word_without_failures(terms, profiles.points[records.profile[own != RIGHT]]):
                return f"there are no failures{by_mode} where {word}; run those units longer, or leave them out"
            levels = len(np.unique(records.profile[own != RIGHT]))
            if (own == LEFT).any() and levels >= len(terms):
                return "failed and surviving units are separated by stress level; test levels at which only some fail"
            return (
                f"there are failures{by_mode} at only {levels} stress level{'s' * (levels > 1)}, which cannot fix the "
                f"{len(terms)} coefficients ({', '.join(terms.names)}); get failures at another level"
            )
    if not (profiles.steady and estimated):
        return None
    x = terms(profiles.points)[records.profile]
    if not (np.isin(kinds, (EXACT, INTERVAL)).any() or records.entered.any()):
        log_times = np.log(np.where(kinds == LEFT, records.end, records.start))
        log_times -= terms.offset(profiles.points)[records.profile]
        both = np.column_stack([x, log_times - log_times.mean()])
        if np.linalg.matrix_rank(both.T @ both, tol=1e-11 * len(both)) <= len(terms):
            return "one inspection time per level cannot tell the shape from the scale; add another, or set shape_known"
    if len(modes) < 2 and one_line_fits(terms(profiles.points), terms.offset(profiles.points), records):
        return (
            "one line passes through every failure, so nothing shows the spread (sigma or shape); "
            "get more failures at different times, or set shape_known"
        )
    return None


def _word_without_failures(terms: Terms, failed_at: Array) -> str | None:
    for index in terms.estimated:
        stress = terms.axes[index].stress
        for code, word in enumerate(stress.words):
            if code not in failed_at[:, index]:
                return f"{stress.name} is {word!r}"
    return None


def pinned(own: Integers, kinds: Integers) -> Integers:
    """Among competing modes, a unit found failed shows by its cause that this mode cannot be infinitely fast alone."""
    return np.where((own == LEFT) & (kinds == LEFT), INTERVAL, own)


def can_tilt(x: Array, records: Records, kinds: Integers) -> bool:
    fixed, later, earlier = (x[np.unique(records.profile[np.isin(kinds, k)])] for k in ((EXACT, INTERVAL), RIGHT, LEFT))
    if len(fixed) and np.linalg.matrix_rank(fixed, tol=1e-7) == x.shape[1]:
        return False
    helped = np.vstack([later, -earlier])
    found = linprog(-helped.sum(axis=0), -helped, np.zeros(len(helped)), fixed, np.zeros(len(fixed)), bounds=(-1, 1))
    return bool(found.fun < -1e-7)


def one_line_fits(x: Array, offset: Array, records: Records) -> bool:
    latest_start, earliest_end = np.zeros(len(x)), np.full(len(x), np.inf)
    np.maximum.at(latest_start, records.profile, records.start)
    np.minimum.at(earliest_end, records.profile, records.end)
    if (latest_start > earliest_end).any():
        return False
    above, below = latest_start > 0, np.isfinite(earliest_end)
    limits = np.concatenate([offset[above] - np.log(latest_start[above]), np.log(earliest_end[below]) - offset[below]])
    return bool(linprog(np.zeros(x.shape[1]), np.vstack([-x[above], x[below]]), limits, bounds=(None, None)).success)
