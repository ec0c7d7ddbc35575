"""What is shown of `optimize`."""

from collections.abc import Iterator
from dataclasses import replace

from altplan.kinds.optimize.result import CheckRow, Neighbour, OptimizeResult
from altplan.present.cells import Column, Table, plan_text, shown, table_of, with_error
from altplan.present.pictures import Picture, search
from altplan.present.plan_view import FoundPlanView
from altplan.present.tables import (
    MEASURES,
    measures,
    plan_table,
)
from altplan.wording import (
    figure,
    percent,
)


class OptimizeView(FoundPlanView[OptimizeResult]):
    label = "Best plan"

    def tables(self) -> Iterator[Table]:
        yield from super().tables()
        if self.result.has("compromise"):
            yield self._compromise()
        if self.result.has("check"):
            yield self._check()
        if self.result.has("neighbours"):
            yield self._neighbours()

    def pictures(self) -> Iterator[Picture]:
        result = self.result
        yield from super().pictures()
        if result.has("history"):
            yield from search.convergence(result.history, result.ideal.metrics if result.has("ideal") else None)
            yield from search.swarm(self.scenario, result.history)

    def _compromise(self) -> Table:
        plan, metrics = self.result.compromise.plan, self.result.compromise.metrics
        table = plan_table(self.scenario, plan, "Compromise: a grid of levels and times")
        note = (
            f"{table.note} It can check the shape of the path, and is {shown(metrics.efficiency, percent)} as "
            f"efficient as the plan above: its standard error is {figure(metrics.standard_error)}."
        )
        if metrics.rmse is not None:
            note += f" In simulation its error is {figure(metrics.rmse)}"
            note += f", and {percent(metrics.unfit_share)} of tests give no estimate." if metrics.unfit_share else "."
        return replace(table, name="compromise", note=note)

    def _check(self) -> Table:
        check = self.result.check
        columns: list[Column[CheckRow]] = [("Truth", lambda row: row.truth), ("Plan", lambda row: row.plan)]
        columns += measures(lambda row: row.metrics, MEASURES)
        note = (
            f"The locally optimal plan is for the middle values: {plan_text(self.scenario, check.local_plan.groups)}."
        )
        return table_of("check", "Monte Carlo check", check.rows, columns, note)

    def _neighbours(self) -> Table:
        columns: list[Column[Neighbour]] = [
            ("Neighbour", lambda row: row.name),
            ("Plan", lambda row: plan_text(self.scenario, row.plan.groups)),
            ("RMSE", lambda row: figure(row.rmse, 4)),
            ("Against the best", lambda row: with_error(row.difference, row.difference_standard_error)),
            ("Beyond noise", lambda row: "yes" if row.beyond_noise else "no"),
        ]
        return table_of("neighbours", "Practical neighbours", self.result.neighbours, columns)


VIEW = OptimizeView
