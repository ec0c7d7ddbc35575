"""The tables and pictures of a planned pass-or-fail test."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from altplan.kinds.demonstrate.result import DemonstrateResult, Demonstration, Departure, Option, PassMetrics
from altplan.kinds.demonstrate.sentences import claim_text, departure_label, rule_text
from altplan.present.cells import Column, Table, life_text, share_text, shown, table_of
from altplan.present.pictures import Picture, canvas
from altplan.present.tables import plan_table
from altplan.request import Scenario
from altplan.wording import capitalized, figure, percent, signed_percent, target_label, time_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def planned_tables(scenario: Scenario, result: DemonstrateResult) -> Iterator[Table]:
    table, found = plan_table(scenario, result.plan), result.demonstration
    note = f"The test is passed with {rule_text(found.allowed_failures)}."
    if result.metrics.estimate is None:
        note += " The failures expected are those of a product that only just meets the requirement."
    yield replace(table, note=f"{table.note} {note}".strip())
    yield chances_table(scenario, found, result.metrics)
    yield _options_table(scenario, result)
    columns: list[Column[Departure]] = [
        ("Assumed value", lambda row: capitalized(departure_label(scenario, row.value))),
        ("Off by", lambda row: signed_percent(row.change)),
        ("True value", lambda row: shown(row.true_value, figure)),
        ("Confidence", lambda row: share_text(row.confidence)),
    ]
    note = "What a pass still shows. Each value moves alone, from the middle of any ranges or priors."
    yield table_of("departures", "If an assumption is wrong", found.departures, columns, note)


def chances_table(scenario: Scenario, found: Demonstration, metrics: PassMetrics) -> Table:
    rows = {
        "To show": capitalized(claim_text(scenario)),
        "Passed with": capitalized(rule_text(found.allowed_failures)),
        "Confidence": percent(found.confidence, 3),
        "Average confidence": shown(found.average_confidence, percent, 3),
        "Confidence is least under": shown(found.worst_case, lambda life: life_text(scenario, life)),
        "Test time equal to the required life": time_text(scenario, found.one_life, 5),
        "Chance of passing": shown(metrics.pass_probability, percent, 3),
        "Least chance of passing": shown(metrics.worst_pass_probability, percent, 3),
        "Life needed to pass 9 times in 10": f"{figure(found.margin_to_pass)} times the required",
    }
    return Table("chances", "What the test shows", ["Measure", "Value"], [[k, v] for k, v in rows.items() if v])


def _options_table(scenario: Scenario, result: DemonstrateResult) -> Table:
    found, plan = result.demonstration, result.plan

    def remark(row: Option) -> str:
        is_plan = (row.allowed_failures, row.units, row.duration) == (
            found.allowed_failures,
            plan.total_units,
            plan.duration,
        )
        return ", ".join(["the plan"] * is_plan + ["cheapest"] * (row == found.cheapest))

    chance = {"ranges": "Least chance", "prior": "Average chance"}.get(scenario.stated.belief, "Chance")
    columns: list[Column[Option]] = [
        ("Failures allowed", lambda row: f"{row.allowed_failures:,}"),
        ("Units", lambda row: f"{row.units:,}"),
        ("Run for", lambda row: time_text(scenario, row.duration, 6)),
        (f"{chance} of passing", lambda row: shown(row.pass_probability, share_text)),
        ("Cost", lambda row: shown(row.cost, figure)),
        ("Remark", remark),
    ]
    note = "Each gives the confidence required. Choose before the test starts, not once failures are seen."
    return table_of("options", "Tests that show the requirement", found.options, columns, note)


def planned_pictures(scenario: Scenario, result: DemonstrateResult) -> Iterator[Picture]:
    curve, stated = result.demonstration.curve, result.metrics.estimate
    required = curve[0].life / curve[0].margin
    assert scenario.requirement
    label = target_label(scenario.model_copy(update={"target": scenario.requirement.target}))

    def draw(sheet: Figure) -> None:
        axes = sheet.subplots()
        axes.plot([row.life for row in curve], [row.pass_probability for row in curve], color=canvas.BLUE, lw=1.8)
        axes.axvline(required, color=canvas.ORANGE, lw=1.4, label=f"Required: {figure(required)}")
        if stated is not None:
            axes.axvline(stated, color=canvas.GREY, lw=1.4, ls="--", label=f"Stated: {figure(stated)}")
        axes.set(xlabel=canvas.time_label(scenario, f"True {label}"), ylabel="Chance of passing", ylim=(0, 1.02))
        canvas.logarithmic(axes, "x")
        canvas.percents(axes.yaxis)
        canvas.legend(sheet, axes)

    caption = "Left of the required life, a pass is the customer's risk; right of it, a failure is the maker's."
    if scenario.stated.belief != "point":
        caption += " The shape and acceleration are at their middle values."
    yield Picture("passing", "Chance of passing", caption, draw)
