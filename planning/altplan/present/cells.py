"""Tables as plain text cells, and the two that most results have: the plan and its precision."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from altplan.request import Life, Scenario
from altplan.request.base import path_name
from altplan.rounds import Json
from altplan.wording import (
    capitalized,
    distribution_label,
    error_label,
    estimate_text,
    figure,
    load_text,
    percent,
    setting_text,
    target_label,
    time_text,
    value_label,
    value_text,
)

Column = tuple[str, Callable[[Any], str | None]]
"""A header, and the cell of an item. A cell that raises KeyError is empty; a column of empty cells is left out."""


@dataclass(frozen=True)
class Table:
    name: str
    """Stays the same from result to result."""
    title: str
    headers: list[str]
    rows: list[list[str]]
    note: str = ""

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds short figures, which line up on the right."""
        return [
            all(not cell or (len(cell) <= 24 and cell.lstrip("-")[:1].isdigit()) for cell in column)
            for column in zip(*self.rows, strict=True)
        ]


def table_of(name: str, title: str, items: Sequence[Any], columns: Sequence[Column], note: str = "") -> Table:
    def cell(read: Callable[[Any], str | None], item: Any) -> str:
        try:
            return read(item) or ""
        except KeyError:
            return ""

    filled = [(header, cells) for header, read in columns if any(cells := [cell(read, item) for item in items])]
    rows = [list(row) for row in zip(*(cells for _, cells in filled), strict=True)]
    return Table(name, title, [header for header, _ in filled], rows, note)


def count_text(expected: float) -> str:
    return f"{expected:,.1f}" if expected >= 1 else figure(expected, 2)


def share_text(share: float) -> str:
    """To one decimal, so that a column lines up, unless that would hide how near it is to none or all."""
    return f"{share:.1%}" if 0.01 <= share <= 0.999 else percent(share)


def plan_table(scenario: Scenario, plan: Json, name: str = "plan", title: str = "Plan") -> Table:
    """One row a group, or an inspection."""
    rows = [
        group | inspection | {"number": number}
        for number, group in enumerate(plan["groups"], 1)
        for inspection in group.get("inspections", [{}])
    ]

    def stress(name: str) -> Column:
        return capitalized(name), lambda row: load_text(scenario, name, row["stress"][name])

    def removals(row: Json) -> str:
        return ", ".join(
            f"{percent(each['fraction'], 3)} at {time_text(scenario, each['time'], 5)}" for each in row["removals"]
        )

    columns: list[Column] = [
        ("Group", lambda row: str(row["number"])),
        *map(stress, scenario.stress_names),
        ("Units", lambda row: f"{row['units']:,}"),
        ("Share", lambda row: percent(row["share"], 3)),
        ("Inspect at", lambda row: time_text(scenario, row["time"], 6)),
        ("Run for", lambda row: None if "time" in row else time_text(scenario, row["duration"], 6)),
        ("Expected end", lambda row: time_text(scenario, row["expected_duration"])),
        ("Remove survivors", removals),
        ("Failing", lambda row: share_text(row["failure_probability"])),
        ("Expected failures", lambda row: count_text(row["expected_failures"])),
        (
            "By mode",
            lambda row: (
                None
                if "time" in row
                else ", ".join(f"{k} {count_text(v)}" for k, v in row["expected_failures_by_mode"].items())
            ),
        ),
    ]
    notes = [f"{figure(plan['total_units'], 8)} units", f"{count_text(plan['expected_failures'])} failures expected"]
    notes += [f"cost {figure(plan['cost'], 8)}"] if "cost" in plan else []
    notes += [f"each group stops at {scenario.test.failures} failures"] if scenario.test.failures else []
    notes += (
        [f"readouts at {', '.join(figure(t, 6) for t in scenario.test.readouts)}"] if scenario.test.readouts else []
    )
    return table_of(name, title, rows, columns, "; ".join(notes) + ".")


def plan_text(scenario: Scenario, plan: Json) -> str:
    """A plan in one cell."""

    def amount(group: Json) -> str:
        if "inspections" in group:
            return " + ".join(
                f"{each.get('units', '')} (at {figure(each['time'], 5)})" for each in group["inspections"]
            )
        return f"{group['units']:,}" if "units" in group else percent(group["share"], 3)

    texts = [f"{amount(group)} at {setting_text(scenario, group['stress'])}" for group in plan["groups"]]
    return "; ".join(texts[:6]) + (f"; and {len(texts) - 6} more" if len(texts) > 6 else "")


def life_text(scenario: Scenario, life: Json) -> str:
    """One set of planning values."""
    own = Life.model_validate(life)
    values = [(path_name(path), value) for path, value in own.values() if isinstance(value, float)]
    texts = [f"{value_label(scenario, name)} {value_text(name, value)}" for name, value in values]
    return ", ".join([*map(distribution_label, own.distributions), *texts])


def with_error(metrics: Json, key: str, show: Callable[[float], str] = figure) -> str:
    error = metrics.get(f"{key}_standard_error")
    if error and show is figure and error >= 1e-6:  # both to the error's second digit
        decimals = max(1 - math.floor(math.log10(error)), 0)
        return f"{metrics[key]:z,.{decimals}f} ± {error:,.{decimals}f}"
    return show(metrics[key]) + (f" ± {percent(error, 1) if show is not figure else figure(error, 2)}" if error else "")


def interval_text(ends: Sequence[float | None], show: Callable[[float], str] = figure) -> str:
    return " to ".join("open" if end is None else show(end) for end in ends)


def metrics_table(scenario: Scenario, result: Json) -> Table:
    level = percent(scenario.target.confidence, 4)

    def estimate(value: float) -> str:
        return estimate_text(scenario, value)

    def share(value: float) -> str:
        return percent(value, 3)

    def proof(_: Json) -> str:
        if "no_certificate" in result:
            return str(result["no_certificate"])
        floor = int(result["certificate"]["efficiency_at_least"] * 1e4 + 1e-6) / 1e4
        return f"at least {percent(floor, 4)} efficient before rounding ({result['certificate']['method']})"

    lines: list[Column] = [
        (capitalized(target_label(scenario)), lambda m: estimate(m["estimate"])),
        (f"{level} interval (Wald)", lambda m: interval_text(m["interval"], estimate)),
        (f"{level} interval (likelihood ratio)", lambda m: interval_text(m["likelihood_ratio_interval"], estimate)),
        (f"Standard error of {error_label(scenario)}", lambda m: figure(m["standard_error"], 4)),
        ("Upper over lower bound", lambda m: figure(m["bounds_ratio"])),
        ("Largest standard error in the ranges", lambda m: figure(m["worst_standard_error"], 4)),
        ("Worst ratio to the locally optimal plan", lambda m: figure(m["worst_ratio"], 4)),
        ("Worst case", lambda m: life_text(scenario, m["worst_case"])),
        ("Determinant", lambda m: figure(m["determinant"], 5) if result.get("criterion") == "determinant" else None),
        ("Space-filling blend", lambda m: figure(m["space_filling"], 4)),
        ("Exact variance", lambda m: with_error(m, "exact_variance")),
        ("Exact over large-sample variance", lambda m: figure(m["exact_over_large_sample"])),
        ("Efficiency against the unconstrained optimum", lambda m: percent(m["efficiency"], 4)),
        ("Proof of optimality", proof),
        ("Simulated tests", lambda m: f"{m['replicates']:,}"),
        ("Simulated error (RMSE)", lambda m: with_error(m, "rmse")),
        ("Worst simulated error in the ranges", lambda m: with_error(m, "worst_rmse")),
        ("Simulated error over the prior", lambda m: with_error(m, "average_rmse")),
        ("Simulated bias", lambda m: with_error(m, "bias")),
        (f"Coverage of the {level} interval", lambda m: with_error(m, "coverage", share)),
        ("Tests with no estimate", lambda m: with_error(m, "unfit_share", share)),
    ]
    wide = table_of("", "", [result["metrics"]], lines)
    return Table("metrics", "Precision", ["Measure", "Value"], [list(pair) for pair in _pairs(wide)])


def _pairs(table: Table) -> Iterator[tuple[str, str]]:
    return zip(table.headers, table.rows[0] if table.rows else [], strict=True)
