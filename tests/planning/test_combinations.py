"""Every pair of features either runs, or is refused by a rule of the table in the docs."""

import itertools
from pathlib import Path

import numpy as np
import pytest

import altplan
from altplan import combinations
from altplan.present.view import tables

FEATURES, RULES = combinations.families(), combinations.all_rules()
FAMILY = {feature: family for family, features in FEATURES.items() for feature in features}
DEFAULTS = {"optimize", "variance", "point values", "weibull", "constant", "time censoring"}
STACKABLE = {"life model"}, {"observation"}
MEASUREMENTS = set(FEATURES["measurement"])
OF_A_LIFE = {*FEATURES["distribution"], "list of distributions", "competing modes", "varying shape"}
"""These are keys of `life`, so no scenario has one beside a measurement."""
PAIRS = [
    (a, b)
    for a, b in itertools.combinations(FAMILY, 2)
    if FAMILY[a] != FAMILY[b] or ({FAMILY[a]} in STACKABLE and "run to failure" not in (a, b))
    if not ({a, b} & MEASUREMENTS and {a, b} & {*OF_A_LIFE})
]


def is_refused(features):
    return any(features & set(rule.these) and features & set(rule.those) for rule in RULES)


def completed(pair):
    """The pair, and the plainest features that it needs beside it."""
    chosen = set(pair)
    if "space_filling" in chosen and not chosen & set(FEATURES["layout"]):
        chosen.add("latin_hypercube")
    if "latin_hypercube" in chosen:
        chosen.add("several stresses")
    if "a deadline for each level" in chosen:
        chosen = chosen - {"run to failure"} | {"time censoring"}
    if not chosen & set(FEATURES["observation"]):
        chosen.add("run to failure" if "exact_variance" in chosen else "time censoring")
    if "destructive degradation" in chosen and "run to failure" in chosen:  # the last measurement ends it
        chosen = chosen - {"run to failure"} | {"time censoring"}
    if "repeated degradation" in chosen:
        chosen.add("readouts")
    return chosen


def life_of(has, stresses):
    names = [name for name in FEATURES["distribution"] if name in has] or ["weibull"]
    if "list of distributions" in has:
        partner = {"weibull": "exponential" if "competing modes" in has else "lognormal", "birnbaum_saunders": "gamma"}
        names.append(partner.get(names[0], "weibull"))
    first = {"ranges": {"min": 1.4, "max": 1.7}, "priors": {"prior": "normal", "mean": 1.5, "sd": 0.1}}
    line = [next((first[name] for name in first if name in has), 1.5), *[-2.4 / stresses] * stresses]
    life = {"distribution": names}
    if "competing modes" in has:
        life["modes"] = [{"name": "a", "coefficients": line}, {"name": "b", "coefficients": [1.6, *line[1:]]}]
    else:
        life["coefficients"] = line
    if "varying shape" in has:
        life["shape_coefficients"] = [-0.1, *[0.2] * stresses]
    elif names != ["exponential"]:
        life["shape" if {"gamma", "birnbaum_saunders"} & set(names) else "sigma"] = 0.8
    return life


def degradation_of(has, names):
    rates = {"ranges": {"min": 0.08, "max": 0.12}, "priors": {"prior": "normal", "mean": 0.1, "sd": 0.01}}
    block = {"measurement": "destructive", "start": 0, "threshold": 1, "sigma": 0.05}
    if "repeated degradation" in has:
        block |= {"measurement": "repeated", "start_sd": 0.05, "rate_sd": 0.02}
    acceleration = {name: {"factor": 8 ** (1 / len(names))} for name in names}
    return block | {"rate": next((rates[name] for name in rates if name in has), 0.1), "acceleration": acceleration}


def measurements_of(has, names):
    random, rows, is_repeated = np.random.default_rng(1), [], "repeated degradation" in has
    for unit, level in enumerate((0.3, 1.0) * 12):
        start, rate = (random.normal(0, 0.05), random.normal(0.1, 0.02)) if is_repeated else (0, 0.1)
        for time in (0, 0.5, 1, 1.5):
            value = start + rate * 4 ** (level + 0.5) * time + random.normal(0, 0.05)
            rows.append({names[0]: level, "time": time, "value": value} | ({"unit": unit} if is_repeated else {}))
    return {"rows": rows}


def plan_of(has, names):
    if has & {"step", "ramp"}:
        steps = [{"steps": [{"from": 0, "level": 0.1}, {"from": time, "level": 1}]} for time in (1.1, 0.6)]
        loads = [{"ramp": {"start": 0, "rate": 0.5}}, steps[0]] if "ramp" in has else steps
        return {"groups": [{"stress": dict(zip(names, loads, strict=False)), "units": 120}]}
    settings = [(0.3,), (1,)] if len(names) == 1 else [(0.2, 0.2), (1, 0.2), (0.2, 1)]
    size = {"units": 40}
    if has & {"one-shot", "destructive degradation"}:
        size = {"inspections": [{"time": 0.5, "units": 30}, {"time": 2, "units": 30}]}
    return {"groups": [{"stress": dict(zip(names, each, strict=True)), **size} for each in settings]}


def data_of(has, names):
    if has & MEASUREMENTS:
        return measurements_of(has, names)
    random, rows, changing = np.random.default_rng(1), [], has & {"step", "ramp"}
    for setting in itertools.product((0.3, 1.0), repeat=len(names)):
        for unit, life in enumerate(np.exp(1 - 2.4 * np.mean(setting)) * random.weibull(1.3, 30)):
            row = dict(zip(names[bool(changing) :], setting[bool(changing) :], strict=True))
            if has & {"one-shot", "readouts"}:
                check = (0.2, 0.5, 1.0)[unit % 3]
                row |= {"start": 0, "end": check} if life < check else {"start": check, "end": None}
                failed = life < check
            else:
                failed = life < 1
                row |= {"time": min(life, 1.0), "status": "F" if failed else "S"}
            rows.append(row | ({"mode": "ab"[unit % 2] if failed else None} if "competing modes" in has else {}))
    steps = {"steps": [{"from": 0, "level": 0.1}, {"from": 0.3, "level": 0.5}, {"from": 0.6, "level": 1}]}
    profile = {"ramp": {"start": 0, "rate": 2}} if "ramp" in has else steps
    return {"rows": rows, **({"profile": {names[0]: profile}} if changing else {})}


def request_of(has):
    names = ["x", "y"][: 1 + ("several stresses" in has)]
    kind = next((kind for kind in FEATURES["kind"] if kind in has), "optimize")
    test = {"units": 120, "costs": {"unit": 10}} | ({} if "run to failure" in has else {"duration": 2})
    options = {
        "failure censoring": {"failures": 10},
        "removals": {"removals": [{"time": 1, "fraction": 0.3}]},
        "readouts": {"readouts": [0.3, 0.6, 1, 1.5]},
        "one-shot": {"one_shot": {"min_inspections": 2, "interval_step": 0.5}, "min_units": 5},
        "step": {"loading": "step"},
        "ramp": {"loading": "ramp"},
        "latin_hypercube": {"layout": "latin_hypercube", "groups": 4},
        "factorial": {"layout": "factorial"},
    }
    for feature in has & set(options):
        test |= options[feature]
    stresses = [{"name": name, "relationship": "linear", "use": -0.5, "low": 0, "high": 1} for name in names]
    if "chamber capacity" in has:
        test["max_units"] = 120 if has & {"step", "ramp"} else 70
    if "a deadline for each level" in has and stresses:
        levels = [0, 0.3, 0.6, 1] if "latin_hypercube" in has else [0.2, 0.3, 1]
        stresses[0] = {key: value for key, value in stresses[0].items() if key not in ("low", "high")}
        stresses[0]["levels"], test["duration"] = levels, [2] * (len(levels) - 1) + [1.6]
    scenario = {"stresses": stresses, "life": life_of(has, len(names)), "test": test, "target": {"quantile": 0.1}}
    moved = "modes[1]" if "competing modes" in has else "coefficients[1]"
    if has & MEASUREMENTS:
        del scenario["life"]
        scenario["degradation"], moved = degradation_of(has, names), "rate"
    for key in ("mission", "fleet"):
        if f"a {key}" in has:
            scenario[key] = [{"share": 0.7, "stress": {"x": -0.6}}, {"share": 0.3, "stress": {"x": -0.2}}]
    plan = plan_of(has, names)
    if has & {"exact_variance", "space_filling"}:
        hypercube = [{"stress": {"x": i / 3, "y": j / 3}, "units": 30} for i, j in enumerate((1, 3, 0, 2))]
        plan = {"groups": hypercube} if "space_filling" in has else plan
    own = {
        "optimize": {"search": {"population": 4, "generations": 1}}
        | ({"replicates": 20, "max_unfit_share": 0.9} if "rmse" in has else {}),
        "evaluate": {"plan": plan, "replicates": 20},
        "simulate": {"plan": plan, "replicates": 20},
        "size": {"goal": {"standard_error": 0.03 if has & MEASUREMENTS else 0.9}},
        "compare": {"plans": [{"classic": "optimal"}, {"plan": plan}], "replicates": 20},
        "sensitivity": {"percentages": [10], "values": [moved]},
        "pareto": {"points": 2, "down_to": 0.7, "against": "cost" if "run to failure" in has else "duration"},
        "fit": {"data": data_of(has, names)},
        "replan": {"data": data_of(has, names), "remaining": {"units": 60}},
        "demonstrate": {},
    }[kind]
    if kind == "demonstrate":
        scenario["requirement"] = {"reliability": 0.9, "time": 1, "confidence": 0.9}
        if "a deadline for each level" not in has:
            test.pop("duration", None)
    criterion = dict(("criterion", name) for name in has & set(FEATURES["criterion"]) - {"variance"})  # noqa: C402
    return {"kind": kind, "scenario": scenario, "seed": 1, **criterion, **own}


def distinct_pairs():
    """A feature with any of the defaults is one and the same request."""
    return list({(is_refused(completed(pair)), frozenset(completed(pair) - DEFAULTS)): pair for pair in PAIRS}.values())


@pytest.mark.parametrize("pair", distinct_pairs(), ids=" + ".join)
def test_a_pair_runs_or_is_refused_with_a_reason(pair):
    has = completed(pair)
    if is_refused(has):
        with pytest.raises(altplan.InputError, match=r"cannot be combined with .*\. \w|criterion: unknown key"):
            altplan.run(request_of(has))
        return
    result = altplan.run(request_of(has)).to_dict()
    parts = result.get("front") or [row for row in result.get("table", []) if "metrics" in row] or [result]
    if "demonstrate" in has:
        assert result["demonstration"]["confidence"] == pytest.approx(0.9, abs=1e-4)
    else:
        assert all(0 < part["metrics"]["standard_error"] < 50 for part in parts)
    assert tables(result)


def test_the_docs_show_the_rules():
    assert combinations.as_markdown() in (Path(__file__).parents[2] / "docs/combinations.md").read_text()
