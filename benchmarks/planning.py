"""The CPU time of whole planning requests, inline and warm, with the quality of what they find."""

import time
from collections.abc import Iterator

import altplan
from benchmarks.common import Json, Row, example, timed

_ORTHOGONAL = 0.9529
"""What Zhu's bound makes of the determinant of an uncorrelated three-stress hypercube; we call that 1."""
_CLOSEST, _WIDEST = 2.4272, 17.7759
"""The bounds on the distance measure Φ for 25 runs and three stresses, at p = 15 and q = 1."""
_ONE_SHOT = {
    "gamma": ([5.2, -0.06], [-0.36, 0.04]),
    "weibull": ([5.7, -0.05], [-0.6, 0.03]),
    "lognormal": ([6.9, -0.1], [-0.6, 0.005]),
    "birnbaum_saunders": ([7.03, -0.104], [-0.75, 0.01]),
}
_DESTRUCTIVE = {
    "kind": "optimize",
    "scenario": {
        "stresses": [{"name": "oven", "unit": "C", "relationship": "arrhenius", "use": 25, "high": 70}],
        "degradation": {
            "measurement": "destructive",
            "scale": "log",
            "time_power": 0.5,
            "threshold": 40,
            "start": 87.4,
            "rate": {"min": -0.02, "max": -0.01},
            "acceleration": {"oven": {"activation_energy": {"min": 0.5, "max": 0.8}}},
            "sigma": {"min": 0.12, "max": 0.2},
        },
        "test": {"units": 88, "duration": 16},
        "target": {"quantile": 0.01},
    },
    "seed": 1,
}


def _changed(name: str, *, test: Json | None = None, life: Json | None = None, **changes: object) -> Json:
    request = example(name, **changes)
    request["scenario"]["test"] |= test or {}
    request["scenario"]["life"] = life or request["scenario"]["life"]
    return request


def _certified(what: str, request: Json, target: str) -> Row:
    seconds, result = timed(request)
    floor = int(1e4 * result["certificate"]["efficiency_at_least"]) / 1e4
    return what, f"{seconds:.2g} s (efficiency at least {floor:.4f})", target


def measure() -> Iterator[Row]:
    yield _certified("wide-region minimax plan", example("adhesive-bond", replicates=0), "1 s")
    ranges = {"p_use": {"min": 1e-6, "max": 1e-3}, "p_high": [{"min": 0.1, "max": 0.3}, {"min": 0.7, "max": 0.99}]}
    two = _changed("adhesive-bond", life={"distribution": "weibull", "sigma": 0.6, **ranges}, replicates=0)
    two["scenario"]["stresses"] = [{"name": name, "relationship": "linear", "use": 0, "high": 1} for name in "xy"]
    yield _certified("two-stress minimax plan", two, "20 s")
    yield _certified("minimax destructive degradation plan", _DESTRUCTIVE, "3 s")
    yield _certified("Bayesian plan, three priors", example("bayesian"), "")
    yield _certified("five-run hypercube with free shares", example("latin-hypercube"), "3 s")

    seconds, result = timed(example("search-by-simulation"), 1)
    yield "linear search by simulation", f"{seconds:.2g} s (RMSE {result['metrics']['rmse']:,.0f})", "8 s"

    filling = {"groups": 25, "duration": None, "min_share": None}
    began, result = (
        time.process_time(),
        altplan.run(_changed("latin-hypercube", test=filling, criterion="space_filling")),
    )
    seconds = time.process_time() - began
    determinant, distance = _ORTHOGONAL * result["metrics"]["determinant_part"], result["metrics"]["distance_part"]
    inverse = (1 / _CLOSEST - 1 / (_CLOSEST + distance * (_WIDEST - _CLOSEST))) / (1 / _CLOSEST - 1 / _WIDEST)
    for scaled, part in (("Φ", distance), ("1/Φ", inverse)):
        what = f"25-run space-filling hypercube, {scaled} scaled between its bounds"
        yield what, f"{(determinant + part) / 2:.4f} (in {seconds:.2g} s)", "0.8455"

    budgeted = [
        _changed(
            "one-shot",
            test={"duration": duration, "budget": budget},
            life={"distribution": name, "coefficients": line, "shape_coefficients": shape},
        )
        for name, (line, shape) in _ONE_SHOT.items()
        for duration in (36, 60)
        for budget in (200_000, 300_000, 500_000)
    ]
    yield "slowest of 24 budgeted one-shot plans", f"{max(timed(each, 1)[0] for each in budgeted):.2g} s", "2 s"
    yield "magnetorheological-fluid plan", f"{timed(example('magnetorheological-fluid'))[0]:.2g} s", "2 s"

    oven = {"name": "oven", "unit": "C", "relationship": "arrhenius", "use": 55, "high": 125}
    for belief, shape, energy in (("", 2, 0.7), (", under ranges", {"min": 1.5, "max": 3}, {"min": 0.68, "max": 0.72})):
        life = {"distribution": "weibull", "shape": shape, "acceleration": {"oven": {"activation_energy": energy}}}
        scenario = {
            "stresses": [oven],
            "life": life | {"percentiles": [{"quantile": 0.1, "time": 120_000}]},
            "test": {"duration": 500, "costs": {"unit": 20, "per_time": 3}},
            "requirement": {"reliability": 0.9, "time": 40_000, "confidence": 0.9},
        }
        seconds, result = timed({"kind": "demonstrate", "scenario": scenario, "pass_probability": 0.8})
        what = f"pass-or-fail plan for both risks, with the cheapest{belief}"
        yield what, f"{seconds:.2g} s ({result['plan']['total_units']} units)", "0.2 s"
    heat = {"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 55, "high": 150}
    ovens = {
        "stresses": [heat],
        "life": {
            "distribution": "weibull",
            "shape": 2,
            "percentiles": [{"quantile": 0.1, "time": 100_000}],
            "acceleration": {"temperature": {"activation_energy": 0.7}},
        },
        "test": {"duration": 2000, "groups": 3},
        "requirement": {"reliability": 0.9, "time": 40_000, "confidence": 0.9},
    }
    seconds, result = timed({"kind": "size", "scenario": ovens, "goal": {"pass_probability": 0.8}}, 2)
    yield "three-level size for an 80% chance of passing", f"{seconds:.2g} s ({result['size']:g} units)", "5 s"

    baseline = {
        "groups": [
            {"stress": {"voltage": v}, "units": n, "duration": 300} for v, n in ((2.3417, 114), (3.67085, 57), (5, 29))
        ]
    }
    for loading in ("step", "ramp"):
        for least in ("duration", "units"):
            test = {"loading": loading, "min_failure_fraction": None}
            request = _changed("step-stress", test=test, kind="size", minimize=least, goal={"equivalent_to": baseline})
            seconds, result = timed(request, 2)
            yield (
                f"equivalent {loading} test of least {least}, with its simulation",
                f"{seconds:.2g} s ({result['size']:g})",
                "2 s",
            )
