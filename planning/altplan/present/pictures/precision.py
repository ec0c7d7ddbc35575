"""The picture of simulated estimates, and the axes of all pictures of precision."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING

from altplan.present.pictures import Picture, canvas
from altplan.present.pictures.canvas import ORANGE
from altplan.request import Scenario
from altplan.results import Simulation
from altplan.wording import (
    capitalized,
    error_label,
    estimate_text,
    percent,
    target_label,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def error_axis(scenario: Scenario, measure: str = "Standard error") -> str:
    return canvas.brief(f"{measure} of {error_label(scenario)}", 44)


def target_axis(scenario: Scenario, axes: Axes) -> None:
    label = canvas.brief(capitalized(target_label(scenario)), 52)
    if scenario.target.reliability_at:
        axes.set_xlabel(label)
        canvas.plain(axes.xaxis, 5)
    else:
        axes.set_xlabel(canvas.time_label(scenario, label))
        canvas.logarithmic(axes, "x")


def resource_label(scenario: Scenario, name: str) -> str:
    if name == "duration":
        return canvas.time_label(scenario, "Duration")
    return "Expected failures" if name == "failures" else capitalized(name)


def estimates(scenario: Scenario, simulation: Simulation) -> Iterator[Picture]:
    histogram, truth = simulation.histogram, simulation.true_value
    if histogram is None or truth is None:
        return
    edges, counts = histogram.edges, histogram.counts
    outside = histogram.below + histogram.above
    total = sum(counts) + outside

    def draw(sheet: Figure) -> None:
        axes = sheet.subplots()
        widths = [right - left for left, right in pairwise(edges)]
        shares = [count / total for count in counts]
        bars = [(edge, share, width) for edge, share, width in zip(edges, shares, widths, strict=False) if share]
        if bars:
            axes.bar(*zip(*bars, strict=True), align="edge", color="#6ba6cc", edgecolor="white", lw=0.4)
        axes.axvline(truth, color=ORANGE, lw=1.6, label=f"True value: {estimate_text(scenario, truth)}")
        axes.set_ylabel("Share of the tests")
        target_axis(scenario, axes)
        canvas.percents(axes.yaxis)
        canvas.legend(sheet, axes)

    caption = f"The estimates from {total:,} simulated runs of the plan."
    if outside:
        caption += f" Beyond the axis: {outside:,} ({percent(outside / total)})."
    yield Picture("estimates", "Simulated estimates", caption, draw)
