"""Pictures of how good a plan is: over the ranges, and against every other plan."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from altplan.present.pictures import Picture, canvas
from altplan.present.pictures.canvas import BLUE, INK, MARKERS, ORANGE, SERIES
from altplan.request import Scenario
from altplan.results import Certificate, Plan, RatioMap
from altplan.results.curves import RatioCase
from altplan.wording import (
    capitalized,
    distribution_label,
    figure,
    value_label,
    value_text,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHADES = ("#f4f9fc", "#8fbedc", "#0f4a70")
_RATIO = "Variance over the best plan's"


def ratios(scenario: Scenario, block: RatioMap) -> Iterator[Picture]:
    names, cases = block.axes, block.cases
    worst = max(cases, key=lambda case: case.ratio)
    mark = f"Worst case: {figure(worst.ratio, 4)}"

    def label(index: int) -> str:
        return canvas.brief(capitalized(value_label(scenario, names[index])), 38)

    def heat_map(sheet: Figure) -> None:
        from matplotlib.colors import LinearSegmentedColormap

        shades = LinearSegmentedColormap.from_list("ratio", _SHADES)
        axes, grid = sheet.subplots(), [case for case in cases if case.on_grid]
        pair = sorted(sorted(range(len(names)), key=lambda index: -_sway(grid, index))[:2])
        ticks = [dict(sorted({c.places[index]: c.planning_values[index] for c in grid}.items())) for index in pair]
        across, up = (list(tick) for tick in ticks)
        cells = np.full((len(up), len(across)), np.nan)
        for case in grid:
            place = up.index(case.places[pair[1]]), across.index(case.places[pair[0]])
            cells[place] = np.fmax(cells[place], case.ratio)
        low, high = np.nanmin(cells), max(worst.ratio, np.nanmin(cells) + 0.01)
        edges = np.arange(len(across) + 1) - 0.5, np.arange(len(up) + 1) - 0.5
        mesh = axes.pcolormesh(*edges, cells, cmap=shades, vmin=low, vmax=high, edgecolors="white", lw=0.5)
        for (row, column), ratio in np.ndenumerate(cells):
            if max(cells.shape) <= 9 and np.isfinite(ratio):
                shade = "white" if ratio > low + 0.65 * (high - low) else INK
                axes.text(column, row, f"{ratio:.2f}", ha="center", va="center", size=8, color=shade)
        at = [np.interp(worst.places[i], list(tick), range(len(tick))) for i, tick in zip(pair, ticks, strict=True)]
        axes.plot(*at, "o", ms=23, mfc="none", mec=ORANGE, mew=2, clip_on=False)
        axes.set_title(mark, loc="left", color=ORANGE, weight="bold")
        for axis, index, tick in zip((axes.xaxis, axes.yaxis), pair, ticks, strict=True):
            shown = list(enumerate(tick.values()))[:: 1 + (len(tick) - 1) // (4 if axis is axes.xaxis else 9)]
            axis.set_ticks([n for n, _ in shown], [value_text(names[index], value, 2) for _, value in shown])
            axis.set_label_text(label(index))
        axes.grid(visible=False)
        bar = sheet.colorbar(mesh, label=_RATIO, aspect=30)
        bar.outline.set_visible(False)
        canvas.plain(bar.ax.yaxis)

    def lines(sheet: Figure) -> None:
        axes = sheet.subplots()
        for index, name in enumerate(scenario.stated.distributions):
            own = sorted((case.places[0], case.ratio) for case in cases if case.distribution == name)
            style = f"-{MARKERS[index]}"
            axes.plot(*zip(*own, strict=True), style, color=SERIES[index], ms=3.5, label=distribution_label(name))
        axes.plot(worst.places[0], worst.ratio, "o", ms=12, mfc="none", mec=ORANGE, mew=2, label=mark)
        ticks = sorted({(case.places[0], case.planning_values[0]) for case in cases if case.on_grid})
        ticks = ticks[:: 1 + (len(ticks) - 1) // 5]
        axes.set_xticks([place for place, _ in ticks], [value_text(names[0], value, 2) for _, value in ticks])
        axes.set(xlabel=label(0), ylabel=_RATIO)
        canvas.plain(axes.yaxis)
        canvas.legend(sheet, axes)

    def bars(sheet: Figure) -> None:
        axes, values = sheet.subplots(), [case.ratio for case in cases]
        drawn = axes.barh(range(len(cases)), values, 0.5, color=[ORANGE if case is worst else BLUE for case in cases])
        axes.bar_label(drawn, [figure(value, 4) for value in values], padding=3)
        canvas.name_rows(axes, [distribution_label(case.distribution) for case in cases])
        axes.set(xlabel=_RATIO, xlim=(0, 1.15 * worst.ratio))

    caption = "A ratio of 1.2 means 20% more units than a plan made knowing those values to be true."
    if len(names) > 2 or (len(names) == 2 and len(scenario.stated.distributions) > 1):
        caption += " Each cell is the worst over whatever else is uncertain."
    if scenario.stated.is_jointly_uncertain:
        caption += " The directions are the axes of the fit's confidence region, with the estimates at 0."
    yield Picture("ratios", "The price of not knowing", caption, (bars, lines, heat_map)[min(len(names), 2)])


def _sway(cases: list[RatioCase], index: int) -> float:
    """How much the worst ratio moves along one axis."""
    tops: dict[float, float] = {}
    for case in cases:
        tops[case.places[index]] = max(tops.get(case.places[index], 0), case.ratio)
    return max(tops.values()) - min(tops.values())


def certificate(scenario: Scenario, proof: Certificate, plan: Plan) -> Iterator[Picture]:
    if not (curves := proof.curves):
        return

    def draw(sheet: Figure) -> None:
        plots = canvas.panels(sheet, len(curves), sharey=True)
        for axes, curve in zip(plots, curves, strict=True):
            stress = scenario.stresses[scenario.stress_names.index(curve.stress)]
            places = [stress.code(level) for level in curve.levels]
            style = "o" if stress.is_category else "-" if len(places) > 12 else ":o"
            axes.plot(places, curve.gain, style, color=BLUE, ms=3, label="Gain")
            axes.axhline(1, color=ORANGE, ls="--", lw=1.2, label="Limit for the best plan")
            if len(curves) == 1:
                levels = [stress.code(group["stress"][curve.stress]) for group in plan.groups]
                gains = np.interp(levels, places, curve.gain)
                axes.plot(levels, gains, "o", color=INK, ms=6, label="The plan's levels")
            axes.set_xlabel(canvas.stress_label(scenario, curve.stress, 40 if len(curves) == 1 else 22))
            canvas.levels(axes.xaxis, stress, 7 if len(curves) == 1 else 4)
        top = max(1, *(max(curve.gain, default=0) for curve in curves))
        plots[0].set(ylabel="Gain from one more unit", ylim=(0, 1.1 * top))
        canvas.legend(sheet, plots[0])

    caption = "What a unit would add at each level, against one in the plan. If no level beats 1, no plan is better."
    yield Picture("certificate", "Proof of optimality", caption, draw, canvas.panels_height(len(curves)))
