"""The probability plot of a fit."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from altplan import catalog
from altplan.numerics import Array
from altplan.present.pictures import Picture, canvas
from altplan.present.pictures.canvas import MARKERS, SERIES
from altplan.request import Scenario
from altplan.results import FittedModel
from altplan.wording import (
    capitalized,
    distribution_label,
    percent,
    setting_text,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TICKS = (0.5, 0.1, 0.01, 0.9, 0.001, 0.99, 1e-4, 1e-5, 1e-6, 0.999, 0.05, 0.2, 0.02, 0.3, 0.7, 0.005, 0.002)
"""Where two would collide, the earlier stays."""


def probability(scenario: Scenario, fit: FittedModel) -> Iterator[Picture]:
    seen = [group for group in fit.groups if group.observed.times]
    if not seen:
        return
    most_failing = sorted(range(len(seen)), key=lambda index: -seen[index].failures)[: len(SERIES)]
    shown = [seen[index] for index in sorted(most_failing)]
    labels = [setting_text(scenario, group.stress) for group in shown]
    columns = 3 if max(map(len, labels)) <= 16 else 1

    def paper(shares: ArrayLike) -> Array:
        distribution = catalog.load(catalog.DISTRIBUTIONS, fit.distribution)()
        return distribution.log_quantile(np.clip(shares, 1e-12, 1 - 1e-12), 0.0)

    def draw(sheet: Figure) -> None:
        axes = sheet.subplots()
        for index, group in enumerate(shown):
            points, curve, colour = group.observed, group.fitted, SERIES[index]
            axes.plot(curve.times, paper(curve.failed), color=colour, lw=1.2)
            label = " " + canvas.brief(labels[index], 60)  # matplotlib hides a label that starts with an underscore
            axes.plot(points.times, paper(points.failed), MARKERS[index], color=colour, ms=3.5, label=label)
        shares = [share for group in shown for share in group.observed.failed]
        low, high = paper([min(shares) / 2, (1 + max(shares)) / 2])
        ticks: dict[float, float] = {}
        for share, place in zip(_TICKS, paper(_TICKS), strict=True):
            if low <= place <= high and all(abs(place - other) > (high - low) / 15 for other in ticks):
                ticks[place] = share
        axes.set_yticks(list(ticks), [percent(share) for share in ticks.values()])
        axes.set(ylim=(low, high), xlabel=canvas.time_label(scenario), ylabel="Failed")
        canvas.logarithmic(axes, "x")
        canvas.legend(sheet, axes, columns)

    caption = "Points are the data, with no model; lines are the fit. Points far from their line speak against it."
    if len(shown) < len(seen):
        caption += f" Shown: the {len(shown)} groups with the most failures."
    title = f"{capitalized(distribution_label(fit.distribution))} probability plot"
    yield Picture("probability", title, caption, draw, canvas.HEIGHT + 0.17 * ((len(shown) - 1) // columns))
