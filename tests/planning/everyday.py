"""A seeded generator of the requests that an engineer might send: small tests, rough values, a lab's limits."""

import random

STRESSES = [
    {"name": "oven", "unit": "C", "relationship": "arrhenius", "use": 40, "high": 125},
    {"name": "volts", "unit": "V", "relationship": "power", "use": 12, "high": 48},
    {"name": "humidity", "unit": "%", "relationship": "linear", "use": 45, "high": 90},
]


def everyday_request(seed):
    """One that recommends a plan."""
    draw = random.Random(seed)
    stress = draw.choice(STRESSES) | draw.choice([{}, {"resolution": 1}])
    target = draw.choice([{"quantile": 0.01}, {"quantile": 0.1}, {"quantile": 0.5}, {"reliability_at": 2000}])
    scenario = {"stresses": [stress], "life": _life(draw), "test": _test(draw), "target": target}
    kind = draw.choice(["optimize", "optimize", "sensitivity", "compare"])
    own = {"sensitivity": {"values": ["p_high"]}, "compare": {"plans": [{"name": "best"}], "replicates": 0}}
    return {"kind": kind, "scenario": scenario, "seed": seed, **own.get(kind, {})}


def _life(draw):
    spread = draw.choice(
        [
            {"distribution": "weibull", "shape": draw.choice([0.7, 1.5, 3])},
            {"distribution": "lognormal", "sigma": draw.choice([0.4, 0.8, 1.5])},
            {"distribution": "exponential"},
        ]
    )
    p_use = float(f"{10 ** draw.uniform(-4.5, -1.7):.2g}")
    if draw.random() < 0.15:
        p_use = {"min": p_use / 4, "max": p_use * 4}
    return spread | {"p_use": p_use, "p_high": draw.choice([0.3, 0.5, 0.7, 0.9, 0.99])}


def _test(draw):
    duration = draw.choice([500, 1000, 2000])
    forms = [
        {},
        {"min_units": 3},
        {"groups": 3, "spacing": "equal", "allocation": [4, 2, 1]},
        {"readouts": [duration / 4, duration / 2, duration]},
        {"one_shot": {"interval_step": duration / 10}},
        {"loading": "step"},
        {"loading": "ramp"},
    ]
    return {"units": draw.choice([15, 20, 30, 50, 100, 300]), "duration": duration} | draw.choice(forms)
