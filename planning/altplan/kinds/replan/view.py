"""What is shown of `replan`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from altplan.figures import figure
from altplan.kinds.replan.result import ReplanResult
from altplan.present.cells import Column, Table, table_of
from altplan.present.handover import handover_table
from altplan.present.pictures import Picture, canvas, fit, paths, plan, precision, profiles, proof
from altplan.present.pictures.canvas import BLUE, INK
from altplan.present.tables import (
    STANDARD_ERROR,
    fit_tables,
    plan_table,
)
from altplan.present.view import View
from altplan.results import Metrics
from altplan.wording import (
    bounds_text,
    estimate_text,
    interval_label,
    percent,
    target_label,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ReplanView(View[ReplanResult]):
    label = "Re-plan"
    leading = ("plan", "progress", "changes")

    def tables(self) -> Iterator[Table]:
        scenario, result, moments = self.scenario, self.result, self._moments()
        if result.has("plan"):
            yield plan_table(scenario, result.plan, "New units")
        columns: list[Column[Metrics]] = [STANDARD_ERROR, ("Interval", self._interval_text)]
        yield table_of("progress", "Precision", list(moments.values()), columns).with_row_names("When", list(moments))
        yield Table("changes", "What changed, and why", ["Change"], [[change] for change in result.changes])
        if result.has("posterior"):
            yield Table("posterior", "The planning values, updated by the data", ["What", "Value"], self._beliefs())
        if result.has("fit"):
            yield from fit_tables(scenario, result.fit)
            yield handover_table(result.planning_values, result.engineering_values, scenario.response)

    def pictures(self) -> Iterator[Picture]:
        scenario, result = self.scenario, self.result
        model = result.fit if result.has("fit") else None
        if self._moments():
            caption = f"The {interval_label(scenario, 'Wald')} today, and as expected when the test ends."
            yield Picture("outlook", "How the interval will narrow", caption, self._draw_outlook)
        if model and scenario.degradation:
            yield from paths.measured(scenario, model.paths)
        elif model:
            yield from fit.probability(scenario, model)
        if result.has("plan"):
            yield from plan.timetable(scenario, result.plan)
            yield from profiles.of_plan(scenario, result.plan)
            yield from plan.settings(scenario, result.plan)
            yield from plan.life(scenario, result.life_curves, result.plan, model)
        elif model and not scenario.degradation:
            yield from profiles.of_data(scenario, model)
        if result.has("certificate"):
            yield from proof.certificate(scenario, result.certificate, result.plan)

    def _beliefs(self) -> list[list[Any]]:
        scenario, posterior = self.scenario, self.result.posterior
        interval = bounds_text(scenario, posterior.credible_interval)
        rows = [
            [f"Median of the {target_label(scenario)}", estimate_text(scenario, posterior.estimate)],
            [interval_label(scenario, "credible"), interval],
        ]
        if len(posterior.distributions) > 1:
            rows += [[f"Probability of {name}", percent(chance)] for name, chance in posterior.distributions.items()]
        for each in posterior.prior_spread:
            factor = figure(math.exp(min(1.96 * each.log_sd, 700)), 2)
            rows.append([f"Prior: {each.quantity}", f"95% within a factor of {factor} of the planning values"])
        return rows

    def _moments(self) -> dict[str, Metrics]:
        outlook = self.result.precision
        moments = {
            "Now": outlook.now,
            "At the end, with no new units": outlook.without_new_units,
            "At the end": outlook.at_end,
        }
        return {name: metrics for name, metrics in moments.items() if metrics}

    def _interval_text(self, metrics: Metrics) -> str:
        return bounds_text(self.scenario, metrics.interval)

    def _draw_outlook(self, sheet: Figure) -> None:
        axes, moments = sheet.subplots(), self._moments()
        for row, metrics in enumerate(moments.values()):
            (low, high), bound = metrics.interval, self.scenario.target.bound
            ends = [metrics.estimate if bound == "upper" else low, metrics.estimate if bound == "lower" else high]
            axes.plot(ends, [row, row], color=BLUE, lw=4, solid_capstyle="butt")
            axes.plot(metrics.estimate, row, "o", color="white", mec=INK, ms=7)
            text = self._interval_text(metrics)
            axes.annotate(text, (metrics.estimate, row), (0, 9), textcoords="offset points", ha="center")
        canvas.name_rows(axes, list(moments))
        precision.target_axis(self.scenario, axes)


VIEW = ReplanView
