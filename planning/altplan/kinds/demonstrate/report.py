"""The order of a demonstration's report: requirement, assumptions, acceleration factors, test, verdict."""

from collections.abc import Sequence
from typing import NamedTuple

from altplan.figures import counted, figure, percent
from altplan.kinds.demonstrate.result import DemonstrateResult
from altplan.kinds.demonstrate.sentences import claim_text, rule_text
from altplan.present.cells import Column, Table, list_of, table_of
from altplan.present.inputs import inputs_table
from altplan.present.pictures import Picture
from altplan.present.use import phases_table
from altplan.present.view import Section
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.wording import capitalized, setting_text, time_text

_OF_THE_VERDICT = ("verdict", "chances", "more_testing", "departures")
_FORMULAS = {
    "arrhenius": "exp[(Ea / k) (1 / T in use − 1 / T in test)], with T in kelvin and k = 8.617 × 10⁻⁵ eV/K",
    "power": "(level in test / level in use)ⁿ",
}
_AS_GIVEN = (
    "The distribution, its shape and the acceleration are taken as given, and the test does not check them. "
    "A life that is stated here is not taken as shown."
)
_NO_STANDARD = "This is a statistical demonstration under these assumptions. It claims conformity with no standard."


class _Run(NamedTuple):
    stress: Json
    factor: float
    duration: float


def sections(
    scenario: Scenario, result: DemonstrateResult, tables: Sequence[Table], pictures: Sequence[Picture]
) -> list[Section]:
    """`tables` and `pictures` are the view's, of the plan or of the verdict."""
    found = result.demonstration
    assumed = inputs_table(scenario.model_copy(update={"test": type(scenario.test)()})).rows
    given = {name: text for name, text in assumed if name != "To estimate"}
    test = [table for table in tables if table.name not in _OF_THE_VERDICT]
    if result.has("plan"):
        runs = [_Run(each.stress, each.acceleration_factor or 1, each.duration or 0) for each in result.plan.groups]
        limits = {name: text for name, text in inputs_table(scenario).rows if [name, text] not in assumed}
        test.insert(1, list_of("limits", "Given for the test", limits))
        ran, verdict = "", f"None yet: this is a plan. The test is passed with {rule_text(found.allowed_failures)}."
        if found.allowed_failures:
            verdict += f" To judge it by that rule, give allowed_failures: {found.allowed_failures} with its data."
    else:
        runs = [_Run(lot.stress, lot.acceleration_factor, lot.duration) for lot in found.lots]
        ran, verdict = f"{counted(found.units, 'unit')} ran, and {found.failures or 'none'} failed.", ""
    return [
        Section("Requirement", tables=[_requirement_table(scenario)]),
        Section(
            "Assumptions",
            tables=[list_of("assumed", "Assumptions", given)],
            points=[_AS_GIVEN, *result.assumptions, _NO_STANDARD],
        ),
        _factors(scenario, result, runs),
        Section("Test", ran, test),
        Section("Verdict", verdict, [table for table in tables if table.name in _OF_THE_VERDICT], pictures),
    ]


def _requirement_table(scenario: Scenario) -> Table:
    assert scenario.requirement
    if scenario.phases:
        use = f"The {'mission' if scenario.mission else 'fleet'} below"
    else:
        use = capitalized(setting_text(scenario, scenario.use_settings[0])) if scenario.stresses else "As in the test"
    lines = {
        "To show": capitalized(claim_text(scenario)),
        "Confidence": f"{percent(scenario.requirement.confidence, 6)}, one-sided",
        "Conditions of use": use,
    }
    return list_of("requirement", "Requirement", lines)


def _factors(scenario: Scenario, result: DemonstrateResult, runs: list[_Run]) -> Section:
    title = "Acceleration factors"
    if not scenario.stresses:
        return Section(title, "None: the test is under the conditions of use.")
    longest = {setting_text(scenario, run.stress): run for run in sorted(runs, key=lambda run: run.duration)}
    columns: list[Column[_Run]] = [
        ("Stress", lambda run: setting_text(scenario, run.stress)),
        ("Factor", lambda run: figure(run.factor, 4)),
        ("Time on test", lambda run: time_text(scenario, run.duration, 6)),
        ("Equals in use", lambda run: time_text(scenario, float(f"{run.factor * run.duration:.4g}"), 4)),
    ]
    notes = ["A factor is the life in use over the life under test."]
    if not (scenario.phases or scenario.lifetime.interactions):
        plain = [each for each in scenario.stresses if each.degree == 1 and each.relationship in _FORMULAS]
        notes += [f"That of {each.name} is {_FORMULAS[each.relationship]}." for each in plain]
    if scenario.lifetime.belief != "point":
        notes.append("These are at the middle of any ranges or priors.")
    tables = [
        table_of("factors", title, sorted(longest.values(), key=lambda run: run.factor), columns, " ".join(notes))
    ]
    return Section(title, tables=tables + ([phases_table(scenario, result.phases)] if result.has("phases") else []))
