"""The probability plot of a fit, and its residuals."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from altplan import catalog
from altplan.numerics import Array
from altplan.present.pictures import Picture, canvas
from altplan.present.pictures.canvas import BLUE, GREY, INK, MARKERS, ORANGE, SERIES
from altplan.request import Scenario
from altplan.results import FittedModel
from altplan.results.fit import PointOfLine, Residuals
from altplan.wording import (
    capitalized,
    distribution_label,
    interval_label,
    percent,
    setting_text,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_TICKS = (0.5, 0.1, 0.01, 0.9, 0.001, 0.99, 1e-4, 1e-5, 1e-6, 0.999, 0.05, 0.2, 0.02, 0.3, 0.7, 0.005, 0.002)
"""Where two would collide, the earlier stays."""
_RESIDUALS = {
    "failed": ("Failed", "o", BLUE, BLUE),
    "found_failed": ("Found failed", "s", BLUE, "none"),
    "survived": ("Survived", "^", ORANGE, "none"),
}
"""By status: the label, the marker, and the colours of its edge and face."""


def probability(scenario: Scenario, fit: FittedModel, use_line: Sequence[PointOfLine] = ()) -> Iterator[Picture]:
    seen = [group for group in fit.groups if group.observed.times]
    if not seen:
        return
    most_failing = sorted(range(len(seen)), key=lambda index: -seen[index].failures)[: len(SERIES)]
    shown = [seen[index] for index in sorted(most_failing)]
    labels = [setting_text(scenario, group.stress) for group in shown]
    columns = 3 if max(map(len, labels)) <= 16 else 1

    paper = partial(_paper, fit)

    def draw(sheet: Figure) -> None:
        axes = sheet.subplots()
        for index, group in enumerate(shown):
            points, curve, colour = group.observed, group.fitted, SERIES[index]
            axes.plot(curve.times, paper(curve.failed), color=colour, lw=1.2)
            label = " " + canvas.brief(labels[index], 60)  # matplotlib hides a label that starts with an underscore
            axes.plot(points.times, paper(points.failed), MARKERS[index], color=colour, ms=3.5, label=label)
        shares = [share for group in shown for share in group.observed.failed]
        least, most = min(shares) / 2, (1 + max(shares)) / 2
        if use_line:
            least = max(min(least, (scenario.target.quantile or 1) / 1.5), use_line[0].quantile)
            most = max(most, (scenario.target.quantile or 0) ** 0.8)
            _use_line(axes, fit, use_line, (least, most), scenario.target.bound)
        _mark_shares(axes, "y", fit, (least, most))
        axes.set(xlabel=canvas.time_label(scenario), ylabel="Failed")
        canvas.logarithmic(axes, "x")
        canvas.legend(sheet, axes, columns)

    caption = "Points are the data, with no model; lines are the fit. Points far from their line speak against it."
    if use_line:
        caption += (
            f" The dashed line is the life at use, and its band the {interval_label(scenario)} of each percentile."
        )
    if len(shown) < len(seen):
        caption += f" Shown: the {len(shown)} groups with the most failures."
    title = f"{capitalized(distribution_label(fit.distribution))} probability plot"
    yield Picture(
        "probability", title, caption, draw, canvas.HEIGHT + 0.17 * ((len(shown) + bool(use_line) - 1) // columns)
    )


def residuals(scenario: Scenario, fit: FittedModel, found: Residuals | None) -> Iterator[Picture]:
    if found is None or not found.fitted:
        return
    paper = partial(_paper, fit)

    def pooled(sheet: Figure) -> None:
        axes, shares = sheet.subplots(), [*found.fitted, *found.observed]
        ends = (min(shares) / 2, (1 + max(shares)) / 2)
        axes.plot(paper(ends), paper(ends), color=GREY, lw=1.2)
        axes.plot(paper(found.fitted), paper(found.observed), "o", color=BLUE, ms=3.5)
        for which in "xy":
            _mark_shares(axes, which, fit, ends)
        axes.set(xlabel="Failed, by the model", ylabel="Failed, in the data")

    def against_life(sheet: Figure) -> None:
        axes = sheet.subplots()
        for status, (label, marker, colour, fill) in _RESIDUALS.items():
            if own := [point for point in found.points if point.status == status]:
                lives, places = [point.median_life for point in own], paper([point.share for point in own])
                sizes = [min(14 * point.units**0.5, 90) for point in own]
                axes.scatter(lives, places, sizes, marker=marker, facecolors=fill, edgecolors=colour, label=label)
        shares = np.clip([0.4, 0.6, *(point.share for point in found.points)], 1e-9, 1 - 1e-9)
        axes.axhline(float(paper(0.5)), color=GREY, lw=1.2)
        _mark_shares(axes, "y", fit, (shares.min() / 2, (1 + shares.max()) / 2))
        axes.set(xlabel=canvas.time_label(scenario, "Fitted median life"), ylabel="Residual, as a percentile")
        canvas.logarithmic(axes, "x")
        canvas.legend(sheet, axes)

    caption = "The residuals of all settings as one sample. A curve away from the line speaks against the distribution."
    yield Picture("residuals", "Probability plot of the residuals", caption, pooled)
    caption = (
        "Where each unit falls in the life fitted at its stress. A trend speaks against the relationship, and a fan "
        "against one shape. A survivor's true place is above its mark, so censoring cuts a column short."
    )
    yield Picture("residuals-life", "Residuals against fitted life", caption, against_life)


def _paper(fit: FittedModel, shares: ArrayLike) -> Array:
    """Their places on the distribution's probability paper."""
    distribution = catalog.load(catalog.DISTRIBUTIONS, fit.distribution)()
    return distribution.log_quantile(np.clip(shares, 1e-12, 1 - 1e-12), 0.0)


def _mark_shares(axes: Axes, which: str, fit: FittedModel, ends: tuple[float, float]) -> None:
    low, high = _paper(fit, ends)
    axis, most = (axes.xaxis, 9) if which == "x" else (axes.yaxis, 15)
    ticks: dict[float, float] = {}
    for share, place in zip(_TICKS, _paper(fit, _TICKS), strict=True):
        if low <= place <= high and all(abs(place - other) > (high - low) / most for other in ticks):
            ticks[place] = share
    axis.set_ticks(list(ticks), [percent(share) for share in ticks.values()])
    axes.set(**{f"{which}lim": (low, high)})


def _use_line(axes: Axes, fit: FittedModel, line: Sequence[PointOfLine], ends: tuple[float, float], bound: str) -> None:
    """A one-sided band runs from its bound to the line."""
    first, last = _paper(fit, ends)
    places, known = np.linspace(first, last, 60), _paper(fit, [point.quantile for point in line])
    places = places[places <= known[-1]]
    rows = [[point.estimate, *point.interval] for point in line]
    middle, low, high = (np.exp(np.interp(places, known, own)) for own in np.log(np.clip(rows, 1e-30, 1e30)).T)
    axes.fill_betweenx(
        places, middle if bound == "upper" else low, middle if bound == "lower" else high, color=GREY, alpha=0.18, lw=0
    )
    axes.plot(middle, places, "--", color=INK, lw=1.4, label="Use")
