"""What planning values imply, before any plan is sought. It is quick enough to follow someone's typing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from altplan.design.problem import Problem
from altplan.engine.curves import life_curves
from altplan.engine.problems import check_target, problem_of
from altplan.numerics import Array
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.stress.profiles import NEVER, Design


@dataclass(frozen=True)
class Setting:
    """One constant setting, at the best guess or middle of each range. Times are in the scenario's unit."""

    stress: dict[str, float]
    acceleration_factor: float
    """Against the use conditions, be they one setting, a mission or a fleet."""
    b10: float
    """NaN where a tenth has failed from the start, or never does."""
    failing: float | None
    """The share that has failed by the end of the test; None in a test run to failure."""
    failing_range: tuple[float, float] | None
    """The least and the most of it at the corners of the ranges; None without ranges."""


@dataclass(frozen=True)
class Implications:
    estimate: float
    """The scenario's target in use: a time, or a reliability."""
    settings: list[Setting]
    life_curves: list[Json]
    """As in a result."""


def implications(scenario: Scenario, settings: Sequence[Mapping[str, float]] = ()) -> Implications:
    """Raises InputError for planning values that make no sense. Every stress must have numbers for levels.

    Args:
        scenario: With planning values.
        settings: A level for every stress, in its unit. By default, one stress is taken half way to its highest level
            and at it; of several, each is taken at its highest with the others at use, and then all are.
    """
    problem = problem_of(scenario)
    check_target(problem)
    names, models = [stress.name for stress in scenario.stresses], problem.belief.centre.first
    levels = np.array([[each[name] for name in names] for each in settings]) if settings else _landmarks(problem)
    design = Design.constant(levels, problem.stops(levels), 1.0)
    factors = problem.response.log_acceleration(models, problem.target, design, problem.durations(design))[0]
    lives = problem.response.log_lives(models, levels, 0.1)[0]
    failing, least, most = (problem.failed(design, worst) for worst in (None, np.min, np.max))
    is_timed, is_ranged = problem.stop < NEVER, scenario.stated.belief == "ranges"
    rows = [
        Setting(
            dict(zip(names, levels[row].tolist(), strict=True)),
            float(np.exp(np.clip(factors[row], -200, 200))),
            float(np.exp(np.clip(lives[row], -200, 200))),
            float(failing[row]) if is_timed else None,
            (float(least[row]), float(most[row])) if is_timed and is_ranged else None,
        )
        for row in range(len(levels))
    ]
    estimate = float(problem.target.natural(problem.target.value(models))[0])
    return Implications(estimate, rows, life_curves(problem.model()))


def _landmarks(problem: Problem) -> Array:
    axes, use = problem.terms.axes, problem.terms.use
    top = np.array([axis.high for axis in axes])
    if len(axes) > 1:
        return np.vstack([np.where(np.eye(len(axes), dtype=bool), top, use), top])
    if axes[0].stress.levels:
        return np.sort(axes[0].stress.levels)[:, None]
    return np.array([[(axes[0].low + axes[0].high) / 2], top])
