"""The tables of a finished pass-or-fail test."""

from collections.abc import Iterator

from altplan.kinds.demonstrate.result import Demonstration, Departure
from altplan.kinds.demonstrate.sentences import departure_label
from altplan.kinds.demonstrate.verdict_result import Lot
from altplan.kinds.demonstrate.verdict_text import confidence_text, more_testing_texts, shown_texts
from altplan.present.cells import Column, Table, life_text, list_of, share_text, shown, table_of
from altplan.request import Scenario
from altplan.wording import capitalized, figure, percent, setting_text, signed_percent, time_text, with_unit


def judged_tables(scenario: Scenario, found: Demonstration) -> Iterator[Table]:
    assert scenario.requirement
    wanted = scenario.requirement.confidence
    yield _verdict_table(scenario, found, wanted)
    yield _lots_table(scenario, found)
    if more := found.more_testing:
        note = "Each is enough by itself, if nothing fails in it."
        if more.time_on_survivors:
            note += " Survivors that were used up or damaged by their inspection cannot run on."
        if more.added_risk >= 0.001:
            note += (
                " An extension that is decided after failures is a second chance, and adds about "
                f"{figure(100 * more.added_risk, 2)} points to the {percent(1 - wanted, 4)} risk of passing a product "
                "that only just misses. Agree on it with the customer first."
            )
        rows = [[capitalized(text)] for text in more_testing_texts(scenario, more)]
        yield Table("more_testing", "More testing that would pass", ["Test"], rows, note)
    columns: list[Column[Departure]] = [
        ("Assumed value", lambda row: capitalized(departure_label(scenario, row.value))),
        ("Off by", lambda row: signed_percent(row.change)),
        ("True value", lambda row: shown(row.true_value, figure)),
        ("Confidence", lambda row: confidence_text(row.confidence, wanted)),
        ("Verdict", lambda row: _word(bool(row.passed))),
    ]
    note = "Each value moves alone, from the middle of any ranges or priors."
    yield table_of("departures", "If an assumption is wrong", found.departures, columns, note)


def _word(passed: bool) -> str:
    return "Passed" if passed else "Not passed"


def _verdict_table(scenario: Scenario, found: Demonstration, wanted: float) -> Table:
    freedom = 2 * found.failures + 2
    bounds = shown_texts(scenario, found.shown).values()
    lines = {
        "Verdict": _word(found.passed),
        **{capitalized(name): bound for name, bound in bounds},
        "Confidence that the requirement is met": confidence_text(found.confidence, wanted),
        "Average confidence over the priors": shown(found.average_confidence, confidence_text, wanted),
        "Confidence is least under": shown(found.worst_case, lambda life: life_text(scenario, life)),
    }
    if found.method == "binomial":
        lines["Method"] = f"Binomial, from {found.failures:,} failed of {found.units:,}"
        lines["Confidence by chi-square"] = confidence_text(found.chi_square_confidence, wanted)
    else:
        lines["Method"] = f"Chi-square with 2r + 2 = {freedom:,} degrees of freedom"
        lines["Summed cumulative hazard, at the required life"] = figure(found.hazard, 5)
        lines["Needed to pass: half of chi-square"] = figure(found.needed_hazard, 5)
    note = f"Bounds are one-sided, with {percent(wanted, 6)} confidence, and are rounded to the safe side."
    if not found.passed:
        note += " A test that is not passed does not by itself show that the product misses the requirement."
    return list_of("verdict", "Verdict", lines, note)


def _lots_table(scenario: Scenario, found: Demonstration) -> Table:
    columns: list[Column[Lot]] = [
        ("Group", lambda lot: lot.group),
        ("Stress", lambda lot: setting_text(scenario, lot.stress)),
        ("Units", lambda lot: f"{lot.units:,}"),
        ("Failures", lambda lot: f"{lot.failures:,}"),
        ("Longest run", lambda lot: time_text(scenario, lot.duration, 6)),
        (with_unit("Unit time", scenario.time_unit), lambda lot: figure(lot.unit_time, 6)),
        ("Share of the evidence", lambda lot: share_text(lot.share_of_evidence)),
    ]
    note = "Unit time counts only while a unit was watched and known to work. All groups are taken as one product."
    return table_of("lots", "The test as run", found.lots, columns, note)
