"""The tables of a result. The terminal, the page, the report and notebooks all show these."""

from collections.abc import Iterator

from altplan.present.cells import (
    Column,
    Table,
    interval_text,
    metrics_table,
    plan_table,
    plan_text,
    table_of,
    with_error,
)
from altplan.request import Scenario, parse_scenario
from altplan.rounds import Json
from altplan.wording import distribution_label, estimate_text, figure, percent, setting_text, value_label


def tables(result: Json) -> list[Table]:
    """In reading order: the plan first."""
    scenario = parse_scenario(result["scenario"])
    found = (
        [plan_table(scenario, result["plan"], title="New units" if result["kind"] == "replan" else "Plan")]
        if "plan" in result
        else []
    )
    found += [metrics_table(scenario, result)] if result.get("metrics") and result["kind"] != "replan" else []
    found += [
        table
        for part in (_checks, _size, _comparison, _sensitivity, _front, _progress, _fit)
        for table in part(scenario, result)
    ]
    return [table for table in found if table.rows]


_MEASURES: list[Column] = [
    ("Standard error", lambda row: figure(row["metrics"]["standard_error"])),
    ("Efficiency", lambda row: percent(row["metrics"]["efficiency"], 3)),
    ("RMSE", lambda row: with_error(row["metrics"], "rmse")),
    ("Bias", lambda row: figure(row["metrics"]["bias"], 2)),
    ("Coverage", lambda row: percent(row["metrics"]["coverage"], 3)),
    ("No estimate", lambda row: percent(row["metrics"]["unfit_share"])),
]


def _text(header: str, key: str) -> Column:
    return header, lambda row: str(row[key])


def _number(header: str, key: str, digits: int = 3) -> Column:
    return header, lambda row: None if row[key] is None else figure(row[key], digits)


def _checks(scenario: Scenario, result: Json) -> Iterator[Table]:
    if check := result.get("check"):
        note = f"The locally optimal plan is for the middle values: {plan_text(scenario, check['local_plan'])}."
        yield table_of(
            "check",
            "Monte Carlo check",
            check["rows"],
            [_text("Truth", "truth"), _text("Plan", "plan"), *_MEASURES],
            note,
        )
    columns: list[Column] = [
        _text("Neighbour", "name"),
        ("Plan", lambda row: plan_text(scenario, row["plan"])),
        _number("RMSE", "rmse", 4),
        ("Against the best", lambda row: with_error(row, "difference")),
        ("Beyond noise", lambda row: "yes" if row["beyond_noise"] else "no"),
    ]
    yield table_of("neighbours", "Practical neighbours", result.get("neighbours", []), columns)


def _size(scenario: Scenario, result: Json) -> Iterator[Table]:
    if block := result.get("equivalence"):
        rows = [
            block["baseline"] | {"name": "baseline"},
            *([result | {"name": "this plan"}] if block["exists"] else []),
        ]
        columns: list[Column] = [
            _text("Test", "name"),
            ("Plan", lambda row: plan_text(scenario, row["plan"])),
            ("Units", lambda row: figure(row["plan"]["total_units"], 8)),
            ("Duration", lambda row: figure(row["plan"]["duration"], 5)),
            *(column for column in _MEASURES if column[0] in ("Standard error", "RMSE", "No estimate")),
        ]
        note = f"Ratio of the simulated errors: {with_error(block, 'rmse_ratio')}." if "rmse_ratio" in block else ""
        yield table_of("equivalence", "Against the baseline", rows, columns, note)
    columns = [
        _number(result.get("minimize", "").capitalize(), "size", 7),
        _number("Standard error", "standard_error"),
        _number("Upper over lower bound", "bounds_ratio"),
    ]
    yield table_of("curve", "Precision against size", result.get("curve", []), columns)


def _comparison(scenario: Scenario, result: Json) -> Iterator[Table]:
    if result["kind"] != "compare":
        return
    columns: list[Column] = [
        _text("Name", "name"),
        ("Plan", lambda row: plan_text(scenario, row["plan"])),
        ("Least efficiency", lambda row: percent(row["least_efficiency"], 3) if row["least_efficiency"] else None),
    ]
    yield table_of("plans", "Plans", result["plans"], columns)
    fitted = len({row["fitted"] for row in result["table"]}) > 1 or len(result["truths"]) > 1
    columns = [
        *[_text("Truth", "truth")] * (len(result["truths"]) > 1),
        _text("Plan", "plan"),
        *[_text("Fitted", "fitted")] * fitted,
        _number("Units", "units", 8),
        _number("Cost", "cost", 8),
        *_MEASURES,
        ("RMSE over the best plan's", lambda row: figure(row["against_best"]["rmse_ratio"])),
        _text("Note", "reason"),
    ]
    yield table_of(
        "comparison", "Comparison", result["table"], columns, "Efficiency is against the best plan for that truth."
    )


def _sensitivity(scenario: Scenario, result: Json) -> Iterator[Table]:
    if result["kind"] != "sensitivity":
        return
    columns: list[Column] = [
        ("Value", lambda row: value_label(scenario, row["value"])),
        ("Efficiency lost", lambda row: percent(round(row["efficiency_lost"], 4))),
        ("Standard error", lambda row: interval_text(row["standard_errors"])),
        ("Largest bias", lambda row: percent(row["largest_relative_bias"])),
    ]
    yield table_of("ranking", "Which value matters most", result["ranking"], columns)
    columns = [
        (
            "Moved",
            lambda row: ", ".join(
                f"{value_label(scenario, name)} {change:+g}%" for name, change in row["changes"].items()
            ),
        ),
        ("Best plan then", lambda row: plan_text(scenario, row["plan"])),
        ("Its standard error", lambda row: figure(row["metrics"]["standard_error"])),
        ("Kept plan's", lambda row: figure(row["kept_metrics"]["standard_error"])),
        ("Efficiency kept", lambda row: percent(row["efficiency"], 3)),
        ("Bias", lambda row: percent(row["relative_bias"])),
        _text("Note", "reason"),
    ]
    note = "Bias is the target under the given values, against the target under the moved ones."
    yield table_of("cells", "Moved planning values", result["table"], columns, note)


def _front(scenario: Scenario, result: Json) -> Iterator[Table]:
    def removals(row: Json) -> str:
        return ", ".join(
            f"{percent(r['fraction'])} at {figure(r['time'])}" for r in row["plan"]["groups"][0]["removals"]
        )

    columns: list[Column] = [
        _number(result.get("against", "").capitalize(), "resource", 4),
        _MEASURES[0],
        ("Largest in the ranges", lambda row: figure(row["metrics"]["worst_standard_error"])),
        (
            "Determinant",
            lambda row: figure(row["metrics"]["determinant"]) if result["criterion"] == "determinant" else None,
        ),
        ("Plan", lambda row: plan_text(scenario, row["plan"])),
        ("Remove survivors", removals),
    ]
    yield table_of("front", "Trade-off front", result.get("front", []), columns)


def _progress(scenario: Scenario, result: Json) -> Iterator[Table]:
    names = {"now": "Now", "without_new_units": "At the end, with no new units", "at_end": "At the end"}
    rows = [
        {"name": name, "metrics": own} for key, name in names.items() if (own := result.get("precision", {}).get(key))
    ]
    columns: list[Column] = [
        _text("When", "name"),
        _MEASURES[0],
        ("Interval", lambda row: interval_text(row["metrics"]["interval"], lambda end: estimate_text(scenario, end))),
    ]
    yield table_of("progress", "Precision", rows, columns)
    yield table_of("changes", "What changed, and why", result.get("changes", []), [("Change", str)])


def _fit(scenario: Scenario, result: Json) -> Iterator[Table]:
    if not (fit := result.get("fit")):
        return
    energies = [row["name"] for row in fit["activation_energies"]]
    columns: list[Column] = [
        ("Parameter", lambda row: row["name"] + " (activation energy, eV)" * (row["name"] in energies)),
        _number("Estimate", "estimate", 5),
        _number("Standard error", "standard_error"),
        ("Wald interval", lambda row: interval_text(row["interval"])),
        ("Likelihood-ratio interval", lambda row: interval_text(row["likelihood_ratio_interval"])),
    ]
    note = f"Log-likelihood {fit['log_likelihood']:,.3f}; AIC {fit['aic']:,.2f}."
    yield table_of(
        "parameters", f"Fitted model: {distribution_label(fit['distribution'])}", fit["parameters"], columns, note
    )
    columns = [
        ("Stress", lambda row: setting_text(scenario, row["stress"])),
        _number("Units", "units", 9),
        _number("Failures", "failures", 9),
        _number("Acceleration factor", "acceleration_factor"),
        ("Its interval", lambda row: interval_text(row["acceleration_interval"])),
    ]
    yield table_of("groups", "Data", fit["groups"], columns)
    tests = [test | {"name": name.replace("_", " ").capitalize()} for name, test in sorted(fit["tests"].items())]
    columns = [
        _text("Test", "name"),
        _number("Chi-square", "statistic"),
        _text("Degrees of freedom", "degrees_of_freedom"),
        _number("p", "p_value", 2),
        _text("Not made, since", "reason"),
    ]
    yield table_of("tests", "Checks of the model", tests, columns)

    def model(row: Json) -> str:
        forms = [
            row["relationships"][name] + " quadratic" * (row["degrees"][name] > 1) for name in scenario.stress_names
        ]
        return (
            ", ".join([distribution_label(row["distribution"]), *forms, *["varying shape"] * row["shape_varies"]])
            + " (shown)" * row["chosen"]
        )

    columns = [
        ("Model", model),
        ("AIC", lambda row: f"{row['aic']:,.2f}"),
        ("Above the best", lambda row: f"{row['aic_difference']:,.2f}"),
        ("Target", lambda row: estimate_text(scenario, row["metrics"]["estimate"])),
        _text("Note", "reason"),
    ]
    if len(result.get("ranking", [])) > 1:
        yield table_of("models", "Candidate models", result["ranking"], columns)
