"""The tables that results of several kinds have: a plan, its precision, and a fitted model."""

from collections.abc import Callable, Iterator
from functools import partial

from altplan.present.cells import (
    Column,
    Item,
    Table,
    count_text,
    interval_text,
    life_text,
    plan_text,
    share_text,
    shown,
    table_of,
    with_error,
    with_share_error,
)
from altplan.present.paths import checks_table, path_tables
from altplan.present.rows import is_unaged
from altplan.request import Scenario
from altplan.results import FittedModel, Metrics, Plan
from altplan.results.advice import Guard, HardCase
from altplan.results.fit import DataGroup, Parameter
from altplan.results.plan import PlanRow
from altplan.wording import (
    bounds_text,
    capitalized,
    chance_text,
    distribution_label,
    error_label,
    estimate_text,
    figure,
    interval_label,
    load_text,
    percent,
    setting_text,
    signed_percent,
    target_label,
    time_text,
)

STANDARD_ERROR: Column[Metrics] = ("Standard error", lambda metrics: figure(metrics.standard_error))
RMSE: Column[Metrics] = ("RMSE", lambda metrics: with_error(metrics.rmse, metrics.rmse_standard_error))
NO_ESTIMATE: Column[Metrics] = ("No estimate", lambda metrics: shown(metrics.unfit_share, percent))
MEASURES: list[Column[Metrics]] = [
    STANDARD_ERROR,
    ("Efficiency", lambda metrics: shown(metrics.efficiency, percent, 3)),
    ("Chance of passing", lambda metrics: shown(metrics.pass_probability, chance_text)),
    ("Systematic error", lambda metrics: shown(metrics.systematic_error, signed_percent)),
    RMSE,
    ("Bias", lambda metrics: shown(metrics.bias, figure, 2)),
    ("Coverage", lambda metrics: shown(metrics.coverage, percent, 3)),
    NO_ESTIMATE,
]
_FAILURES: list[Column[PlanRow]] = [
    ("Failing", lambda row: share_text(row.portion.failure_probability)),
    ("Expected failures", lambda row: count_text(row.portion.expected_failures)),
]
_WEAR: list[Column[PlanRow]] = [
    ("Expected last value", lambda row: shown(row.portion.expected_value, figure)),
    ("Way to the threshold", lambda row: shown(row.portion.expected_wear, format, ",.0%")),
]


def measures(metrics_of: Callable[[Item], Metrics | None], columns: list[Column[Metrics]]) -> list[Column[Item]]:
    """Columns of metrics, for rows that each may hold some."""

    def column(header: str, read: Callable[[Metrics], str | None]) -> Column[Item]:
        return header, lambda row: shown(metrics_of(row), read)

    return [column(header, read) for header, read in columns]


def plan_table(scenario: Scenario, plan: Plan, title: str = "Plan") -> Table:
    """One row a group, or an inspection."""

    def stress(name: str) -> Column[PlanRow]:
        def level(row: PlanRow) -> str:
            return "unaged" if is_unaged(row) else load_text(scenario, name, row.group.stress[name])

        return capitalized(name), level

    def time(value: float, digits: int) -> str:
        return time_text(scenario, value, digits)

    def removals(row: PlanRow) -> str:
        return ", ".join(f"{percent(each.fraction, 3)} at {time(each.time, 5)}" for each in row.group.removals)

    def by_mode(row: PlanRow) -> str | None:
        if row.group.inspections:
            return None
        return ", ".join(f"{mode} {count_text(count)}" for mode, count in row.group.expected_failures_by_mode.items())

    acceleration: list[Column[PlanRow]] = [
        ("Acceleration", lambda row: None if is_unaged(row) else shown(row.group.acceleration_factor, figure)),
        ("Equals in use", lambda row: shown(row.time_at_use, lambda value: time(float(f"{value:.3g}"), 3))),
    ]
    columns: list[Column[PlanRow]] = [
        ("Group", lambda row: None if is_unaged(row) else str(row.number)),
        *map(stress, scenario.stress_names),
        ("Units", lambda row: shown(row.portion.units, format, ",")),
        ("Share", lambda row: shown(row.portion.share, percent, 3)),
        ("Measure at" if scenario.degradation else "Inspect at", lambda row: shown(row.inspect_at, time, 6)),
        ("Run for", lambda row: shown(row.run_for, time, 6)),
        ("Expected end", lambda row: shown(row.group.expected_duration, time, 3)),
        ("Remove survivors", removals),
        *(acceleration if scenario.stresses else []),
    ]
    notes = [f"{figure(plan.total_units, 8)} units"]
    if measurements := sum(group.measurements or 0 for group in plan.groups):
        columns += _WEAR
        notes.append(f"{figure(measurements, 8)} measurements")
    else:
        columns += [*_FAILURES, ("By mode", by_mode)]
        notes.append(f"{count_text(plan.expected_failures)} failures expected")
    if plan.cost is not None:
        notes.append(f"cost {figure(plan.cost, 8)}")
    if scenario.test.failures:
        notes.append(f"each group stops at {scenario.test.failures} failures")
    if scenario.test.readouts and not plan.groups[0].inspections:
        notes.append(f"readouts at {', '.join(figure(time, 6) for time in scenario.test.readouts)}")
    return table_of("plan", title, plan.rows(), columns, "; ".join(notes) + ".")


def metrics_table(
    scenario: Scenario, metrics: Metrics, criterion: str | None = None, proof: str | None = None
) -> Table:
    interval, bounds = interval_label(scenario), partial(bounds_text, scenario)

    lines = {
        capitalized(target_label(scenario)): estimate_text(scenario, metrics.estimate),
        f"{interval} ({'credible' if metrics.credible_interval else 'Wald'})": bounds(metrics.interval),
        f"{interval} (likelihood ratio)": shown(metrics.likelihood_ratio_interval, bounds),
        f"Standard error of {error_label(scenario)}": figure(metrics.standard_error, 4),
        "Upper over lower bound": shown(metrics.bounds_ratio, figure),
        "Largest standard error in the ranges": shown(metrics.worst_standard_error, figure, 4),
        "Worst ratio to the locally optimal plan": shown(metrics.worst_ratio, figure, 4),
        "Worst case": shown(metrics.worst_case, lambda life: life_text(scenario, life)),
        "Determinant": shown(metrics.determinant, figure, 5) if criterion == "determinant" else None,
        "Space-filling blend": shown(metrics.space_filling, figure, 4),
        "Exact variance": with_error(metrics.exact_variance, metrics.exact_variance_standard_error),
        "Exact over large-sample variance": shown(metrics.exact_over_large_sample, figure),
        "Efficiency against the unconstrained optimum": shown(metrics.efficiency, percent, 4),
        "Systematic error from the known acceleration": shown(metrics.systematic_error, signed_percent),
        "Chance of passing": shown(metrics.pass_probability, chance_text),
        "Least chance of passing in the ranges": shown(metrics.worst_pass_probability, chance_text),
        "Simulated chance of passing": with_share_error(
            metrics.simulated_pass_probability, metrics.simulated_pass_probability_standard_error
        ),
        "Simulated chance of passing a product that only just misses": with_share_error(
            metrics.false_pass_probability, metrics.false_pass_probability_standard_error
        ),
        "Proof of optimality": proof,
        "Simulated tests": shown(metrics.replicates, format, ","),
        "Simulated error (RMSE)": with_error(metrics.rmse, metrics.rmse_standard_error),
        "Worst simulated error in the ranges": with_error(metrics.worst_rmse, metrics.worst_rmse_standard_error),
        "Simulated error over the prior": with_error(metrics.average_rmse, metrics.average_rmse_standard_error),
        "Simulated bias": with_error(metrics.bias, metrics.bias_standard_error),
        f"Coverage of the {interval}": with_share_error(metrics.coverage, metrics.coverage_standard_error),
        "Tests with no estimate": with_share_error(metrics.unfit_share, metrics.unfit_share_standard_error),
    }
    return Table("metrics", "Precision", ["Measure", "Value"], [[name, text] for name, text in lines.items() if text])


def guard_text(guard: Guard) -> str:
    outcome = "is kept under" if guard.holds else "could not be kept under"
    return (
        f"The optimum gives no estimate in {percent(guard.optimum_unfit_share)} of tests. That "
        f"{outcome} {percent(guard.max_unfit_share)}, at {percent(guard.efficiency, 3)} of its efficiency."
    )


def guard_table(scenario: Scenario, guard: Guard) -> Table:
    """The optimum that the plan stands in for."""
    rows = [[plan_text(scenario, guard.optimum.groups)]]
    return Table("guard", "The optimum, before the guard", ["Plan"], rows, guard_text(guard))


def hard_case_table(scenario: Scenario, case: HardCase) -> Table:
    columns: list[Column[HardCase]] = [
        ("Planning values", lambda row: life_text(scenario, row.life)),
        ("Standard error", lambda row: figure(row.standard_error)),
        ("RMSE", lambda row: with_error(row.rmse, row.rmse_standard_error)),
        ("Coverage", lambda row: shown(row.coverage, percent, 3)),
        ("No estimate", lambda row: percent(row.unfit_share)),
    ]
    note = f"From {case.replicates:,} simulated tests."
    return table_of("hard_case", "Under the hardest planning values", [case], columns, note)


def fit_tables(scenario: Scenario, fit: FittedModel) -> Iterator[Table]:
    """The estimates, the data, and the checks of the model."""
    if "paths" in fit:
        yield from path_tables(scenario, fit)
        return

    def name(parameter: Parameter) -> str:
        return f"{parameter.name} (activation energy, eV)" if parameter in fit.activation_energies else parameter.name

    is_posterior = fit.parameters[0].likelihood_ratio_interval is None
    estimates: list[Column[Parameter]] = [
        ("Parameter", name),
        ("Estimate", lambda row: figure(row.estimate, 5)),
        ("Standard error", lambda row: figure(row.standard_error)),
        ("Credible interval" if is_posterior else "Wald interval", lambda row: interval_text(row.interval)),
        ("Likelihood-ratio interval", lambda row: shown(row.likelihood_ratio_interval, interval_text)),
    ]
    title = f"Fitted model: {distribution_label(fit.distribution)}"
    note = f"Log-likelihood {fit.log_likelihood:,.3f}; AIC {fit.aic:,.2f}."
    if is_posterior:
        note = "Estimates are posterior medians, and standard errors are posterior standard deviations."
    for stress, held in fit.acceleration.items():
        [key] = held.keys() - {"known"}
        note += f" Held fixed for {stress}: {key.replace('_', ' ')} {figure(held[key], 5)}."
    yield table_of("parameters", title, fit.parameters, estimates, note)

    counts: list[Column[DataGroup]] = [
        ("Stress", lambda row: setting_text(scenario, row.stress)),
        ("Units", lambda row: figure(row.units, 9)),
        ("Failures", lambda row: figure(row.failures, 9)),
        ("Acceleration factor", lambda row: shown(row.acceleration_factor, figure)),
        ("Its interval", lambda row: shown(row.acceleration_interval, interval_text)),
    ]
    yield table_of("groups", "Data", fit.groups, counts)

    tests = {"Common shape": fit.tests.common_shape, "Lack of fit": fit.tests.lack_of_fit}
    yield checks_table(tests)
