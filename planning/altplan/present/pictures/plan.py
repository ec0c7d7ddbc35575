"""Pictures of the test itself: where the units go, and when they are inspected."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import TYPE_CHECKING, cast

from altplan.present.pictures import Picture, canvas
from altplan.present.pictures.canvas import BLUE, GREY, INK, ORANGE, PALE
from altplan.request import Scenario, Stress
from altplan.results import FittedModel, Group, LifeCurve, Plan
from altplan.results.fit import DataGroup
from altplan.results.plan import Profile
from altplan.wording import (
    figure,
    percent,
    setting_text,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_LABELS = 12


def life(
    scenario: Scenario, curves: list[LifeCurve], plan: Plan | None = None, fit: FittedModel | None = None
) -> Iterator[Picture]:
    """Life against each stress. With one stress, it also shows the plan's units and the fit's data."""
    if not curves:
        return
    is_single, name = len(curves) == 1, curves[0].stress
    groups: Sequence[Group] = plan.groups if plan and is_single else []
    data: Sequence[DataGroup] = fit.groups if fit and is_single else []
    duration, code = plan.duration if plan else None, scenario.stresses[0].code
    placed = [(code(level), group) for group in groups if not isinstance(level := group.stress[name], Profile)]
    steps = [step for group in groups if isinstance(load := group.stress[name], Profile) for step in load.steps]
    points = [
        (code(level), time)
        for group in data
        if not isinstance(level := group.stress[name], Profile)
        for time in group.observed.times
    ]
    alive = [
        (code(level), time, units)
        for group in data
        if group.survivors and not isinstance(level := group.stress[name], Profile)
        for time, units in zip(group.survivors.times, group.survivors.units, strict=True)
    ]

    def draw(sheet: Figure) -> None:
        if plan and placed:
            bars, *plots = sheet.subplots(2, 1, sharex=True, height_ratios=[1, 4])
            _allocation(bars, plots[0], plan, placed)
        else:
            plots = canvas.panels(sheet, len(curves), sharey=True)
        for axes, curve, stress in zip(plots, curves, scenario.stresses, strict=True):
            _quantiles(axes, stress, curve)
            if len(set(ends := [group.duration for _, group in placed]) - {None}) > 1:
                levels = [level for level, _ in placed]
                axes.plot(
                    levels,
                    [math.nan if end is None else end for end in ends],
                    "_",
                    color=ORANGE,
                    ms=14,
                    mew=2.5,
                    label="Test ends",
                )
            elif duration:
                axes.axhline(duration, color=ORANGE, ls="--", lw=1.2, label="Test ends")
            for index, setting in enumerate(scenario.use_settings):
                axes.axvline(
                    stress.code(setting[stress.name]), color=GREY, ls=":", lw=1.2, label=None if index else "Use"
                )
            axes.set_xlabel(canvas.stress_label(scenario, stress.name, 40 if is_single else 22))
            canvas.levels(axes.xaxis, stress, 7 if is_single else 4)
        if not placed:
            for step in steps:
                plots[0].axvline(step.level, color=BLUE, lw=0.7, alpha=0.5)
        if points:
            plots[0].plot(*zip(*points, strict=True), "o", color=INK, ms=3, alpha=0.55, mew=0, label="Failed")
        if alive:
            _survivors(plots[0], alive)
        plots[0].set_ylabel(canvas.time_label(scenario, "Life"))
        canvas.logarithmic(plots[0], "y")
        canvas.legend(sheet, plots[0], 3 if alive or (points and duration) else 4)

    where = {"ranges": "at the best guess or middle of each range", "prior": "at the centre of the prior"}
    source = "by the fitted model" if fit else where.get(scenario.stated.belief, "at the planning values")
    caption = f"Life under constant stress, {source}" + ("." if is_single else ", with the other stresses at use.")
    if not is_single and any(stress.use is None for stress in scenario.stresses):
        caption += " One that varies in use is held at its lowest level there."
    if duration and is_single and scenario.life:
        caption += " Units that outlive the orange line are censored."
    yield Picture("life", "Life against stress", caption, draw, canvas.panels_height(len(curves)))


def _quantiles(axes: Axes, stress: Stress, curve: LifeCurve) -> None:
    """A line in a band; for a category, a mark in a bar at each word."""
    times = {quantile.share: quantile.times for quantile in curve.quantiles}
    middle = times.get(0.5, [math.nan] * len(curve.levels))
    low, high = times.get(0.1, middle), times.get(0.9, middle)
    band = f"{10 if 0.1 in times else 50}% to {90 if 0.9 in times else 50}% failed"
    places = [stress.code(level) for level in curve.levels]
    if stress.is_category:
        axes.plot(places, middle, "_", color=BLUE, ms=22, mew=2.5, label="Median life")
        axes.vlines(places, low, high, color=PALE, lw=14, zorder=1, label=band)
    else:
        axes.plot(places, middle, color=BLUE, label="Median life")
        axes.fill_between(places, low, high, color=PALE, alpha=0.8, lw=0, label=band)


def _survivors(axes: Axes, marks: Sequence[tuple[float, float, int]]) -> None:
    """Each mark is a level, a time and a number of units."""
    levels, times, _ = zip(*marks, strict=True)
    axes.plot(levels, times, "^", color=ORANGE, mfc="none", ms=6, label="Survived")
    for level, time, units in marks:
        if len(marks) <= _MAX_LABELS and levels.count(level) == 1:
            canvas.label(axes, figure(units, 9), (level, time), 6, is_quiet=True)


def _allocation(bars: Axes, below: Axes, plan: Plan, groups: list[tuple[float, Group]]) -> None:
    amounts = [plan.units_of(group) for _, group in groups]
    bars.vlines([level for level, _ in groups], 0, amounts, color=BLUE, lw=9 if len(groups) < 9 else 3)
    for (level, _), units in zip(groups, amounts, strict=True):
        below.axvline(level, color=BLUE, lw=0.7, alpha=0.5)
        if len(groups) <= _MAX_LABELS:
            canvas.label(bars, figure(units), (level, units), 3)
    bars.set(ylim=(0, 1.45 * max(amounts)), yticks=[], ylabel="Units")
    bars.tick_params(length=0)
    bars.spines.left.set_visible(False)
    bars.grid(visible=False)


def settings(scenario: Scenario, plan: Plan) -> Iterator[Picture]:
    """With several stresses, all constant: the units at each pair of levels."""
    if len(scenario.stresses) < 2 or any(
        isinstance(load, Profile) for group in plan.groups for load in group.stress.values()
    ):
        return
    levels = [cast("dict[str, float | str]", group.stress) for group in plan.groups]
    pairs = list(islice(combinations(scenario.stresses, 2), 6))

    def draw(sheet: Figure) -> None:
        for axes, (across, up) in zip(canvas.panels(sheet, len(pairs)), pairs, strict=True):
            units: dict[tuple[float, float], float] = {}
            for group, level in zip(plan.groups, levels, strict=True):
                place = across.code(level[across.name]), up.code(level[up.name])
                units[place] = units.get(place, 0) + plan.units_of(group)
            largest = (700 if len(pairs) == 1 else 260) / max(units.values())
            sizes = [max(largest * count, 14) for count in units.values()]
            axes.scatter([x for x, _ in units], [y for _, y in units], sizes, PALE, edgecolors=BLUE, zorder=3)
            for (place, count), size in zip(units.items(), sizes, strict=True):
                if len(units) <= _MAX_LABELS:
                    canvas.label(axes, figure(count), place, size**0.5 / 2 + 3)
            in_use = [
                [stress.code(setting[stress.name]) for setting in scenario.use_settings] for stress in (across, up)
            ]
            axes.plot(*in_use, "*", color=ORANGE, ms=11, ls="", label="Use")
            _region(axes, scenario, across, up)
            width = 40 if len(pairs) == 1 else 20
            axes.set_xlabel(canvas.stress_label(scenario, across.name, width))
            axes.set_ylabel(canvas.stress_label(scenario, up.name, width))
            axes.margins(0.12, 0.22)
            axes.use_sticky_edges = False
            for axis, stress in ((axes.xaxis, across), (axes.yaxis, up)):
                if stress.is_category:
                    canvas.levels(axis, stress)

    caption = "A circle's area is its number of units. A star is a use condition, and the frame the test region."
    if scenario.forbid:
        caption += " Hatched settings are forbidden."
    yield Picture("settings", "Where the units go", caption, draw, canvas.panels_height(len(pairs)))


def _region(axes: Axes, scenario: Scenario, across: Stress, up: Stress) -> None:
    from matplotlib.patches import Rectangle

    if not (across.span and up.span):
        return
    spans = {across.name: across.span, up.name: up.span}

    def box(sides: dict[str, tuple[float, float]]) -> Rectangle:
        (left, right), (bottom, top) = sides[across.name], sides[up.name]
        return Rectangle((left, bottom), right - left, top - bottom, fill=False, edgecolor=GREY, lw=0.8)

    axes.add_patch(box(spans))
    for forbidden in scenario.forbid:
        if forbidden.keys() <= spans.keys():
            sides = dict(spans)
            for name, side in forbidden.items():
                low, high = spans[name]
                ends = low if side.min is None else side.min, high if side.max is None else side.max
                sides[name] = min(max(ends[0], low), high), max(min(ends[1], high), low)
            axes.add_patch(box(sides)).set_hatch("///")


def timetable(scenario: Scenario, plan: Plan) -> Iterator[Picture]:
    groups = [group for group in plan.groups if group.inspections][::-1][:32]
    if not groups:
        return

    def draw(sheet: Figure) -> None:
        axes = sheet.subplots()
        largest = max(plan.units_of(each) for group in groups for each in group.inspections)
        last = max(group.inspections[-1].time for group in groups)
        for row, group in enumerate(groups):
            times = [each.time for each in group.inspections]
            units = [plan.units_of(each) for each in group.inspections]
            sizes = [max(380 * count / largest, 16) for count in units]
            axes.plot([0, times[-1]], [row, row], color=BLUE, lw=1.2)
            axes.scatter(times, [row] * len(times), sizes, PALE, edgecolors=BLUE, zorder=3)
            for each, count, size in zip(group.inspections, units, sizes, strict=True):
                place, lift = (each.time, row), size**0.5 / 2
                if times[0] > last / 16 and len(times) <= _MAX_LABELS:
                    canvas.label(axes, figure(count), place, lift + 3)
                    canvas.label(axes, percent(each.failure_probability), place, -lift - 10, is_quiet=True)
        canvas.name_rows(axes, [setting_text(scenario, group.stress) for group in groups])
        axes.set(xlabel=canvas.time_label(scenario), xlim=(0, 1.08 * last))
        canvas.plain(axes.xaxis)

    caption = "Each circle is an inspection: above it the units to destroy, below it the share expected to have failed."
    yield Picture("timetable", "Inspection timetable", caption, draw, canvas.rows_height(2 * len(groups) - 2))
