"""The levels and times of a design that may be rounded, and the round values near each.

Each has a *digit*, the last that a lab would usually set: for a level, a power of ten of 1/300 to 1/30 of its range,
such as a whole degree; for a time or a rate, its second significant digit; for a fraction, a hundredth.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from altplan.design.constraints import Constraints
from altplan.design.placements import with_ramp
from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.numerics import Array, Mask
from altplan.stress.profiles import NEVER, Design
from altplan.stress.terms import Axis

Setting = float | Array


@dataclass(frozen=True)
class Knob:
    """Entries of one of a design's arrays that are set together, and the values to round them to, nearest first."""

    field: str
    where: Mask
    options: Sequence[Setting]
    is_imposed: bool = False
    """Whether the options are those of the stress's `resolution`, so that there are no rounder ones."""


def knobs_of(problem: Problem, design: Design, digits: float) -> list[Knob]:
    """What the search chose, with options at multiples of so many `digits`. What the user gave stays."""
    knobs = [*_level_knobs(problem, design, digits), *_time_knobs(problem, design, digits)]
    return [knob for knob in knobs if knob.options]


def turned(design: Design, knobs: Sequence[Knob], choices: Sequence[Sequence[Setting]]) -> Design:
    """One design for each choice, which has a setting for each knob."""
    designs = design.with_units(np.tile(design.units, (len(choices), 1)))
    arrays = {knob.field: getattr(designs, knob.field).copy() for knob in knobs}
    for knob, settings in zip(knobs, zip(*choices, strict=True), strict=True):
        arrays[knob.field][:, knob.where] = np.reshape(settings, (len(choices), -1))
    designs = replace(designs, **arrays)
    if design.rates.any():
        return with_ramp(designs, designs.levels[..., 0, 0], designs.rates[..., 0, 0], design.levels[0, -1, 0])
    return designs


def multiples_around(value: float, step: float, reach: int = 0) -> list[float]:
    """The multiples of a step on each side, and `reach` more, nearest first."""
    counts = range(math.floor(value / step + 1e-9) - reach, math.ceil(value / step - 1e-9) + reach + 1)
    return sorted((_tidy(count * step) for count in counts), key=lambda each: abs(each - value))


def _tidy(value: float) -> float:
    return float(f"{value:.13g}")


def _power_of_ten_below(value: float) -> float:
    return 10.0 ** math.floor(math.log10(value) + 1e-9)


def _level_knobs(problem: Problem, design: Design, digits: float) -> Iterator[Knob]:
    test = problem.test
    movable = np.ones(design.levels.shape, dtype=bool)
    if design.rates.any():  # of a ramp, only a start that was not given
        movable[:, 1:], movable[:, 0] = False, test.ramp_start is None
    for index, axis in enumerate(problem.terms.axes):
        if axis.stress.levels:
            continue
        own = movable & (np.arange(design.levels.shape[-1]) == index)
        levels, ranks = np.unique(design.levels[own], return_inverse=True)
        is_imposed = bool(axis.stress.resolution)
        if test.is_evenly_spaced and len(levels) > 1:
            _check_room(axis, index, len(levels))
            yield Knob("levels", own, [each[ranks] for each in _spacings(axis, levels, digits)], is_imposed)
        else:
            for level in levels.tolist():
                yield Knob("levels", own & (design.levels == level), _settings(axis, level, digits), is_imposed)


def _level_digit(axis: Axis, level: float) -> float:
    """Finer where the relationship's term changes fast, as a logarithm does near zero."""
    span = axis.high - axis.low
    here, beside = axis.standard(np.array([level, level + 1e-6 * span]))
    return _power_of_ten_below(span / max(abs(beside - here) / 2e-6, 1.0) / 30)


def _settings(axis: Axis, level: float, digits: float) -> list[float]:
    if step := axis.stress.resolution:
        slack, near = 1e-9 * step, multiples_around(level, step, 1)
        return [each for each in near if axis.low - slack <= each <= axis.high + slack] or [level]
    if level in (axis.low, axis.high, axis.stress.use):
        return [level]
    return [min(max(each, axis.low), axis.high) for each in multiples_around(level, digits * _level_digit(axis, level))]


def _check_room(axis: Axis, index: int, count: int) -> None:
    step = axis.stress.resolution
    if step and math.floor(axis.high / step + 1e-9) - math.ceil(axis.low / step - 1e-9) + 1 < count:
        message = (
            f"leaves fewer than the {count} levels that are asked for from {axis.low:g} to {axis.high:g}; "
            "make it finer, or use fewer groups"
        )
        raise InputError(f"scenario.stresses[{index}].resolution", message)


def _spacings(axis: Axis, levels: Array, digits: float) -> list[Array]:
    """Settable stand-ins for equally spaced levels, in rising order. Only the mild end has a choice."""
    mild, harsh = levels[[0, -1]][:: int(axis.harsh)].tolist()
    harsh = _settings(axis, harsh, digits)[0]
    milds = _settings(axis, mild, digits)
    step = axis.stress.resolution or min(digits, 1.0) * min(_level_digit(axis, end) for end in (mild, harsh))
    if axis.stress.resolution:
        closest = _tidy(harsh - axis.harsh * step * (len(levels) - 1))
        milds = [each for each in milds if axis.harsh * (closest - each) >= 0] or [closest]
    spacings = (_between(axis, each, harsh, len(levels), step) for each in milds)
    return [each for each in spacings if (np.diff(each) > 0).all()]


def _between(axis: Axis, one_end: float, other_end: float, count: int, step: float) -> Array:
    """The ends, and between them the multiples of `step` nearest to equal spacing in the term, no two the same."""
    levels = np.full(count, max(one_end, other_end))
    levels[0] = min(one_end, other_end)
    aims = np.linspace(axis.standard(levels[0]), axis.standard(levels[-1]), count)
    for rank in range(1, count - 1):
        near = np.clip(multiples_around(float(axis.level(aims[rank])), step), levels[0], levels[-1])
        nearest = round(near[np.abs(axis.standard(near) - aims[rank]).argmin()] / step)
        least = math.floor(levels[rank - 1] / step + 1e-9) + 1
        most = math.ceil(levels[-1] / step - 1e-9) - (count - 1 - rank)
        levels[rank] = _tidy(step * min(max(nearest, least), most))
    return levels


def _time_knobs(problem: Problem, design: Design, digits: float) -> Iterator[Knob]:
    test = problem.test
    given = {0.0, NEVER, problem.stop, test.max_ramp_rate, *test.deadlines, *problem.response.stop_times}
    if test.is_destructive:
        given |= {*test.readouts, *(design.stop.tolist() if Constraints(problem).keeps_every_row else ())}
    for removal in test.removals:
        given |= {removal.time, removal.fraction}
    fields = ["rates" if design.rates.any() else "starts", "removal_times", "removal_fractions"]
    if not test.one_shot:
        fields.append("stop")
    elif not test.one_shot.interval_step and design.stop.min() not in given:
        yield _interval_knob(problem, design, digits)
    for field in fields:
        values = getattr(design, field)
        for value in sorted(set(values.ravel().tolist()) - given):
            options = multiples_around(value, digits * _time_digit(design, field, value))
            if field == "stop":
                deadline = float(problem.stops(design.points)[values == value].min())
                options = [min(each, deadline) for each in options]
            yield Knob(field, values == value, options)


def _interval_knob(problem: Problem, design: Design, digits: float) -> Knob:
    """Every inspection of one-shot devices is at a multiple of the one interval."""
    interval = float(design.stop.min())
    counts = np.round(design.stop / interval)
    near = multiples_around(interval, digits * _time_digit(design, "stop", interval))
    times = (np.array([_tidy(each * count) for count in counts]) for each in near)
    return Knob("stop", counts > 0, [each for each in times if each.max() <= problem.stop])


def _time_digit(design: Design, field: str, value: float) -> float:
    if field == "removal_fractions":
        return 0.01
    size = abs(value)
    if field == "starts":  # a change of stress just before the end needs its digits where the time left has them
        size = min(size, design.stop.max() - value)
    return _power_of_ten_below(max(size, 1e-9 * value)) / 10
