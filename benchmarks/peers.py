"""The same work beside R's survreg, lifelines and surpyval. A peer that is not installed is passed over.

Install them with `apt-get install r-cran-survival` and `.venv/bin/pip install lifelines surpyval`.
"""

import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import altplan
from altplan.numerics import Array
from benchmarks.common import TURNS, Row, cpu_seconds, example, hundred_units, median_and_range, timed
from benchmarks.simulation import rate

_X = np.repeat([0.2, 0.9], [82, 18])
_SURVREG = """
library(survival); d <- read.csv(commandArgs(TRUE)[1]); f <- function() survreg(Surv(time, failed) ~ x, d)
m <- f(); cat(min(replicate(9, system.time(for (i in 1:250) f())[["user.self"]])) / 250, m$loglik[2])
"""


def _survreg(times: Array, failed: Array) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        np.savetxt(path, np.column_stack([_X, times, failed]), delimiter=",", header="x,time,failed", comments="")
        done = subprocess.run(
            ["Rscript", "-e", " ".join(_SURVREG.strip().replace("\n", "; ").split()), path],
            capture_output=True,
            text=True,
            check=True,
        )
    seconds, likelihood = map(float, done.stdout.split())
    return seconds, likelihood


def _lifelines(times: Array, failed: Array) -> tuple[float, float]:
    import lifelines
    import pandas as pd

    frame = pd.DataFrame({"x": _X, "time": times, "failed": failed})
    return cpu_seconds(lambda: lifelines.WeibullAFTFitter().fit(frame, "time", "failed").log_likelihood_, 9)


def _surpyval(times: Array, failed: Array) -> tuple[float, float]:
    import surpyval

    return cpu_seconds(lambda: -surpyval.WeibullAFT.fit(times, Z=_X[:, None], c=1 - failed.astype(int)).neg_ll(), 9)


def _fits() -> Iterator[Row]:
    lives = np.exp(12.5 - 19.5 * _X) * np.random.default_rng(1).weibull(2, len(_X))
    times, failed = np.minimum(lives, 8760), (lives < 8760).astype(float)
    rows = [{"stress": x, "time": t, "status": "F" if f else "S"} for x, t, f in zip(_X, times, failed, strict=True)]
    ours = altplan.run({"kind": "fit", "scenario": hundred_units()["scenario"], "data": {"rows": rows}}).fit[
        "log_likelihood"
    ]
    peers: list[tuple[str, object, Callable[[Array, Array], tuple[float, float]], str]] = [
        ("survreg", shutil.which("Rscript"), _survreg, "800"),
        ("lifelines", find_spec("lifelines"), _lifelines, ""),
        ("surpyval", find_spec("surpyval"), _surpyval, ""),
    ]
    for name, is_installed, fit, target in peers:
        figure = "not installed"
        if is_installed:
            rates, seconds, likelihoods = np.transpose([(rate()[0], *fit(times, failed)) for _ in range(TURNS)])
            figure = (
                f"{median_and_range(rates * seconds, ',.0f')}; {1000 * np.median(seconds):.3g} ms a fit; "
                f"log-likelihoods differ by {abs(likelihoods[0] - ours):.0e}"
            )
        yield f"tests drawn and fitted in the time of one {name} fit", figure, target


def _plans() -> Iterator[Row]:
    import surpyval
    from surpyval import life_models
    from surpyval.test_planning import accelerated_test_plan

    model = (surpyval.Weibull, life_models.Power, {"a": 1e6, "n": -2.0}, 2.0)
    request = example("compromise")
    request["scenario"] |= {
        "stresses": [{"name": "volts", "relationship": "power", "use": 10, "high": 60}],
        "life": {"distribution": "weibull", "shape": 2, "coefficients": [np.log(1e6), -2]},
    }
    for name, levels, test in (("compromise", 3, {"spacing": "equal", "middle_share": 0.2}), ("two-level", 2, {})):
        request["scenario"]["test"] = {"units": 100, "duration": 1000, **test}
        settings = {"use_stress": 10.0, "high_stress": 60.0, "n": 100, "censor_time": 1000.0, "levels": levels}
        (ours, result), (theirs, plan) = (
            timed(request),
            cpu_seconds(lambda s=settings: accelerated_test_plan(*model, **s)),
        )
        answers = f"standard errors {result['metrics']['standard_error']:.5f} and {plan.standard_error:.5f}"
        yield (
            f"{name} plan: surpyval's time over ours",
            f"{theirs / ours:.1f} ({1000 * ours:.0f} ms and {1000 * theirs:.0f} ms; {answers})",
            "",
        )
    ours, simulated = timed(request | {"kind": "simulate", "plan": result["plan"], "replicates": 200_000})
    theirs, check = cpu_seconds(lambda: plan.simulate(200, random_state=1), 1)
    spread = np.sqrt(simulated["metrics"]["rmse"] ** 2 - simulated["metrics"]["bias"] ** 2)
    answers = f"spreads {spread:.3f} from 200,000 tests and {np.log(check.precision) / 1.959964:.3f} from 200"
    yield (
        "simulating that plan: surpyval's time a test over ours",
        f"{theirs / 200 / (ours / 200_000):,.0f} ({answers})",
        "",
    )


def measure() -> Iterator[Row]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield from _fits()
        yield from _plans() if find_spec("surpyval") else [("planning beside surpyval", "not installed", "")]
