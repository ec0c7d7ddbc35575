"""Whether a prior that is flat in some directions gives a proper posterior.

It does not if the likelihood fails to fall as the line moves in a flat direction, as the spread shrinks to nothing, or
as it grows without end. In the last case, the likelihood integrated over k flat coefficients goes as sigma^(k − r),
where r failures are timed or lie between two inspections. Those of units that entered late do not count: their
chance tends to that under a Pareto life.
"""

import numpy as np

from altplan.figures import counted
from altplan.responses.lifetime.distributions import distribution_named
from altplan.responses.lifetime.existence import can_tilt, one_line_fits, pinned
from altplan.responses.lifetime.partial_prior import PartialPrior
from altplan.responses.lifetime.sample import EXACT, INTERVAL, LEFT, RIGHT


def why_improper(prior: PartialPrior, has_maximum: bool) -> str | None:
    """None if it is proper. Under changing stress, a flat slope is accepted only if the likelihood `has_maximum`."""
    terms, profiles, records = prior.terms, prior.profiles, prior.records.seen_working()
    x, kinds, is_late = terms(profiles.points), records.kinds, records.entered > 0
    for mode, flat in enumerate(prior.flat_directions):
        own = np.where(records.mode == mode, kinds, RIGHT)
        if not flat.size:
            continue
        if (own == RIGHT).all():
            by_mode = " by one of the modes" if prior.form.modes > 1 else ""
            return f"with no failures{by_mode}, nothing bounds the life; give priors on a life and on each acceleration"
        if prior.form.distribution is distribution_named("loglogistic") and is_late.any():
            # Its hazard stays finite as the scale shrinks, so a unit that entered late does not bound life from below.
            bounding = np.flatnonzero(~is_late | (own != RIGHT))
            if can_tilt(x @ flat, records.take(bounding), np.where(is_late, LEFT, own)[bounding]):
                return "units that entered late do not bound a log-logistic life from below; give a prior on a life"
        if profiles.steady or np.abs(flat[1:]).max(initial=0) < 1e-9:
            is_open = np.linalg.matrix_rank(x @ flat, tol=1e-7) < flat.shape[1] or can_tilt(
                x @ flat, records, own if prior.form.modes == 1 else pinned(own, kinds)
            )
        else:
            is_open = not has_maximum
        if is_open:
            return (
                "the failures and the priors together do not fix the life-stress line; give a prior on each "
                "acceleration that the data cannot show, or on a life"
            )
    if not prior.has_flat_spread:
        return None
    cure = "give the spread (sigma or shape) a prior, or set shape_known"
    timed = round(records.units[np.isin(kinds, (EXACT, INTERVAL)) & ~is_late].sum())
    needed = prior.flat_coefficients + 1
    if timed < needed:
        wanted = counted(needed, "failure") + (" of units watched from new," if is_late.any() else "")
        return f"a flat spread needs {wanted} timed or between two inspections, and there are {timed}; {cure}"
    if prior.flat_coefficients and prior.form.distribution is distribution_named("birnbaum_saunders"):
        return f"the Birnbaum-Saunders likelihood does not fall as its shape and scale grow together; {cure}"
    if profiles.steady and prior.form.modes == 1:
        can_shrink = one_line_fits(x, terms.offset(profiles.points), records)
    else:
        can_shrink = not has_maximum and (kinds != RIGHT).sum() <= prior.form.size - 1
    return f"one line passes through every failure, so nothing shows the spread; {cure}" if can_shrink else None
