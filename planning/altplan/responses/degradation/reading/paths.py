"""`fit.paths`: the readings beside the fitted paths, the residuals, and how far the answer lies beyond the data."""

import numpy as np
from scipy.special import ndtr, ndtri

from altplan.numerics import Array, Integers
from altplan.request import Scenario
from altplan.responses.base import Model
from altplan.responses.degradation.diagnostics import Residuals
from altplan.responses.degradation.fitting import Fitted
from altplan.responses.degradation.models import PathModelBatch
from altplan.responses.degradation.reading.data import PathData
from altplan.responses.degradation.reading.estimates import DEVIATIONS
from altplan.rounds import Json
from altplan.stress.terms import Terms

_MAX_SETTINGS, _MAX_UNITS, _MAX_READOUTS, _MAX_POINTS, _MAX_RESIDUALS = 24, 20, 60, 200, 400
_BAND = float(ndtri(0.9))


def crossed(paths: PathModelBatch, value: Array, unit: Integers) -> int:
    """The units with a reading at or beyond the threshold."""
    return len(np.unique(unit[paths.gauge.margin(value) <= 0]))


def fitted_paths(scenario: Scenario, model: Model, fitted: Fitted, data: PathData, found: Residuals) -> Json:
    paths, terms, power = fitted.paths, model.response.terms, fitted.paths.time_power
    is_aged = np.isin(data.unit, data.unit[data.time > 0])
    _, places = np.unique(data.levels[is_aged], axis=0, return_inverse=True)
    largest = np.sort(np.argsort(-np.bincount(places.ravel()), kind="stable")[:_MAX_SETTINGS])
    rows = [np.flatnonzero(is_aged)[places.ravel() == index] for index in largest]

    log_scale = float(model.target.log_scale_at_use(paths)[0])
    log_slowness = paths.log_slowness(terms, data.levels[data.time > 0])[0]
    asked = scenario.target.reliability_at or float(model.target.natural(model.target.value(paths))[0])
    most_wear = (power * np.log(data.time[data.time > 0]) - log_slowness).max()
    last_wear = np.fmin(paths.wear_at(_BAND)[0], 2 * paths.margin[0])
    at_zero = [key for key, column in DEVIATIONS.items() if paths.is_repeated and fitted.at_zero[column]]
    return {
        "settings": [_setting(model, fitted, data, own) for own in rows],
        "unaged": _readings(data, np.flatnonzero(~is_aged), _MAX_POINTS),
        "at_use": _path(paths, power * log_scale, 1.15 * _exp(log_scale + np.log(last_wear) / power)),
        "residuals": _residuals(terms, found),
        "readings": len(data),
        "variances_at_zero": at_zero,
        "never_failing_share": float(ndtr(-1 / np.sqrt(paths.rate_variance[0] + 1e-300))),
        "failed_at_start_share": float(ndtr(paths.score_at(np.zeros(1)))[0]),
        "reach": {
            "time_ratio": asked / float(data.time.max()),
            "wear_ratio": _exp(power * (np.log(asked) - log_scale) - most_wear),
            "least_acceleration": _exp(log_scale - log_slowness.max() / power),
        },
    }


def _setting(model: Model, fitted: Fitted, data: PathData, rows: Integers) -> Json:
    paths, terms, levels = fitted.paths, model.response.terms, data.levels[rows[:1]]
    units = np.unique(data.unit[rows])

    def log_factor(each: PathModelBatch) -> Array:
        return model.target.log_scale_at_use(each) - each.log_slowness(terms, levels)[:, 0] / each.time_power

    [value], [gradient] = fitted.with_gradient(log_factor)(paths)
    half_width = model.target.two_sided_z * fitted.error(gradient)
    observed = [_readings(data, rows, _MAX_POINTS)]
    if paths.is_repeated:
        observed = [
            _readings(data, rows[data.unit[rows] == each], _MAX_READOUTS) for each in _evenly(units, _MAX_UNITS)
        ]
    return {
        "stress": _written(terms, levels[0]),
        "units": len(units),
        "readings": len(rows),
        "last_time": float(data.time[rows].max()),
        "crossed": crossed(paths, data.value[rows], data.unit[rows]),
        "acceleration_factor": _exp(value),
        "acceleration_interval": [_exp(value - half_width), _exp(value + half_width)],
        "observed": observed,
        "fitted": _path(paths, float(paths.log_slowness(terms, levels)[0, 0]), 1.05 * data.time[rows].max()),
    }


def _readings(data: PathData, rows: Integers, most: int) -> Json:
    rows = _evenly(rows[np.argsort(data.time[rows], kind="stable")], most)
    return {"times": data.time[rows].tolist(), "measurements": data.value[rows].tolist()}


def _path(paths: PathModelBatch, log_slowness: float, until: float) -> Json:
    times = until * np.linspace(0, 1, 41) ** 2  # dense early, where a root of time bends
    wear = np.exp(paths.time_power * np.log(np.maximum(times, 1e-300)) - log_slowness) * (times > 0)
    spread = _BAND * np.sign(paths.gauge.step) * np.sqrt(paths.start_variance + paths.rate_variance * wear**2)
    curves = {"median": 0, "low": spread, "high": -spread}
    return {"times": times.tolist()} | {
        name: np.clip(paths.gauge.measurement(paths.margin - wear + shift), -1e300, 1e300).tolist()
        for name, shift in curves.items()
    }


def _residuals(terms: Terms, found: Residuals) -> list[Json]:
    order = np.argsort(found.score, kind="stable")
    return [
        {
            "stress": _written(terms, found.levels[row]) if found.time[row] else {},
            "time": float(found.time[row]),
            "fitted": float(found.fitted[row]),
            "residual": float(found.score[row]),
            "normal_score": float(ndtri((rank + 0.625) / (len(order) + 0.25))),
        }
        for rank in _evenly(np.arange(len(order)), _MAX_RESIDUALS)
        for row in [order[rank]]
    ]


def _written(terms: Terms, levels: Array) -> Json:
    return {axis.stress.name: axis.stress.written(float(level)) for axis, level in zip(terms.axes, levels, strict=True)}


def _evenly(items: Integers, most: int) -> Integers:
    """With the first and the last."""
    return items[np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def _exp(log: float) -> float:
    return float(np.exp(np.clip(log, -300, 300)))
