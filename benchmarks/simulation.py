"""Tests drawn and fitted a second on one core, through `altplan.run`, beside a plain compiled loop."""

import math
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np

import altplan
from altplan.numerics import Array
from benchmarks.common import Json, Row, cpu_seconds, example, hundred_units, timed


def _degradation(use: float, energy: float, block: Json, test: Json, groups: dict[int, Json]) -> Json:
    stress = {"name": "oven", "unit": "C", "relationship": "arrhenius", "use": use, "high": max(groups)}
    block = block | {"scale": "log", "acceleration": {"oven": {"activation_energy": energy}}}
    return {
        "scenario": {"stresses": [stress], "degradation": block, "test": test, "target": {"quantile": 0.1}},
        "plan": {"groups": [{"stress": {"oven": level}, **group} for level, group in groups.items()]},
    }


_AGED = [{"time": weeks, "units": 9} for weeks in (2, 6, 16)]
_DESTRUCTIVE = _degradation(
    25,
    0.6364,
    {"measurement": "destructive", "time_power": 0.5, "threshold": 40, "start": 87.4, "rate": -0.0151, "sigma": 0.158},
    {"duration": 16},
    {50: {"inspections": [{"time": 0, "units": 7}, *_AGED]}, 60: {"inspections": _AGED}, 70: {"inspections": _AGED}},
)
_REPEATED = _degradation(
    45,
    0.45,
    {"measurement": "repeated", "threshold": 70, "start": 100, "rate": -6e-6}
    | {"sigma": 0.006, "start_sd": 0.01, "rate_sd": 1.2e-6},
    {"duration": 4000, "readouts": [0, 1000, 2000, 3000, 4000]},
    {level: {"units": 10} for level in (55, 85, 105)},
)


@numba.njit
def _plain_loop(replicates: int, x: Array, units: Array) -> float:
    """The same method with no special care: every unit drawn, libm's exp and log, Newton from the true values."""
    np.random.seed(1)
    stop, squares, y, failed = math.log(8760), 0.0, np.empty((2, 82)), np.zeros(2, dtype=np.int64)
    gradient, bend, slopes, theta = np.empty(3), np.empty((3, 3)), np.empty(3), np.empty(3)
    for _ in range(replicates):
        for group in range(2):
            failed[group] = 0
            for _ in range(units[group]):
                life = 12.5 - 19.5 * x[group] + 0.5 * math.log(-math.log(np.random.random()))
                if life < stop:
                    y[group, failed[group]] = life
                    failed[group] += 1
        theta[0], theta[1], theta[2] = 25.0, -39.0, 2.0
        for _ in range(50):
            gradient[:], bend[:] = 0.0, 0.0
            gradient[2], bend[2, 2] = failed.sum() / theta[2], failed.sum() / theta[2] ** 2
            for group in range(2):
                line = theta[0] + theta[1] * x[group]
                total = first = second = times = 0.0
                for unit in range(failed[group] + 1):
                    time = y[group, unit] if unit < failed[group] else stop
                    count = 1 if unit < failed[group] else units[group] - unit
                    hazard = count * math.exp(min(theta[2] * time - line, 200.0))
                    total, first, second = total + hazard, first + hazard * time, second + hazard * time * time
                    times += time * (unit < failed[group])
                slopes[0], slopes[1] = 1.0, x[group]
                gradient[2], bend[2, 2] = gradient[2] + times - first, bend[2, 2] + second
                for i in range(2):
                    gradient[i] += (total - failed[group]) * slopes[i]
                    bend[i, 2] = bend[2, i] = bend[2, i] - first * slopes[i]
                    for j in range(2):
                        bend[i, j] += total * slopes[i] * slopes[j]
            for i in range(3):  # Gauss-Jordan
                for j in range(3):
                    if j != i:
                        ratio = bend[j, i] / bend[i, i]
                        gradient[j] -= ratio * gradient[i]
                        for k in range(3):
                            bend[j, k] -= ratio * bend[i, k]
            for i in range(3):
                theta[i] += gradient[i] / bend[i, i]
            if abs(gradient[2] / bend[2, 2]) + abs(gradient[0] / bend[0, 0]) < 1e-3:
                break
        median = math.exp((theta[0] + 0.05 * theta[1] + math.log(math.log(2))) / theta[2])
        squares += (median - math.exp(12.5 - 0.975) * math.log(2) ** 0.5) ** 2
    return math.sqrt(squares / replicates)


def rate(distribution: str = "weibull") -> tuple[float, float]:
    """Tests a second, and their error."""
    seconds, result = timed(hundred_units(distribution), 9)
    return result["metrics"]["replicates"] / seconds, result["metrics"]["rmse"]


def _varied(life: Json | None = None, test: Json | None = None, groups: list[tuple[Any, int]] | None = None) -> Json:
    """The 100-unit Weibull test with other lives, another way to observe them, or other loads and units."""
    request = hundred_units(replicates=50_000)
    scenario = request["scenario"]
    scenario["life"], scenario["test"] = life or scenario["life"], scenario["test"] | (test or {})
    if groups:
        request["plan"] = {"groups": [{"stress": {"stress": load}, "units": units} for load, units in groups]}
    return request


def _schemes() -> Iterator[tuple[str, Json, str]]:
    line = {"coefficients": [12.5, -19.5]}
    modes = [{"name": "first", **line}, {"name": "second", "coefficients": [12.7, -19.7]}]
    readouts = {"readouts": [24, 168, 500, 1000, 2000, 4000, 6000, 8760]}
    removals = {"removals": [{"time": time, "fraction": 0.2} for time in (2000, 4000)]}
    steps = {"steps": [{"from": 0, "level": 0.2}, {"from": 6000, "level": 0.3}]}
    yield "lognormal", hundred_units("lognormal"), "above the Weibull"
    yield "loglogistic", hundred_units("loglogistic"), ""
    yield "8 readouts", _varied(test=readouts, groups=[(0.2, 82), (0.3, 18)]), "150,000"
    yield "failure censoring", _varied(test={"failures": 40}, groups=[(0.2, 50), (0.9, 50)]), "150,000"
    yield "removals", _varied(test=removals), "150,000"
    yield "gamma", _varied({"distribution": "gamma", "shape": 3, "coefficients": [11.3, -19.5]}), "50,000"
    yield "Birnbaum-Saunders", _varied({"distribution": "birnbaum_saunders", "shape": 0.5, **line}), "50,000"
    yield "two competing modes", _varied({"distribution": "weibull", "sigma": 0.5, "modes": modes}), ""
    yield "step", _varied(groups=[(steps, 100)]), "50,000"
    ramps = [({"ramp": {"start": 0.1, "rate": rate}}, 50) for rate in (2.5e-5, 9e-5)]
    yield "two ramps", _varied(groups=ramps), "20,000"
    yield "one ramp", _varied(groups=[(ramps[0][0], 100)]), "20,000"


def _plain_rate() -> tuple[float, float]:
    seconds, error = cpu_seconds(lambda: _plain_loop(30_000, np.array([0.2, 0.9]), np.array([82, 18])), 2)
    return 30_000 / seconds, error


def _row(label: str, request: Json, target: str) -> Row:
    """The plain loop is timed again beside each row, since the machine's speed drifts."""
    seconds, result = timed(request, 3)
    tests, unfit = request["replicates"] / seconds, result["metrics"]["unfit_share"]
    ratio = tests / _plain_rate()[0]
    return f"{label}, tests a second", f"{tests:,.0f} ({ratio:.2f} times the loop; {unfit:.0%} unfit)", target


def measure() -> Iterator[Row]:
    (weibull, error), (plain, plain_error) = rate(), _plain_rate()
    yield "100-unit Weibull tests a second", f"{weibull:,.0f} (RMSE {error:,.0f})", "475,000"
    yield "the same by a plain numba loop", f"{plain:,.0f} (RMSE {plain_error:,.0f})", ""
    yield "ratio", f"{weibull / plain:.1f}", "2"
    for label, request, target in _schemes():
        yield _row(f"100 units, {label}", request, target)
    one_shot = example("one-shot", kind="simulate", plan=altplan.run(example("one-shot")).plan, replicates=50_000)
    yield _row("248-unit Weibull one-shot", one_shot, "20,000")
    for label, request, target in (
        ("88-unit destructive degradation", _DESTRUCTIVE, "20,000"),
        ("30-unit repeated degradation", _REPEATED, "3,000"),
    ):
        yield _row(label, request | {"kind": "simulate", "replicates": 20_000, "seed": 1}, target)
