"""What is shown of `fit`."""

from collections.abc import Callable, Iterator

from altplan import catalog
from altplan.kinds.fit.result import FitResult, Prediction, RankedModel
from altplan.present.cells import Column, Table, interval_text, list_of, shown, table_of
from altplan.present.handover import handover_table
from altplan.present.pictures import Picture, fit, paths, plan, profiles
from altplan.present.tables import (
    fit_tables,
    metrics_table,
)
from altplan.present.view import View
from altplan.wording import (
    capitalized,
    distribution_label,
    estimate_text,
    interval_label,
    load_text,
    path_form_text,
    percent,
    reliability_text,
    required_life_text,
    time_text,
)


class FitView(View[FitResult]):
    label = "Fit to data"
    leading = ("verdict", "percentiles", "reliabilities", "parameters")

    @property
    def title(self) -> str:
        return "Fit to degradation data" if self.scenario.degradation else "Fit to life data"

    def tables(self) -> Iterator[Table]:
        yield from self._verdict()
        yield metrics_table(self.scenario, self.result.metrics)
        yield from self._predictions()
        yield from fit_tables(self.scenario, self.result.fit)
        if len(self.result.ranking) > 1:
            yield self._models()
        yield handover_table(self.result.planning_values, self.result.engineering_values, self.scenario.response)

    def pictures(self) -> Iterator[Picture]:
        scenario, result = self.scenario, self.result
        if scenario.degradation:
            yield from paths.measured(scenario, result.fit.paths)
            yield from paths.at_use(scenario, result.fit.paths, result.metrics)
            yield from plan.life(scenario, result.life_curves, fit=result.fit)
            yield from paths.residuals(scenario, result.fit.paths)
            return
        yield from fit.probability(scenario, result.fit, result.use_line)
        yield from profiles.of_data(scenario, result.fit)
        yield from plan.life(scenario, result.life_curves, fit=result.fit)
        yield from fit.residuals(scenario, result.fit, result.residuals)

    def _verdict(self) -> Iterator[Table]:
        scenario, verdict = self.scenario, self.result.verdict
        if verdict:
            method = "posterior" if verdict.method == "posterior" else "the lowest of Wald, likelihood ratio and r*"
            bound = time_text(scenario, verdict.life_shown, 6) if verdict.life_shown else "open"
            rows = {
                "Requirement": capitalized(required_life_text(scenario)),
                f"Lower bound ({method})": bound,
                "Verdict": "Pass" if verdict.passed else "Fail",
            }
            yield list_of("verdict", "Verdict", rows)

    def _predictions(self) -> Iterator[Table]:
        scenario, rows = self.scenario, self.result.predictions
        header = interval_label(scenario, "credible" if self.result.posterior else "Wald")

        def stress(name: str) -> Column[Prediction]:
            return capitalized(
                name
            ), lambda row: load_text(scenario, name, row.stress[name]) if name in row.stress else "in use"

        def answers(label: str, show: Callable[[float], str]) -> list[Column[Prediction]]:
            def bounds(row: Prediction) -> str:
                ends = {"both": row.interval, "lower": row.interval[:1], "upper": row.interval[1:]}
                return interval_text(ends[scenario.target.bound], show)

            return [(label, lambda row: show(row.estimate)), (header, bounds)]

        where = [stress(name) for name in scenario.stress_names]
        failed: Column[Prediction] = ("Failed", lambda row: shown(row.quantile, percent, 6))
        lives = answers("By", lambda time: time_text(scenario, float(f"{time:.3g}")))
        yield table_of("percentiles", "Percentiles", [row for row in rows if row.quantile], [*where, failed, *lives])
        time: Column[Prediction] = ("Time", lambda row: shown(row.time, lambda value: time_text(scenario, value, 6)))
        columns = [*where, time, *answers("Reliability", reliability_text)]
        yield table_of("reliabilities", "Reliabilities", [row for row in rows if row.time], columns)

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
        if model.scale and model.time_power:
            parts = [path_form_text(model.scale, model.time_power)]
        for name in self.scenario.stress_names:
            relationship = catalog.load(catalog.RELATIONSHIPS, model.relationships[name]).label
            parts.append(f"{relationship} quadratic" if model.degrees[name] > 1 else relationship)
        if model.shape_varies:
            parts.append("varying shape")
        text = ", ".join(parts)
        return f"{text} (shown)" if model.chosen else text


VIEW = FitView
