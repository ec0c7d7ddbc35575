"""The longest task and the slowest check among requests that take long, in CPU seconds."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from altplan import inline, studies
from altplan.rounds import Finished, Round
from benchmarks.common import Json, Row, example

_STRESSES = [
    {"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 40, "high": 130},
    {"name": "voltage", "unit": "V", "relationship": "power", "use": 5, "high": 20},
    {"name": "humidity", "unit": "%", "relationship": "linear", "use": 40, "high": 90},
]
_POINT = {"distribution": "weibull", "sigma": 0.6, "p_use": 1e-4, "p_high": [0.5, 0.3, 0.2]}
_PRIORS = {
    "distribution": "weibull",
    "sigma": {"prior": "lognormal", "mean": 0.6, "sd": 0.1},
    "p_use": {"prior": "loguniform", "min": 1e-5, "max": 1e-3},
    "p_high": [{"prior": "uniform", "min": low, "max": low + 0.2} for low in (0.4, 0.2, 0.1)],
}


def _request(life: Json, test: Json, stresses: int = 3, kind: str = "optimize", **more: Any) -> Json:
    scenario = {
        "stresses": _STRESSES[:stresses],
        "life": life | {"p_high": life["p_high"][:stresses]},
        "test": {"units": 200, "duration": 365} | test,
        "target": {"quantile": 0.1},
    }
    return {"kind": kind, "scenario": scenario, "seed": 1, **more}


_DAILY = {"readouts": list(range(1, 366))}
_ONE_SHOT = {"one_shot": {"interval_step": 10}}
REQUESTS = {
    "three stresses, five priors, daily readouts": _request(_PRIORS, _DAILY),
    "fifty steps": _request(_POINT, {"loading": "step", "steps": 50}, 1),
    "one-shot, two stresses": _request(_POINT, _ONE_SHOT, 2),
    "one-shot size": _request(_POINT, _ONE_SHOT | {"units": None}, 2, "size", goal={"standard_error": 0.5}),
    "re-plan": example("replan"),
}


def _timed(times: list[float], action: Callable[..., Any], *arguments: Any) -> Any:
    began = time.process_time()
    outcome = action(*arguments)
    times.append(time.process_time() - began)
    return outcome


def measure() -> Iterator[Row]:
    studies.warm()
    checks: list[float] = []
    for name, request in REQUESTS.items():
        tasks, widest = list[float](), 0
        prepared = _timed(checks, inline.prepare, request)
        step: Round | Finished = _timed(tasks, studies.start, prepared)
        while isinstance(step, Round):
            outputs = [_timed(tasks, studies.execute, prepared, task) for task in step.tasks]
            widest = max(widest, len(outputs))
            step = _timed(tasks, studies.advance, prepared, step.state, outputs)
        yield f"longest task: {name}", f"{max(tasks):.2g} s (of {sum(tasks):.3g} s; up to {widest} at once)", "3 s"
    yield "slowest check of those", f"{max(checks):.2g} s", "0.5 s"
