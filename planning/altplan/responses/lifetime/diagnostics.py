"""Checks of a fitted model against its data: likelihood-ratio tests, and the points of a probability plot."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from altplan.numerics import Array
from altplan.responses.lifetime.fitting import Fitted, climbed
from altplan.responses.lifetime.sample import EXACT, RIGHT, Records, Sample
from altplan.rounds import Json
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms

_MAX_SETTINGS = 40
_MAX_POINTS = 150


def model_tests(fitted: Fitted, terms: Terms, profiles: Design, records: Records) -> Json:
    """Among the settings with failures: the relationship against a free scale at each (`lack_of_fit`), and one shape
    against a free shape at each (`common_shape`). A test that the data cannot support has a `reason` instead."""
    lives, failing = fitted.lives, np.unique(records.profile[records.kinds != RIGHT])
    reason = None
    if not profiles.steady or lives.shape_varies:
        reason = "it is for constant stress and one shape"
    elif len(failing) > _MAX_SETTINGS:
        reason = f"there are more than {_MAX_SETTINGS} settings"
    if reason:
        return {"lack_of_fit": {"reason": reason}, "common_shape": {"reason": reason}}
    records = records.take(np.flatnonzero(np.isin(records.profile, failing))).likelihood_terms()
    sample, count = Sample.of(terms, profiles, records), len(failing)
    setting = np.repeat(np.searchsorted(failing, records.profile), np.diff(sample.moment, append=len(sample.now)))
    indicators = np.column_stack([np.ones(count), np.eye(count)[:, 1:]])
    locations = lives.coefficients @ terms(profiles.points[failing]).T
    spread = np.pad(lives.spread[:, :1], [(0, 0), (0, count - 1)])
    start = replace(lives, coefficients=locations @ np.linalg.inv(indicators).T, spread=spread)
    free = climbed(start, sample._replace(now=indicators[setting], during=np.empty((len(setting), 0, count))))
    line = climbed(lives, sample)
    tests: Json = {
        "lack_of_fit": {"reason": "it needs failures at more settings than there are coefficients"},
        "common_shape": {"reason": "it needs an estimated shape, and two settings that can each be fitted alone"},
    }
    if free and line and count > len(terms):
        tests["lack_of_fit"] = _test(free.log_likelihood - line.log_likelihood, lives.modes * (count - len(terms)))
    alone = []
    for index, profile in enumerate(failing if lives.estimated and free else ()):
        own = Sample.of(terms, profiles, records.take(np.flatnonzero(records.profile == profile)))
        own = own._replace(now=np.ones((len(own.now), 1)), during=np.empty((len(own.now), 0, 1)))
        alone.append(climbed(replace(lives, coefficients=locations[..., index : index + 1], spread=spread[:, :1]), own))
    fits = [each for each in alone if each]
    if 2 <= len(fits) < count:
        kept = np.isin(records.profile, failing[[each is not None for each in alone]])
        return tests | {
            "common_shape": model_tests(fitted, terms, profiles, records.take(np.flatnonzero(kept)))["common_shape"]
        }
    if free and len(fits) >= 2:
        tests["common_shape"] = _test(sum(each.log_likelihood for each in fits) - free.log_likelihood, count - 1)
    return tests


def _test(gain: float, freedom: int) -> Json:
    statistic = max(2 * gain, 0.0)
    return {"statistic": statistic, "degrees_of_freedom": freedom, "p_value": float(chdtrc(freedom, statistic))}


def failed_by_time(records: Records, before: float = 0.0) -> tuple[Array, Array]:
    """The share failed with no model: Kaplan-Meier at the middle of each jump, or Turnbull's for inspections.

    A unit is at risk from its entry on. The data cannot show the share that had failed `before` the first entry.
    """
    kinds, entered = records.kinds, records.entered
    if np.isin(kinds, (EXACT, RIGHT)).all():
        times, at = np.unique(records.start, return_inverse=True)
        leaving, failing = np.bincount(at, records.units), np.bincount(at, records.units * (kinds == EXACT))
        entering = np.bincount(np.searchsorted(times, entered, side="right"), records.units, len(times) + 1)
        at_risk = (leaving - entering[1:])[::-1].cumsum()[::-1]
        surviving = np.cumprod(1 - failing / np.maximum(at_risk, 1e-300))
        shares = 1 - (surviving + np.append(1.0, surviving[:-1])) / 2
        times, shares = times[failing > 0], shares[failing > 0]
    else:
        ends = [records.start[records.start > 0], records.end[kinds != RIGHT], entered[entered > 0]]
        times = _thinned(np.unique(np.concatenate(ends)))
        last = np.searchsorted(times, records.end)
        first = np.minimum(np.searchsorted(times, records.start, side="right"), last)
        watched = np.minimum(np.searchsorted(times, entered, side="right"), first)
        masses = np.full(len(times) + 1, 1 / (len(times) + 1))
        for _ in range(500):
            cumulative = np.append(0.0, masses.cumsum())
            ratios = records.units / np.maximum(cumulative[last + 1] - cumulative[first], 1e-300)
            covering = np.bincount(first, ratios, len(masses) + 1) - np.bincount(last + 1, ratios, len(masses) + 1)
            stood_for = records.units / np.maximum(masses[::-1].cumsum()[::-1][watched], 1e-100)
            exposed = np.bincount(watched, stood_for, len(masses)).cumsum()
            masses = np.maximum(masses * covering.cumsum()[:-1] / np.where(exposed > 0, exposed, np.inf), 0)
            masses /= masses.sum()
        shares = masses.cumsum()[:-1]
    inside = (shares > 0.1 / records.units.sum()) & (shares < 1 - 0.1 / records.units.sum())
    return _thinned(times[inside]), _thinned(before + (1 - before) * shares[inside])


def survivors(records: Records) -> Json:
    """The times at which units were last seen running, and how many at each. Of very many times, some stand for all."""
    alive = records.take(np.flatnonzero(records.kinds == RIGHT))
    times = _thinned(np.unique(alive.start))
    units = np.bincount(np.searchsorted(times, alive.start), alive.units, len(times))
    return {"times": times.tolist(), "units": np.round(units).astype(int).tolist()}


def _thinned(values: Array) -> Array:
    if len(values) <= _MAX_POINTS:
        return values
    return values[
        np.unique(np.round((len(values) - 1) * np.sin(np.linspace(0, np.pi / 2, _MAX_POINTS)) ** 2).astype(int))
    ]
