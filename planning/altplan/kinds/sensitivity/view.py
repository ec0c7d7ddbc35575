"""What is shown of `sensitivity`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from altplan.kinds.sensitivity.result import Influence, SensitivityCell, SensitivityResult
from altplan.present.cells import Column, Table, interval_text, plan_text, shown, table_of
from altplan.present.pictures import Picture, canvas, precision
from altplan.present.pictures.canvas import BLUE, INK, ORANGE
from altplan.present.plan_view import PlanView
from altplan.wording import (
    capitalized,
    figure,
    percent,
    signed_percent,
    value_label,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class SensitivityView(PlanView[SensitivityResult]):
    label = "Sensitivity study"
    leading = ("ranking", "plan")

    def tables(self) -> Iterator[Table]:
        yield from super().tables()
        yield self._ranking()
        yield self._cells()

    def pictures(self) -> Iterator[Picture]:
        if self.result.ranking:
            height = canvas.rows_height(len(self.result.ranking))
            caption = "The efficiency that the plan loses, against the best plan, when one planning value is wrong."
            yield Picture("tornado", "Which value matters most", caption, self._draw_losses, height)
            caption = (
                "The plan's standard error when one planning value is wrong. The line is its value if all are right."
            )
            yield Picture("tornado-error", "What wrong values do to precision", caption, self._draw_errors, height)
        yield from super().pictures()

    def criterion(self) -> str:
        return self.result.criterion

    def _ranking(self) -> Table:
        columns: list[Column[Influence]] = [
            ("Value", lambda row: value_label(self.scenario, row.value)),
            ("Efficiency lost", lambda row: percent(round(row.efficiency_lost, 4))),
            ("Standard error", lambda row: interval_text(row.standard_errors)),
            ("Largest bias", lambda row: percent(row.largest_relative_bias)),
            ("Systematic error", lambda row: shown(row.systematic_error, signed_percent)),
        ]
        return table_of("ranking", "Which value matters most", self.result.ranking, columns)

    def _cells(self) -> Table:
        def moved(cell: SensitivityCell) -> str:
            return ", ".join(f"{value_label(self.scenario, name)} {_move_text(cell, name)}" for name in cell.changes)

        columns: list[Column[SensitivityCell]] = [
            ("Moved", moved),
            ("Best plan then", lambda cell: plan_text(self.scenario, cell.plan.groups) if cell.plan else None),
            ("Its standard error", lambda cell: figure(cell.metrics.standard_error) if cell.metrics else None),
            ("Kept plan's", lambda cell: figure(cell.kept_metrics.standard_error) if cell.kept_metrics else None),
            ("Efficiency kept", lambda cell: shown(cell.efficiency, percent, 3)),
            ("No estimate", lambda cell: shown(cell.unfit_share, percent)),
            ("Bias", lambda cell: shown(cell.relative_bias, percent)),
            (
                "Systematic error",
                lambda cell: shown(cell.kept_metrics and cell.kept_metrics.systematic_error, signed_percent),
            ),
            ("Note", lambda cell: cell.reason),
        ]
        note = "Bias is the target under the given values, against the target under the moved ones."
        if self.scenario.stated.known_stresses:
            note += " The systematic error is that of the test's estimate, for holding the given acceleration."
        return table_of("cells", "Moved planning values", self.result.table, columns, note)

    def _draw_errors(self, sheet: Figure) -> None:
        base = self.result.metrics.standard_error

        def length(cell: SensitivityCell, _: int) -> float:
            assert cell.kept_metrics
            return cell.kept_metrics.standard_error - base

        ranking = sorted(self.result.ranking, key=lambda row: -max(abs(error - base) for error in row.standard_errors))
        axes = self._bars(sheet, ranking, base, length, apart=0.32)
        axes.set_xlabel(precision.error_axis(self.scenario))
        canvas.plain(axes.xaxis, 4)

    def _draw_losses(self, sheet: Figure) -> None:
        def length(cell: SensitivityCell, direction: int) -> float:
            assert cell.efficiency is not None
            return direction * max(1 - cell.efficiency, 0)

        axes = self._bars(sheet, self.result.ranking, 0, length, apart=0)
        axes.set_xlabel("Efficiency lost")
        canvas.percents(axes.xaxis, 7)
        axes.xaxis.set_major_formatter(lambda value, _: f"{figure(round(abs(100 * value), 9))}%")

    def _bars(
        self,
        sheet: Figure,
        ranking: list[Influence],
        base: float,
        length: Callable[[SensitivityCell, int], float],
        apart: float,
    ) -> Axes:
        """For each value, a bar from `base` for its lowest change (direction -1) and for its highest (direction 1)."""
        alone = [cell for cell in self.result.table if len(cell.changes) == 1]
        axes, names = sheet.subplots(), [row.value for row in ranking]
        own = [[cell for cell in alone if name in cell.changes] for name in names]
        ends = [[cells[0] for cells in own], [cells[-1] for cells in own]][: len(own[0])]
        for end, direction, colour in zip(ends, (-1, 1), (BLUE, ORANGE), strict=False):
            cells = {row: cell for row, cell in enumerate(end) if cell.reason is None}
            places = [row + direction * apart / 2 for row in cells]
            lengths = [length(cell, direction) for cell in cells.values()]
            texts = {_move_text(cell, name) for name, cell in zip(names, end, strict=True)}
            by = texts.pop() if len(texts) == 1 else {-1: "moved down", 1: "moved up"}[direction]
            axes.barh(places, lengths, apart or 0.55, base, color=colour, label=f"True value {by}")
        axes.axvline(base, color=INK, lw=1)
        axes.use_sticky_edges = False
        canvas.name_rows(axes, [capitalized(value_label(self.scenario, name)) for name in names])
        canvas.legend(sheet, axes)
        return axes


def _move_text(cell: SensitivityCell, name: str) -> str:
    """Stored results may have the percentage only."""
    return cell.moves.get(name) or f"{cell.changes[name]:+g}%"


VIEW = SensitivityView
