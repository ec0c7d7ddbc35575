"""A scenario in an engineer's words."""

from altplan import catalog
from altplan.present.cells import Table
from altplan.present.use import input_rows
from altplan.present.words import setting_label, value_words
from altplan.request import Requirement, Scenario, Stress
from altplan.request.base import path_name
from altplan.request.life import Prior, Range
from altplan.wording import (
    capitalized,
    distribution_label,
    figure,
    load_text,
    percent,
    target_label,
    time_text,
    value_label,
    value_text,
)


def inputs_table(scenario: Scenario) -> Table:
    rows = [[capitalized(stress.name), _stress_text(scenario, stress)] for stress in scenario.stresses]
    rows += input_rows(scenario)
    for box in scenario.forbid:
        sides = [
            f"{name} {word} {load_text(scenario, name, level)}"
            for name, side in box.items()
            for word, level in (("above", side.min), ("below", side.max))
            if level is not None
        ]
        rows.append(["Forbidden", " with ".join(sides)])
    rows += _MODEL_ROWS[scenario.response](scenario)
    for key, value in scenario.test.to_dict().items():
        rows.append([setting_label(f"test.{key}"), _test_text(scenario, key, value)])
    if asked := scenario.requirement:
        rows.append(
            ["To show", f"{_requirement_text(scenario, asked)}, with {percent(asked.confidence, 4)} confidence"]
        )
    if not asked or scenario.target != asked.target:
        level = percent(scenario.target.confidence, 4)
        if scenario.target.bound != "both":
            level += f" one-sided ({scenario.target.bound})"
        where = "" if scenario.phases else " at use"
        rows.append(["To estimate", f"{target_label(scenario)}{where}, with {level} confidence"])
    return Table("inputs", "Inputs", ["Input", "Value"], rows)


def _life_rows(scenario: Scenario) -> list[list[str]]:
    life, rows = scenario.lifetime, []
    known = "; its spread is taken as known" if life.shape_known else ""
    rows.append(["Life distribution", " or ".join(map(distribution_label, life.distributions)) + known])
    if life.interactions:
        rows.append(["Interactions", ", ".join(" × ".join(pair) for pair in life.interactions)])
    for path, value in life.values():
        name, at = path_name(path), life.p_at or scenario.test.common_duration
        by = f" by {time_text(scenario, at, 6)}" if at and name.startswith("p_") else ""
        rows.append([capitalized(value_label(scenario, name)), _belief_text(name, value) + by])
    if life.uncertainty:
        rows.append(["Uncertainty", f"a fit's covariance, as {life.uncertainty.form.replace('prior', 'a prior')}"])
    return rows


def _degradation_rows(scenario: Scenario) -> list[list[str]]:
    block = scenario.degradation
    assert block
    how = "each unit once, which uses it up" if block.is_destructive else "each unit at every readout"
    value = {"linear": "the value", "log": "ln(value)", "sqrt": "√value"}[block.scale]
    time = "time" if block.time_power == 1 else f"time^{block.time_power:g}"
    rows = [
        ["Measured", how],
        ["Path", f"{value} is straight in {time}"],
        ["Threshold", f"{figure(block.threshold, 6)} {block.unit or ''}".strip()],
    ]
    named = [(path_name(path), given) for path, given in block.values()]
    return rows + [[capitalized(value_label(scenario, name)), _belief_text(name, given)] for name, given in named]


_MODEL_ROWS = {"life": _life_rows, "degradation": _degradation_rows}


def _requirement_text(scenario: Scenario, asked: Requirement) -> str:
    if asked.reliability and asked.time:
        return f"reliability of {percent(asked.reliability, 8)} at {time_text(scenario, asked.time, 6)}"
    return f"mean life of {time_text(scenario, asked.mean, 6)}" if asked.mean else f"{figure(asked.fit or 0, 6)} FIT"


def _stress_text(scenario: Scenario, stress: Stress) -> str:
    def level(value: float | str) -> str:
        return load_text(scenario, stress.name, value)

    relationship = catalog.load(catalog.RELATIONSHIPS, stress.relationship).label
    parts = [f"{relationship}, quadratic" if stress.degree > 1 else relationship]
    if stress.use is not None:
        parts.append(f"use {level(stress.use)}")
    if stress.levels:
        parts.append(f"test at {', '.join(map(level, stress.levels))}")
    elif stress.span:
        parts.append(f"test from {' to '.join(map(level, stress.span))}")
    if stress.resolution:
        parts.append(f"in steps of {level(stress.resolution)}")
    return "; ".join(parts)


def _belief_text(name: str, value: float | Range | Prior) -> str:
    if isinstance(value, Range):
        best = "" if value.best is None else f", best guess {value_text(name, value.best, 5)}"
        return f"{value_text(name, value.min, 5)} to {value_text(name, value.max, 5)}{best}"
    if isinstance(value, Prior):
        terms = [
            f"{value_words(key)} {value_text(name, number, 5)}"
            for key, number in value.to_dict().items()
            if key != "prior"
        ]
        return f"{value_words(value.prior)} prior ({', '.join(terms)})"
    return value_text(name, value, 5)


def _test_text(scenario: Scenario, key: str, value: object) -> str:
    if isinstance(value, list):
        return (" : " if key == "allocation" else "; ").join(_test_text(scenario, key, each) for each in value)
    if isinstance(value, dict):
        parts = [f"{name.replace('_', ' ')} {_test_text(scenario, name, each)}" for name, each in value.items()]
        return ", ".join(parts) or "yes"
    if not isinstance(value, int | float):
        return value_words(str(value))
    if key.endswith(("share", "fraction")):
        return percent(value, 4)
    is_time = key in ("duration", "time", "readouts", "interval_step")
    return time_text(scenario, value, 6) if is_time else figure(value, 8)
