"""What re-planning gains when the first planning values are wrong: a seeded study.

Every strategy has 300 units and 183 days, and meets the same lives. `fixed` starts all units under the locally optimal
plan for the planning values. `replanned` starts half that way, and on day 45 places the rest by `replan`. `staged`
starts the second half on that day too, but at the first levels. A test with no estimate counts as the worst error.
"""

from collections.abc import Iterator

import numpy as np

import altplan
from altplan.numerics import Array
from benchmarks.common import Json, Row

_DURATION, _REVIEW = 183, 45
_TRIALS, _COMPLETIONS = 50, 4
"""Each re-plan is carried out with several sets of lives for the second half."""
_WATCHED, _LOOKS, _GOAL = 250, (90, 120, 150), 0.5
_NO_ESTIMATE = 1e9
_TRUTHS = {"as planned": (0.001, 0.9), "weaker": (0.03, 0.9999), "far stronger": (1e-7, 0.6)}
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


def _log_b10(truth: tuple[float, float]) -> float:
    return np.log(_DURATION) + 0.6 * np.log(np.log(0.9) / np.log1p(-truth[0]))


def _run(kind: str, rows: list[Json], **more: object) -> Json:
    return altplan.run({"kind": kind, "scenario": _SCENARIO, "data": {"rows": rows}, **more}).to_dict()


def _error(truth: tuple[float, float], rows: list[Json]) -> float:
    try:
        return abs(np.log(_run("fit", rows, candidates=[{}])["metrics"]["estimate"]) - _log_b10(truth))
    except altplan.InputError:
        return _NO_ESTIMATE


def _errors(truth: tuple[float, float], half: Array) -> Array:
    """By strategy, trial and completion."""
    random, errors = np.random.default_rng(1), np.empty((3, _TRIALS, _COMPLETIONS))
    for trial in range(_TRIALS):
        first, *seconds = random.exponential(size=(1 + _COMPLETIONS, len(half)))
        advised = _levels(_run("replan", _rows(truth, half, first, _REVIEW))["plan"])
        started, left = _rows(truth, half, first, _DURATION), _DURATION - _REVIEW
        for strategy, (x, stop) in enumerate([(half, _DURATION), (half, left), (advised, left)]):
            errors[strategy, trial] = [_error(truth, started + _rows(truth, x, second, stop)) for second in seconds]
    return errors


def _gain(errors: Array) -> str:
    """Monte Carlo errors are by a bootstrap of whole trials."""
    resampled, cells = np.random.default_rng(2).integers(_TRIALS, size=(500, _TRIALS)), []
    for strategy, own in zip(("fixed", "staged", "replanned"), errors, strict=True):
        low, high = np.quantile(np.median(own[resampled], axis=(1, 2)), [0.16, 0.84])
        unfit = (own == _NO_ESTIMATE).mean(axis=1)
        share = f"{unfit.mean():.0%} ± {unfit.std(ddof=1) / np.sqrt(_TRIALS):.0%} unfit"
        cells.append(f"{strategy} {np.median(own):.2f} ± {(high - low) / 2:.2f}, {share}")
    return "; ".join(cells)


def _early_stops(truth: tuple[float, float], levels: Array) -> str:
    """All units start at once, and the test stops at the first look at which `replan` says that it can."""
    random, true, covered = np.random.default_rng(3), np.exp(_log_b10(truth)), []
    for _ in range(_WATCHED):
        draws = random.exponential(size=len(levels))
        for day in _LOOKS:
            advice = _run("replan", _rows(truth, levels, draws, day), goal={"standard_error": _GOAL})
            if advice["goal"]["met_now"]:
                intervals = (advice["metrics"]["interval"], advice["posterior"]["credible_interval"])
                covered.append([low <= true <= high for low, high in intervals])
                break
    shares = np.mean(covered, axis=0)
    wald, credible = (f"{share:.1%} ± {np.sqrt(share * (1 - share) / len(covered)):.1%}" for share in shares)
    return f"{len(covered)} of {_WATCHED} stopped; Wald {wald}; credible {credible}"


def measure() -> Iterator[Row]:
    levels = _levels(altplan.run({"scenario": _SCENARIO}).plan)
    for name, truth in _TRUTHS.items():
        yield (
            f"Median error of ln B10, product {name} ({truth[0]:g}, {truth[1]:g})",
            _gain(_errors(truth, levels[::2])),
            "",
        )
    yield "Coverage of 95% intervals after an early stop", _early_stops(_TRUTHS["as planned"], levels), ""
