"""Measurements of degradation with the fitted paths and the threshold, and their residuals."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from altplan.present.pictures import Picture, canvas
from altplan.present.pictures.canvas import BLUE, GREY, INK, MARKERS, ORANGE, PALE, SERIES
from altplan.request import Scenario
from altplan.results import Metrics
from altplan.results.paths import FittedPath, FittedPaths, PathSetting
from altplan.wording import capitalized, interval_label, setting_text, target_label, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_PANELS = 6


def measured(scenario: Scenario, paths: FittedPaths) -> Iterator[Picture]:
    """A panel for each setting."""
    shown = _largest(paths, _MAX_PANELS)
    is_repeated = not scenario.stated.is_destructive

    def draw(sheet: Figure) -> None:
        plots = canvas.panels(sheet, len(shown), sharex=True, sharey=True)
        style: Any = {"color": INK, "marker": "o", "ms": 2.5, "mew": 0, "alpha": 0.55, "lw": 0.5 * is_repeated}
        for axes, setting in zip(plots, shown, strict=True):
            for index, unit in enumerate(setting.observed):
                axes.plot(unit.times, unit.measurements, label=None if index else "Readings", **style)
            axes.plot(paths.unaged.times, paths.unaged.measurements, **style | {"lw": 0})
            _path(axes, scenario, setting.fitted, 3)
            axes.set_title(canvas.brief(setting_text(scenario, setting.stress), 34))
        for axes in plots[::2]:
            axes.set_ylabel(_measurement_label(scenario))
        for axes in plots[-2:]:
            axes.set_xlabel(canvas.time_label(scenario))
        canvas.legend(sheet, plots[0], 4)

    caption = "The readings at each setting, with the fitted path. Readings that bend away from it speak against it."
    if paths.unaged.times:
        caption += " Unaged units are in every panel."
    if len(shown) < len(paths.settings):
        caption += f" Shown: the {len(shown)} settings with the most readings."
    yield Picture("paths", "Paths under test", caption, draw, canvas.panels_height(len(shown)) + 0.3)


def at_use(scenario: Scenario, paths: FittedPaths, metrics: Metrics) -> Iterator[Picture]:
    """A fleet has no one path."""
    block, asked = scenario.degradation, scenario.target
    if scenario.fleet or block is None:
        return

    def draw(sheet: Figure) -> None:
        axes = sheet.subplots()
        _path(axes, scenario, paths.at_use, 6)
        last = max(setting.last_time for setting in paths.settings)
        axes.axvline(last, color=GREY, ls=":", lw=1.2, label="Last reading")
        if not asked.reliability_at:
            low, high = metrics.interval
            ends = {"both": [low, high], "lower": [low, metrics.estimate], "upper": [metrics.estimate, high]}
            axes.plot(ends[asked.bound], [block.threshold] * 2, "|-", color=INK, lw=1.5, ms=8)
            axes.plot(metrics.estimate, block.threshold, "o", color=INK, label=capitalized(target_label(scenario)))
        axes.set(xlabel=canvas.time_label(scenario), ylabel=_measurement_label(scenario))
        axes.set_xlim(0, max(paths.at_use.times[-1], 1.05 * last))
        canvas.legend(sheet, axes)

    caption = "The fitted path under the conditions of use. To the right of the dotted line it is extrapolated in time."
    if not asked.reliability_at:
        caption += f" The bar on the threshold is the {interval_label(scenario, 'Wald')}."
    yield Picture("path-at-use", "Path at use", caption, draw)


def residuals(scenario: Scenario, paths: FittedPaths) -> Iterator[Picture]:
    rows, shown = paths.residuals, _largest(paths, len(SERIES) - 1)
    stresses = [setting.stress for setting in shown]
    labels = [
        " " + canvas.brief(setting_text(scenario, stress), 60) for stress in stresses
    ]  # a leading _ would hide it
    columns = 3 if max(map(len, labels)) <= 17 else 1

    def against_time(sheet: Figure) -> None:
        axes = sheet.subplots()
        axes.axhline(0, color=GREY, lw=1.2)
        nudge = 0.012 * max(row.time for row in rows)
        for index, stress in enumerate(stresses):
            own = [row for row in rows if row.stress == stress]
            times = [row.time + nudge * (index - (len(stresses) - 1) / 2) for row in own]
            style: Any = {"color": SERIES[index], "ms": 3.5, "alpha": 0.7, "mew": 0, "label": labels[index]}
            axes.plot(times, [row.residual for row in own], MARKERS[index], **style)
        others = [row for row in rows if row.stress not in stresses]
        axes.plot([row.time for row in others], [row.residual for row in others], ".", color=GREY, ms=4)
        axes.set(xlabel=canvas.time_label(scenario), ylabel="Residual (standard deviations)")
        canvas.plain(axes.xaxis)
        canvas.legend(sheet, axes, columns)

    def normal(sheet: Figure) -> None:
        axes, scores = sheet.subplots(), [row.normal_score for row in rows]
        axes.plot([scores[0], scores[-1]], [scores[0], scores[-1]], color=GREY, lw=1.2)
        axes.plot(scores, [row.residual for row in rows], "o", color=BLUE, ms=3.5, alpha=0.7, mew=0)
        axes.set(xlabel="Normal score", ylabel="Residual (standard deviations)")

    caption = (
        "A bend speaks against the power of time, a fan against the scale, and a setting that lies to one side "
        "against the relationship. Settings are drawn a little apart."
    )
    if not scenario.stated.is_destructive:
        caption += " Each residual allows for the same unit's earlier readings."
    height = canvas.HEIGHT + 0.17 * ((len(shown) - 1) // columns)
    yield Picture("residuals-time", "Residuals against time", caption, against_time, height)
    caption = "The residuals of all settings as one sample. A curve away from the line speaks against normal scatter."
    yield Picture("residuals", "Probability plot of the residuals", caption, normal)


def _largest(paths: FittedPaths, most: int) -> list[PathSetting]:
    order = sorted(range(len(paths.settings)), key=lambda index: -paths.settings[index].readings)
    return [paths.settings[index] for index in sorted(order[:most])]


def _path(axes: Axes, scenario: Scenario, path: FittedPath, ticks: int) -> None:
    assert scenario.degradation
    axes.plot(path.times, path.median, color=BLUE, lw=1.6, label="Median")
    axes.fill_between(path.times, path.low, path.high, color=PALE, lw=0, label="10% to 90% of units")
    axes.axhline(scenario.degradation.threshold, color=ORANGE, ls="--", lw=1.2, label="Threshold")
    canvas.plain(axes.xaxis, ticks)
    canvas.plain(axes.yaxis)


def _measurement_label(scenario: Scenario) -> str:
    assert scenario.degradation
    return with_unit("Measurement", canvas.brief(scenario.degradation.unit or "", 12))
