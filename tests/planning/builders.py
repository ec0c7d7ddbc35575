"""Requests for tests, small by default and changed by keyword."""

from copy import deepcopy

import numpy as np

import altplan

X = {"name": "x", "relationship": "linear", "use": 0, "high": 1}
CELSIUS = {"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 50, "high": 120}
BOND = {"distribution": "weibull", "sigma": 0.6, "p_use": 0.001, "p_high": 0.9}
WIDE = BOND | {"p_use": {"min": 1e-6, "max": 1e-2}, "p_high": {"min": 0.7, "max": 0.99}}


def scenario(life=BOND, stresses=(X,), target=None, **test):
    """The adhesive bond of Meeker and Escobar, unless told otherwise. A key of the test set to None is left out."""
    test = {key: value for key, value in ({"units": 300, "duration": 183} | test).items() if value is not None}
    return deepcopy({"stresses": list(stresses), "life": life, "test": test, "target": target or {"quantile": 0.1}})


def run(kind, scenario, **more):
    return altplan.run({"kind": kind, "scenario": scenario, "seed": 1, **more}).to_dict()


def plan(*groups, name="x"):
    """From (level, units) pairs; units under 1 are shares."""
    return {"groups": [{"stress": {name: level}, "share" if n < 1 else "units": n} for level, n in groups]}


def levels(plan, name="x"):
    return [group["stress"][name] for group in plan["groups"]]


def units(plan):
    return [group.get("units", group.get("share")) for group in plan["groups"]]


def weibull_rows(seed, groups, line, sigma, stop):
    """Rows of a time-censored test, drawn without the product's sampler."""
    random, rows = np.random.default_rng(seed), []
    for level, count in groups:
        for life in np.exp(line[0] + line[1] * level) * random.weibull(1 / sigma, count):
            rows.append({"x": level, "time": min(float(life), stop), "status": "F" if life < stop else "S"})
    return rows
