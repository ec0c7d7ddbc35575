"""Requests and timing that the benchmarks of the statistics share."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import altplan
from altplan.numerics import Array
from altplan.request import read_file

Row = tuple[str, str, str]
Json = dict[str, Any]
EXAMPLES = Path(__file__).parents[1] / "examples"
TURNS = 7
"""A shared machine's speed drifts, so the two sides of a ratio are timed in turn, this many times."""


def median_and_range(ratios: Array, form: str) -> str:
    return f"{np.median(ratios):{form}} (median of {len(ratios)}; {ratios.min():{form}} to {ratios.max():{form}})"


def example(name: str, **changes: Any) -> Json:
    return read_file(EXAMPLES / f"{name}.yaml") | changes


def cpu_seconds(action: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The least, since other load can only add to it, after one run that warms up; and what the action returns."""
    outcome, times = action(), []
    for _ in range(repeats):
        began = time.process_time()
        action()
        times.append(time.process_time() - began)
    return min(times), outcome


def timed(request: Json, repeats: int = 5) -> tuple[float, Json]:
    return cpu_seconds(lambda: altplan.run(request).to_dict(), repeats)


def hundred_units(distribution: str = "weibull", replicates: int = 200_000, scale: int = 1) -> Json:
    """The linear case of McGrath and Burke (2025), in which about 94 of the 100 units fail."""
    scenario = example("search-by-simulation")["scenario"]
    scenario["life"]["distribution"], scenario["test"]["units"] = distribution, 100 * scale
    plan = {"groups": [{"stress": {"stress": x}, "units": n * scale} for x, n in ((0.2, 82), (0.9, 18))]}
    return {"kind": "simulate", "scenario": scenario, "plan": plan, "replicates": replicates, "seed": 1}
