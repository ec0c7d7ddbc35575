"""What re-planning gains when the first planning values are wrong: a seeded study.

Every strategy has 300 units and 183 days, and meets the same lives. `fixed` starts all units under the locally optimal
plan for the planning values. `replanned` starts half that way, and on day 45 places the rest by `replan`. `staged`
starts the second half on that day too, but at the first levels.
"""

from collections.abc import Iterator

import numpy as np

import altplan
from altplan.numerics import Array
from benchmarks.common import Json, Row

_TRIALS, _DURATION, _REVIEW = 200, 183, 45
_TRUTHS = {"right": (0.001, 0.9), "far too hopeful": (0.03, 0.9999), "far too gloomy": (1e-7, 0.6)}
_SCENARIO = {
    "stresses": [{"name": "x", "relationship": "linear", "use": 0, "high": 1}],
    "life": {"distribution": "weibull", "sigma": 0.6, "p_use": 0.001, "p_high": 0.9},
    "test": {"units": 300, "duration": _DURATION},
    "target": {"quantile": 0.1},
}


def _rows(truth: tuple[float, float], x: Array, draws: Array, stop: float) -> list[Json]:
    hazards = -np.log1p(-np.array(truth))
    lives = _DURATION * (draws / (hazards[0] * (hazards[1] / hazards[0]) ** x)) ** 0.6
    return [
        {"x": level, "time": min(t, stop), "status": "F" if t < stop else "S"}
        for level, t in zip(x, lives, strict=True)
    ]


def _levels(plan: Json) -> Array:
    return np.repeat([group["stress"]["x"] for group in plan["groups"]], [group["units"] for group in plan["groups"]])


def _error(truth: tuple[float, float], rows: list[Json]) -> float:
    try:
        fitted = altplan.run({"kind": "fit", "scenario": _SCENARIO, "data": {"rows": rows}, "candidates": [{}]})
    except altplan.InputError:
        return np.nan
    return np.log(fitted.metrics["estimate"] / _DURATION) - 0.6 * np.log(np.log(0.9) / np.log1p(-truth[0]))


def measure() -> Iterator[Row]:
    half = _levels(altplan.run({"scenario": _SCENARIO}).plan)[::2]
    for name, truth in _TRUTHS.items():
        random, errors = np.random.default_rng(1), []
        for _ in range(_TRIALS):
            first, second = random.exponential(size=(2, len(half)))
            advice = altplan.run(
                {"kind": "replan", "scenario": _SCENARIO, "data": {"rows": _rows(truth, half, first, _REVIEW)}}
            )
            later = [(half, _DURATION), (half, _DURATION - _REVIEW), (_levels(advice.plan), _DURATION - _REVIEW)]
            errors.append(
                [
                    _error(truth, _rows(truth, half, first, _DURATION) + _rows(truth, x, second, stop))
                    for x, stop in later
                ]
            )
        squares, cells = np.square(errors), []
        for strategy, own in zip(("fixed", "staged", "replanned"), squares.T, strict=True):
            error, unfit = np.sqrt(np.nanmean(own)), np.isnan(own).mean()
            noise = np.nanstd(own) / np.sqrt((1 - unfit) * _TRIALS) / (2 * error)
            cells.append(f"{strategy} {error:.3f} ± {noise:.3f}" + f" ({unfit:.0%} unfit)" * bool(unfit))
        yield f"RMSE of ln B10, planning values {name} (truth {truth[0]:g}, {truth[1]:g})", "; ".join(cells), ""
