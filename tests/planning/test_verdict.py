"""The verdict on a finished pass-or-fail test."""

import csv
import io
import re

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import optimize, special, stats

import altplan
from altplan.errors import InputError
from altplan.kinds.demonstrate.assumed import Assumptions
from altplan.kinds.demonstrate.evidence import Evidence
from altplan.present.exports import export
from altplan.request import parse_scenario
from altplan.responses.lifetime.sample import Records
from altplan.stress.profiles import NEVER, Design

VOLTS = [{"name": "volts", "relationship": "power", "use": 1, "high": 3}]
B10 = {"reliability": 0.9, "time": 1000, "confidence": 0.9}
WEIBULL = {"distribution": "weibull", "shape": 2}
LIVES = [
    ({"distribution": "exponential"}, stats.expon()),
    (WEIBULL, stats.weibull_min(2)),
    ({"distribution": "lognormal", "sigma": 0.8}, stats.lognorm(0.8)),
    ({"distribution": "loglogistic", "sigma": 0.4}, stats.fisk(2.5)),
    ({"distribution": "gamma", "shape": 2}, stats.gamma(2)),
    ({"distribution": "birnbaum_saunders", "shape": 0.7}, stats.fatiguelife(0.7)),
]
each_life = pytest.mark.parametrize(("life", "law"), LIVES, ids=[life["distribution"] for life, _ in LIVES])


def scenario(life=WEIBULL, exponent=2, **more):
    life = life | {"acceleration": {"volts": {"exponent": exponent}}}
    return {"time_unit": "hours", "stresses": VOLTS, "life": life, "requirement": B10} | more


def rows(*records):
    return {"rows": [dict(zip(("volts", "time", "status", "count"), each, strict=True)) for each in records]}


MIXED = [(3, 100, "S", 10), (2, 300, "S", 8), (3, 80, "F", 1)]


@each_life
def test_the_bounds_are_those_of_the_life_that_gathers_half_of_chi_square(life, law):
    found = altplan.demonstrate(scenario(life), rows(*MIXED)).demonstration

    def hazard(scale):
        return -sum(count * law.logsf(time * volts**2 / scale) for volts, time, _, count in MIXED)

    scale = optimize.brentq(lambda each: hazard(each) - stats.chi2.ppf(0.9, 4) / 2, 100, 1e6)
    expected = {"life": scale * law.ppf(0.1), "reliability": law.sf(1000 / scale), "mean": scale * law.mean()}
    assert found.shown == approx(expected | {"fit": 1e9 / expected["mean"]}, rel=1e-5)
    assert found.confidence == approx(stats.chi2.cdf(2 * hazard(1000 / law.ppf(0.1)), 4), rel=1e-6)
    assert not found.passed


@each_life
@pytest.mark.parametrize("watch", ["always", "readouts", "late"])
def test_a_product_that_only_just_misses_passes_no_more_often_than_the_risk(life, law, watch):
    assumed = Assumptions(parse_scenario(scenario(life))).centre
    profiles, own = Design.constant(np.array([[2.0], [3.0]]), NEVER, 1.0), np.repeat([0, 1], 12)
    scales, stop = 1000 / law.ppf(0.1) / np.array([4, 9])[own], 260.0
    entry = np.full(24, 50.0 * (watch == "late"))
    uniforms = np.random.default_rng(1).random((600, 24))
    lives = scales * law.isf(uniforms * law.sf(entry / scales))
    starts = np.minimum(lives // 65 * 65 if watch == "readouts" else lives, stop)
    ends = np.where(lives > stop, np.inf, lives)
    confidences = [
        Evidence(assumed, profiles, Records(own, start, end, np.ones(24), 0 * own, entry)).confidence()[0]
        for start, end in zip(starts, ends, strict=True)
    ]
    assert 0.01 < np.mean(np.array(confidences) >= 0.9) < 0.12


def test_readouts_count_until_the_last_one_passed_and_late_entry_from_the_entry():
    records = [{"volts": 1, "entry": 300, "start": 900, "end": None, "count": 30}]
    records += [{"volts": 1, "entry": 0, "start": 500, "end": 900, "count": 2}]
    found = altplan.demonstrate(scenario(), {"rows": records}).demonstration
    assert found.hazard == approx(-np.log(0.9) * (30 * (0.81 - 0.09) + 2 * 0.25))
    assert found.shown.life == approx(1000 * (2 * found.hazard / stats.chi2.ppf(0.9, 6)) ** 0.5)
    assert found.binomial_confidence is None


def test_steps_add_their_damage():
    steps = {"volts": {"steps": [{"from": 0, "level": 2}, {"from": 100, "level": 3}]}}
    data = {"rows": [{"time": 200, "status": "S", "count": 9}], "profile": steps}
    assert altplan.demonstrate(scenario(), data).demonstration.hazard == approx(-9 * np.log(0.9) * 1.3**2)


def test_a_fleet_is_judged_as_a_mixture():
    fleet = [{"share": 0.7, "stress": {"volts": 1}}, {"share": 0.3, "stress": {"volts": 1.5}}]
    found = altplan.demonstrate(scenario(fleet=fleet), rows((3, 200, "S", 20))).demonstration
    rate = -np.log(0.1) / (20 * 1800**2)
    assert found.shown.reliability == approx(0.7 * np.exp(-rate * 1000**2) + 0.3 * np.exp(-rate * 2250**2))


@pytest.mark.parametrize("life", [WEIBULL, {"distribution": "lognormal", "sigma": {"min": 0.5, "max": 1}}])
def test_the_further_testing_passes_and_a_little_less_does_not(life):
    def passes(*records):
        return altplan.demonstrate(scenario(life), rows(*records)).demonstration.passed

    more = altplan.demonstrate(scenario(life), rows(*MIXED)).demonstration.more_testing
    for share, expected in ((1, True), (0.98, False)):
        longer = [(v, t + share * more.time_on_survivors * (status == "S"), status, n) for v, t, status, n in MIXED]
        assert passes(*longer) == expected
    new = more.new_units
    assert passes(*MIXED, (new.stress["volts"], new.duration, "S", new.units))
    assert not passes(*MIXED, (new.stress["volts"], new.duration, "S", new.units - 1))


def test_under_ranges_the_worst_case_may_lie_inside_them():
    life = {"distribution": "weibull", "shape": {"min": 1, "max": 4}}
    result = altplan.demonstrate(scenario(life, {"min": 2, "max": 3}), rows((1, 500, "S", 30), (2, 400, "S", 2)))
    shapes = np.linspace(1, 4, 3001)
    hazards = -np.log(0.9) * (30 * 0.5**shapes + 2 * 1.6**shapes)
    assert 0 < hazards.argmin() < 3000
    assert result.demonstration.hazard == approx(hazards.min(), rel=1e-6)
    assert result.demonstration.shown.life == approx(1000 * ((hazards / np.log(10)) ** (1 / shapes)).min(), rel=1e-5)


def test_each_departure_is_the_verdict_under_that_value():
    data = rows((3, 150, "S", 14))
    found = altplan.demonstrate(scenario(), data).demonstration
    assert {row.passed for row in found.departures} == {True, False}
    for row in found.departures:
        other = (
            scenario(WEIBULL | {"shape": row.true_value}) if row.value == "shape" else scenario(exponent=row.true_value)
        )
        again = altplan.demonstrate(other, data).demonstration
        assert (row.confidence, row.passed) == (approx(again.confidence), again.passed)


def filled_sheet(plan, failures, path):
    header, *lines = csv.reader(io.StringIO(export(plan, "data-sheet.csv").decode("utf-8-sig")))
    end = plan.plan.duration
    if header[-1] == "failed":
        lines[0][-1] = failures
    else:
        for index, line in enumerate(lines):
            line[-2:] = (0.3 * end, "F") if index < failures else (end, "S")
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *lines])
    return path


@pytest.mark.parametrize("test", [{"units": 12}, {"units": 12, "one_shot": {}}])
def test_a_test_that_kept_to_its_plan_is_passed(test, tmp_path):
    given = scenario(test=test)
    plan = altplan.demonstrate(given, allowed_failures=2)
    sheet = filled_sheet(plan, 2, tmp_path / "sheet.csv")
    agreed, silent = altplan.demonstrate(given, sheet, allowed_failures=2), altplan.demonstrate(given, sheet)
    assert (agreed.demonstration.passed, agreed.demonstration.method) == (True, "binomial")
    assert agreed.demonstration.shown.reliability == approx(0.9, abs=1e-5)
    assert not silent.demonstration.passed
    assert "allowed_failures: 2" in silent.summary
    assert (silent.demonstration.more_testing.time_on_survivors is None) == ("one_shot" in test)
    assert not altplan.demonstrate(given, filled_sheet(plan, 3, sheet), allowed_failures=2).demonstration.passed
    assert altplan.demonstrate(given, filled_sheet(altplan.demonstrate(given), 0, sheet)).demonstration.passed


def test_a_failure_too_early_for_the_shape_is_warned_of():
    def warnings(time):
        return " ".join(altplan.demonstrate(scenario(), rows((3, 300, "S", 40), (3, time, "F", 1))).warnings)

    assert "earlier than" in warnings(15)
    assert "earlier than" not in warnings(150)


def test_units_never_seen_working_show_nothing():
    result = altplan.demonstrate(scenario(), {"rows": [{"volts": 3, "start": 0, "end": 100, "count": 5}]})
    assert (result.demonstration.passed, result.demonstration.shown.life) == (False, 0)
    assert b"no bound" in export(result, "report.html")


def test_a_fit_rate_is_per_hour_whatever_the_unit_of_time():
    given = scenario({"distribution": "exponential"}, time_unit="days", requirement={"fit": 9e3, "confidence": 0.6})
    shown = altplan.demonstrate(given, rows((3, 50, "S", 10))).demonstration.shown
    assert shown.fit == approx(1e9 * special.gammaincinv(1, 0.6) / (24 * 4500))


def test_a_fit_with_no_failures_points_to_demonstrate():
    with pytest.raises(InputError, match="demonstrate"):
        altplan.fit(scenario(), rows((3, 100, "S", 9)))


@pytest.mark.parametrize("data", [None, {"rows": [{"group": "<b>", "volts": 3, "time": 9, "status": "S"}]}])
def test_the_report_runs_from_the_requirement_to_the_verdict(data):
    page = export(altplan.demonstrate(scenario(test={"units": 9}), data), "report.html").decode()
    order = ["Requirement", "Assumptions", "Acceleration factors", "Test", "Verdict"]
    assert re.findall(r"<h2>\d\. (.*)</h2>", page) == order
    assert "<b>" not in page
