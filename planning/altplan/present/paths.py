"""The tables of a fit to degradation."""

from collections.abc import Iterator

from altplan.present.cells import Column, Table, interval_text, shown, table_of
from altplan.request import Scenario
from altplan.results import FittedModel
from altplan.results.fit import ModelTest, Parameter
from altplan.results.paths import PathSetting
from altplan.wording import figure, path_form_text, scale_label, setting_text, time_text, value_label


def path_tables(scenario: Scenario, fit: FittedModel) -> Iterator[Table]:
    """The estimates, the data, and the checks of the model."""
    block, paths = fit.degradation, fit.paths

    def name(parameter: Parameter) -> str:
        if parameter.name not in block["acceleration"]:
            return value_label(scenario, parameter.name)
        [key] = block["acceleration"][parameter.name]
        return f"{parameter.name} ({'activation energy, eV' if key == 'activation_energy' else key})"

    def ends(interval: list[float | None]) -> str:
        return interval_text(interval, lambda end: figure(end, 4))

    estimates: list[Column[Parameter]] = [
        ("Parameter", name),
        ("Estimate", lambda row: figure(row.estimate, 5)),
        ("Standard error", lambda row: figure(row.standard_error)),
        ("Wald interval", lambda row: ends(row.interval)),
        ("Likelihood-ratio interval", lambda row: shown(row.likelihood_ratio_interval, ends)),
    ]
    note = f"Log-likelihood {fit.log_likelihood:,.3f}; AIC {fit.aic:,.2f}."
    if block["scale"] != "linear":
        note += f" The rate and the deviations are on the {scale_label(block['scale'])} scale."
    if paths.variances_at_zero:
        note += f" Estimated as 0: {', '.join(value_label(scenario, key) for key in paths.variances_at_zero)}."
    for stress, held in fit.acceleration.items():
        [key] = held.keys() - {"known"}
        note += f" Held fixed for {stress}: {key.replace('_', ' ')} {figure(held[key], 5)}."
    title = f"Fitted paths: {path_form_text(block['scale'], block['time_power'])}"
    yield table_of("parameters", title, fit.parameters, estimates, note)

    counts: list[Column[PathSetting]] = [
        ("Stress", lambda row: setting_text(scenario, row.stress)),
        ("Units", lambda row: figure(row.units, 9)),
        ("Readings", lambda row: figure(row.readings, 9)),
        ("Last reading", lambda row: time_text(scenario, row.last_time, 6)),
        ("Past the threshold", lambda row: figure(row.crossed, 9)),
        ("Acceleration of life", lambda row: figure(row.acceleration_factor)),
        ("Its interval", lambda row: interval_text(row.acceleration_interval)),
    ]
    others = fit.units - sum(row.units for row in paths.settings)
    note = f"Units that are unaged, or at a setting not shown: {others:,}." if others else ""
    yield table_of("groups", "Data", paths.settings, counts, note)

    tests = {"Common scatter": fit.tests.common_shape, "Lack of fit": fit.tests.lack_of_fit}
    yield checks_table(tests)


def checks_table(tests: dict[str, ModelTest]) -> Table:
    verdicts: list[Column[ModelTest]] = [
        ("Chi-square", lambda test: shown(test.statistic, figure)),
        ("Degrees of freedom", lambda test: shown(test.degrees_of_freedom, str)),
        ("p", lambda test: shown(test.p_value, figure, 2)),
        ("Not made, since", lambda test: test.reason),
    ]
    return table_of("tests", "Checks of the model", list(tests.values()), verdicts).with_row_names("Test", list(tests))
