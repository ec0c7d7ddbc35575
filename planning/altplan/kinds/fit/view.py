"""What is shown of `fit`."""

from collections.abc import Iterator

from altplan.kinds.fit.result import FitResult, RankedModel
from altplan.present.cells import Column, Table, shown, table_of
from altplan.present.handover import handover_table
from altplan.present.pictures import Picture, fit, plan, profiles
from altplan.present.tables import (
    fit_tables,
    metrics_table,
)
from altplan.present.view import View
from altplan.wording import (
    distribution_label,
    estimate_text,
)


class FitView(View[FitResult]):
    label = "Fit to life data"
    leading = ("parameters",)

    def tables(self) -> Iterator[Table]:
        yield metrics_table(self.scenario, self.result.metrics)
        yield from fit_tables(self.scenario, self.result.fit)
        if len(self.result.ranking) > 1:
            yield self._models()
        yield handover_table(self.result.planning_values, self.result.engineering_values)

    def pictures(self) -> Iterator[Picture]:
        scenario, result = self.scenario, self.result
        yield from fit.probability(scenario, result.fit)
        yield from profiles.of_data(scenario, result.fit)
        yield from plan.life(scenario, result.life_curves, fit=result.fit)

    def _models(self) -> Table:
        columns: list[Column[RankedModel]] = [
            ("Model", self._model_text),
            ("AIC", lambda row: shown(row.aic, format, ",.2f")),
            ("Above the best", lambda row: shown(row.aic_difference, format, ",.2f")),
            ("Target", lambda row: estimate_text(self.scenario, row.metrics.estimate) if row.metrics else None),
            ("Note", lambda row: row.reason),
        ]
        return table_of("models", "Candidate models", self.result.ranking, columns)

    def _model_text(self, model: RankedModel) -> str:
        parts = [distribution_label(model.distribution)]
        for name in self.scenario.stress_names:
            relationship = model.relationships[name]
            parts.append(f"{relationship} quadratic" if model.degrees[name] > 1 else relationship)
        if model.shape_varies:
            parts.append("varying shape")
        text = ", ".join(parts)
        return f"{text} (shown)" if model.chosen else text


VIEW = FitView
