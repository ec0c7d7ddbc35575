"""Cox-Snell residuals: each unit's cumulative hazard under a model. If the model is right, they are a censored sample
of the unit exponential, whatever the distribution and the stresses. It is counted from the unit's entry."""

import numpy as np

from altplan.numerics import Array
from altplan.responses.lifetime import exposure
from altplan.responses.lifetime.diagnostics import failed_by_time
from altplan.responses.lifetime.distributions.base import SURVIVAL
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.sample import EXACT, RIGHT, Records
from altplan.rounds import Json
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms

_MAX_POINTS, _AT_ONCE = 400, 20_000


def residuals(lives: LifeModelBatch, terms: Terms, profiles: Design, records: Records) -> Json:
    """The `residuals` of a result. Each is given as the share that the model has failed by the unit's time."""
    kinds = records.kinds
    start, end = (_hazards(lives, terms, profiles, records, times) for times in (records.start, records.end))
    spent = _hazards(lives, terms, profiles, records, records.entered)
    start, end = np.maximum(start - spent, np.where(kinds == EXACT, 1e-100, 0)), np.maximum(end - spent, 1e-100)
    end = np.where(kinds == EXACT, start, np.maximum(end, start * (1 + 1e-9)))
    hazards, observed = failed_by_time(records._replace(start=start, end=end, entry=None))
    shares = np.where(kinds == RIGHT, -np.expm1(-start), -(np.expm1(-start) + np.expm1(-end)) / 2)
    order = np.lexsort([shares, records.profile])
    rows = order[np.unique(np.linspace(0, len(order) - 1, _MAX_POINTS).round().astype(int))]
    shown = records.take(rows)
    seen = np.where(kinds[rows] == RIGHT, shown.start, shown.end)
    life = lives.at(terms, exposure.levels_at(profiles[shown.profile], seen[:, None])[:, 0])
    medians = np.exp(np.clip(life.location + lives.distribution.log_quantile(0.5, life.spread), -200, 200))[0]
    names = np.select([kinds[rows] == EXACT, kinds[rows] == RIGHT], ["failed", "survived"], "found_failed")
    columns = zip(names.tolist(), shown.units.tolist(), medians.tolist(), shares[rows].tolist(), strict=True)
    return {
        "fitted": (-np.expm1(-hazards)).tolist(),
        "observed": observed.tolist(),
        "points": [
            {"status": status, "units": round(units), "median_life": median, "share": share}
            for status, units, median, share in columns
        ],
    }


def _hazards(lives: LifeModelBatch, terms: Terms, profiles: Design, records: Records, times: Array) -> Array:
    """At one time for each record. A time of 0 or infinity is its own hazard."""
    hazards, inside = times.copy(), np.flatnonzero((times > 0) & np.isfinite(times))
    for first in range(0, len(inside), _AT_ONCE):
        rows = inside[first : first + _AT_ONCE]
        own = profiles[records.profile[rows]]
        life = lives.at(terms, own.points)
        if own.steady:
            age = np.log(times[rows]) - life.location
        else:
            age = exposure.ages(lives, terms, own, times[rows, None])[0][..., 0]
        hazards[rows] = np.clip(-lives.distribution.logarithm(SURVIVAL, age, life.spread)[0][0], 1e-100, 1e100)
    return hazards
