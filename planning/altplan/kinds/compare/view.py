"""What is shown of `compare`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from altplan.kinds.compare.result import ComparedPlan, CompareResult, ComparisonRow
from altplan.present.cells import Column, Table, plan_text, shown, table_of
from altplan.present.pictures import Picture, canvas, precision
from altplan.present.pictures.canvas import MARKERS, SERIES
from altplan.present.tables import (
    MEASURES,
    guard_text,
    measures,
)
from altplan.present.view import View
from altplan.results import Metrics
from altplan.wording import (
    distribution_label,
    figure,
    percent,
)

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure


class CompareView(View[CompareResult]):
    label = "Comparison of plans"
    leading = ("plans", "comparison")

    def tables(self) -> Iterator[Table]:
        columns: list[Column[ComparedPlan]] = [
            ("Name", lambda row: row.name),
            ("Plan", lambda row: plan_text(self.scenario, row.plan.groups)),
            ("Least efficiency", lambda row: percent(row.least_efficiency, 3) if row.least_efficiency else None),
            ("Guard", lambda row: shown(row.guard, guard_text)),
        ]
        yield table_of("plans", "Plans", self.result.plans, columns)
        yield self._comparison()

    def pictures(self) -> Iterator[Picture]:
        height = canvas.rows_height(len(self.result.plans) + 1)
        if efficiencies := self._measured(lambda metrics: metrics.efficiency):
            caption = "Against the best plan for each truth. Further right is better."
            draw = partial(self._draw, efficiencies, "Efficiency", canvas.percents)
            yield Picture("efficiency", "Efficiency of each plan", caption, draw, height)
        if errors := self._measured(lambda metrics: metrics.rmse):
            caption = "All plans meet the same random numbers. Further left is better."
            draw = partial(self._draw, errors, precision.error_axis(self.scenario, "RMSE"), canvas.plain)
            yield Picture("rmse", "Simulated error of each plan", caption, draw, height)

    @property
    def _has_truths(self) -> bool:
        return len(self.result.truths) > 1

    def _comparison(self) -> Table:
        rows = self.result.table
        shows_fitted = self._has_truths or len({row.fitted for row in rows}) > 1
        columns: list[Column[ComparisonRow]] = [
            ("Truth", lambda row: row.truth if self._has_truths else None),
            ("Plan", lambda row: row.plan),
            ("Fitted", lambda row: row.fitted if shows_fitted else None),
            ("Units", lambda row: figure(row.units, 8)),
            ("Cost", lambda row: shown(row.cost, figure, 8)),
        ]
        columns += measures(lambda row: row.metrics, MEASURES)
        columns += [
            ("RMSE over the best plan's", lambda row: shown(row.against_best and row.against_best.rmse_ratio, figure)),
            ("Note", lambda row: row.reason),
        ]
        return table_of(
            "comparison", "Comparison", rows, columns, "Efficiency is against the best plan for that truth."
        )

    def _measured(self, read: Callable[[Metrics], float | None]) -> list[tuple[ComparisonRow, float]]:
        return [(row, value) for row in self.result.table if row.metrics and (value := read(row.metrics)) is not None]

    def _case(self, row: ComparisonRow) -> str:
        """The truth and the size of a row, where there are several."""
        result, parts = self.result, []
        if self._has_truths:
            parts.append(f"True: {canvas.brief(distribution_label(row.truth), 20)}")
        if len(result.table) > len(result.plans) * len(result.truths):
            parts.append(f"{figure(row.units, 8)} units")
        return ", ".join(parts)

    def _draw(
        self,
        measured: list[tuple[ComparisonRow, float]],
        measure: str,
        ticks: Callable[[Axis, int], None],
        sheet: Figure,
    ) -> None:
        axes, names = sheet.subplots(), [each.name for each in self.result.plans]
        cases = list(dict.fromkeys(self._case(row) for row, _ in measured))
        for index, case in enumerate(cases):
            shift = 0.6 * ((index + 0.5) / len(cases) - 0.5)
            points = [(value, names.index(row.plan) + shift) for row, value in measured if self._case(row) == case]
            marker, colour = MARKERS[index % len(MARKERS)], SERIES[index % len(SERIES)]
            axes.plot(*zip(*points, strict=True), marker, color=colour, ms=6, label=case)
        for band in range(0, len(names), 2):
            axes.axhspan(band - 0.5, band + 0.5, color="#f3f6f8", lw=0, zorder=0)
        canvas.name_rows(axes, names)
        axes.set_xlabel(measure)
        ticks(axes.xaxis, 5)
        if 1 < len(cases) <= len(SERIES):
            canvas.legend(sheet, axes, 2 if self._has_truths else 4)


VIEW = CompareView
