"""What is shown of `size`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from altplan.kinds.size.result import Baseline, SizePoint, SizeResult
from altplan.present.cells import Column, Table, plan_text, shown, table_of, with_error
from altplan.present.pictures import Picture, canvas, precision, profiles
from altplan.present.pictures.canvas import BLUE, ORANGE
from altplan.present.plan_view import FoundPlanView
from altplan.present.tables import (
    NO_ESTIMATE,
    RMSE,
    STANDARD_ERROR,
    measures,
)
from altplan.results import Plan
from altplan.wording import (
    capitalized,
    chance_text,
    figure,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SizeView(FoundPlanView[SizeResult]):
    label = "Smallest test"
    leading = ("equivalence",)

    def tables(self) -> Iterator[Table]:
        if self.result.has("plan"):
            yield from super().tables()
        if self.result.has("equivalence"):
            yield self._equivalence()
        if self.result.has("curve"):
            yield self._curve()

    def pictures(self) -> Iterator[Picture]:
        if not self.result.has("plan"):
            yield from profiles.of_plan(self.scenario, None, self.baseline())
            return
        caption = "What a smaller test would lose, and a larger one gain."
        yield Picture("size", "Precision against size", caption, self._draw_curve)
        yield from super().pictures()

    def baseline(self) -> Plan | None:
        return self.result.equivalence.baseline.plan if self.result.has("equivalence") else None

    def _equivalence(self) -> Table:
        equivalence = self.result.equivalence
        tests: dict[str, Baseline | SizeResult] = {"baseline": equivalence.baseline}
        if equivalence.exists:
            tests["this plan"] = self.result
        columns: list[Column[Baseline | SizeResult]] = [
            ("Plan", lambda test: plan_text(self.scenario, test.plan.groups)),
            ("Units", lambda test: figure(test.plan.total_units, 8)),
            ("Duration", lambda test: shown(test.plan.duration, figure, 5)),
        ]
        columns += measures(lambda test: test.metrics, [STANDARD_ERROR, RMSE, NO_ESTIMATE])
        ratio = with_error(equivalence.rmse_ratio, equivalence.rmse_ratio_standard_error)
        note = f"Ratio of the simulated errors: {ratio}." if ratio else ""
        table = table_of("equivalence", "Against the baseline", list(tests.values()), columns, note)
        return table.with_row_names("Test", list(tests))

    def _curve(self) -> Table:
        columns: list[Column[SizePoint]] = [
            (capitalized(self.result.minimize), lambda point: figure(point.size, 7)),
            ("Standard error", lambda point: figure(point.standard_error)),
            ("Upper over lower bound", lambda point: shown(point.bounds_ratio, figure)),
            ("Chance of passing", lambda point: shown(point.pass_probability, chance_text)),
        ]
        return table_of("curve", "Precision against size", self.result.curve, columns)

    def _draw_curve(self, sheet: Figure) -> None:
        scenario, result, axes = self.scenario, self.result, sheet.subplots()
        errors = [point.standard_error for point in result.curve]
        axes.plot(
            [point.size for point in result.curve], errors, "-o", color=BLUE, ms=4, label="Best plan of each size"
        )
        label = f"This plan: {figure(result.size, 5)}"
        axes.plot(result.size, result.metrics.standard_error, "D", color=ORANGE, ms=8, label=label)
        axes.set(xlabel=precision.resource_label(scenario, result.minimize), ylabel=precision.error_axis(scenario))
        axes.set_ylim(0, 1.1 * max(errors))
        canvas.plain(axes.xaxis)
        canvas.plain(axes.yaxis)
        canvas.legend(sheet, axes)


VIEW = SizeView
