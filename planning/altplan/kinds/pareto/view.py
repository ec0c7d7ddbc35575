"""What is shown of `pareto`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from altplan.kinds.pareto.result import FrontPoint, ParetoResult
from altplan.present.cells import Column, Table, plan_text, shown, table_of
from altplan.present.pictures import Picture, canvas, precision
from altplan.present.pictures.canvas import BLUE, ORANGE
from altplan.present.view import View
from altplan.wording import (
    capitalized,
    figure,
    percent,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ParetoView(View[ParetoResult]):
    label = "Trade-off front"
    leading = ("front",)

    def tables(self) -> Iterator[Table]:
        def determinant(point: FrontPoint) -> str | None:
            return shown(point.metrics.determinant, figure) if self.result.criterion == "determinant" else None

        def removals(point: FrontPoint) -> str:
            return ", ".join(
                f"{percent(each.fraction)} at {figure(each.time)}" for each in point.plan.groups[0].removals
            )

        columns: list[Column[FrontPoint]] = [
            (capitalized(self.result.against), lambda point: figure(point.resource, 4)),
            ("Standard error", lambda point: figure(point.metrics.standard_error)),
            ("Largest in the ranges", lambda point: shown(point.metrics.worst_standard_error, figure)),
            ("Simulated error", lambda point: shown(point.metrics.rmse, figure)),
            ("No estimate", lambda point: shown(point.metrics.unfit_share, percent)),
            ("Determinant", determinant),
            ("Plan", lambda point: plan_text(self.scenario, point.plan.groups)),
            ("Remove survivors", removals),
        ]
        yield table_of("front", "Trade-off front", self.result.front, columns)

    def pictures(self) -> Iterator[Picture]:
        caption = "Each point is the most precise plan within that limit. Past the knee, spending more buys little."
        yield Picture("front", "Trade-off front", caption, self._draw)

    def _draw(self, sheet: Figure) -> None:
        result, axes = self.result, sheet.subplots()
        resources = [point.resource for point in result.front]
        determinants = [point.metrics.determinant for point in result.front if point.metrics.determinant is not None]
        if result.criterion == "determinant" and len(determinants) == len(resources):
            heights, measure = determinants, "Determinant"
        else:
            heights = [point.metrics.standard_error for point in result.front]
            measure = precision.error_axis(self.scenario)
        axes.plot(resources, heights, "-o", color=BLUE, label="Best plan for each limit")
        axes.plot(resources[result.knee], heights[result.knee], "D", color=ORANGE, ms=8, label="Knee")
        axes.set(xlabel=precision.resource_label(self.scenario, result.against), ylabel=measure)
        canvas.plain(axes.xaxis)
        canvas.plain(axes.yaxis)
        canvas.legend(sheet, axes)


VIEW = ParetoView
