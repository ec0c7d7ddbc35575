"""Planning a pass-or-fail test, against printed figures, scipy's distributions, brute force and simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import altplan
from altplan.present.view import tables

OVEN = {"name": "oven", "unit": "C", "relationship": "arrhenius", "use": 55, "high": 125}
B10 = {"reliability": 0.9, "time": 40_000, "confidence": 0.9}


def factor(energy=0.7, use=55):
    return np.exp(energy * 11604.518 * (1 / (use + 273.15) - 1 / 398.15))


def scenario(test, b10=None, energy=0.7, requirement=B10, **life):
    life = life if "distribution" in life else {"distribution": "weibull", "shape": 2} | life
    life["acceleration"] = {"oven": {"activation_energy": energy}}
    if b10:
        life["percentiles"] = [{"quantile": 0.1, "time": b10}]
    return {"stresses": [OVEN], "life": life, "test": test, "requirement": requirement}


def failing(duration, b10=40_000, shape=2, energy=0.7):
    return 1 - 0.9 ** ((duration * factor(energy) / b10) ** shape)


def test_three_bearings_are_as_minitab_prints():
    life = {"distribution": "weibull", "shape": 1.3, "percentiles": [{"quantile": 1 - 1 / math.e, "time": 4000}]}
    asked = {"reliability": 1 / math.e, "time": 1000, "confidence": 0.95}
    result = altplan.demonstrate({"stresses": [], "life": life, "test": {"units": 3}, "requirement": asked})
    assert result.plan.duration == pytest.approx(998.906, abs=0.002)
    assert result.metrics.pass_probability == pytest.approx(0.61, abs=0.001)
    assert any("fails this test 39% of the time" in warning for warning in result.warnings)


@pytest.mark.parametrize("asked", [B10, {"mean": 90_000, "confidence": 0.8}, {"fit": 5000, "confidence": 0.6}])
@pytest.mark.parametrize(
    ("life", "unit"),
    [
        ({"distribution": "weibull", "shape": 1.7}, stats.weibull_min(1.7)),
        ({"distribution": "exponential"}, stats.expon()),
        ({"distribution": "lognormal", "sigma": 0.8}, stats.lognorm(0.8)),
        ({"distribution": "loglogistic", "sigma": 0.4}, stats.fisk(2.5)),
        ({"distribution": "gamma", "shape": 3}, stats.gamma(3)),
        ({"distribution": "birnbaum_saunders", "shape": 0.6}, stats.fatiguelife(0.6)),
    ],
)
def test_every_test_in_the_table_passes_a_marginal_product_at_the_stated_risk(life, unit, asked):
    result = altplan.demonstrate(scenario({"duration": 700}, requirement=asked, **life), allowed_failures=1)
    required = asked.get("time") or asked.get("mean") or 1e9 / asked["fit"]
    scale, risk = required / (unit.ppf(0.1) if "time" in asked else unit.mean()) / factor(), 1 - asked["confidence"]
    units, chance = result.plan.total_units, unit.cdf(700 / scale)
    assert stats.binom.cdf(1, units, chance) <= risk < stats.binom.cdf(1, units - 1, chance)
    assert result.demonstration.one_life == pytest.approx(required / factor())
    others = [row for row in result.demonstration.options if row.duration != 700]
    risks = [stats.binom.cdf(row.allowed_failures, row.units, unit.cdf(row.duration / scale)) for row in others]
    assert len(risks) > 10
    assert risks == pytest.approx([risk] * len(risks), rel=5e-4)


def test_a_simulation_confirms_both_risks():
    result = altplan.demonstrate(scenario({"units": 40}, b10=80_000), pass_probability=0.85)
    ages = np.random.default_rng(1).weibull(2, (100_000, 40)) / (-math.log(0.9)) ** 0.5 / factor()

    def passed(b10):
        return np.mean((b10 * ages < result.plan.duration).sum(axis=1) <= result.demonstration.allowed_failures)

    assert passed(40_000) == pytest.approx(0.1, abs=0.003)
    assert passed(80_000) == pytest.approx(result.metrics.pass_probability, abs=0.003)
    assert result.metrics.pass_probability >= 0.85
    for point in result.demonstration.curve[::10]:
        assert passed(point.life) == pytest.approx(point.pass_probability, abs=0.005)
    assert passed(40_000 * result.demonstration.margin_to_pass) == pytest.approx(0.9, abs=0.003)


def test_no_smaller_test_meets_both_risks():
    result = altplan.demonstrate(scenario({"duration": 500}, b10=60_000), pass_probability=0.9)
    units, allowed = np.mgrid[1:400, 0:30]
    holds = stats.binom.cdf(allowed, units, failing(500)) <= 0.1
    holds &= stats.binom.cdf(allowed, units, failing(500, 60_000)) >= 0.9
    assert (result.plan.total_units, result.demonstration.allowed_failures) == (units[holds][0], allowed[holds][0])


def test_a_given_test_has_its_confidence_and_is_warned_of_if_short():
    result = altplan.demonstrate(scenario({"units": 10, "duration": 500}))
    assert result.demonstration.confidence == pytest.approx(1 - (1 - failing(500)) ** 10)
    assert any("falls short" in warning for warning in result.warnings)


@pytest.mark.parametrize("wanted", [None, 0.8])
def test_the_cheapest_test_is_that_of_brute_force(wanted):
    test = {"costs": {"unit": 20, "per_time": 9}, "max_units": 90}
    result = altplan.demonstrate(scenario(test, b10=80_000), pass_probability=wanted)
    units, allowed = np.mgrid[9:600, 0:8]
    durations = 40_000 / factor() * (np.log(stats.beta.ppf(0.1, units - allowed, allowed + 1)) / np.log(0.9)) ** 0.5
    costs = 20 * units + 9 * np.ceil(units / 90) * durations
    holds = stats.binom.cdf(allowed, units, failing(durations, 80_000)) >= (wanted or 0)
    assert result.plan.cost == result.demonstration.cheapest.cost == pytest.approx(costs[holds].min(), rel=1e-5)


def test_units_are_shared_among_chambers_in_multiples():
    result = altplan.demonstrate(scenario({"duration": 500, "max_units": 10, "unit_multiple": 4, "min_share": 0.1}))
    assert [group.units for group in result.plan.groups] == [8, 8, 8]
    assert any("No use was made of scenario.test.min_share" in warning for warning in result.warnings)


def test_a_worst_case_inside_a_range_is_found():
    """For a mean life, the Weibull chance of failing late in the test is least at a shape between the ends."""
    life, shapes = {"distribution": "weibull", "shape": {"min": 0.8, "max": 8}}, np.linspace(0.8, 8, 20_001)
    asked = {"mean": 1000, "confidence": 0.9}
    result = altplan.demonstrate({"stresses": [], "life": life, "test": {"units": 3}, "requirement": asked})
    needed = 1000 * stats.weibull_min.ppf(1 - 0.1 ** (1 / 3), shapes) / stats.weibull_min.mean(shapes)
    assert needed.max() > 1.002 * max(needed[0], needed[-1])
    assert result.plan.duration == pytest.approx(needed.max(), abs=0.01)
    assert result.demonstration.worst_case["shape"] == pytest.approx(shapes[needed.argmax()], rel=0.01)


def test_both_risks_hold_throughout_the_ranges():
    ranges = {"b10": {"min": 2e5, "max": 3e5}, "shape": {"min": 1.5, "max": 3}, "energy": {"min": 0.65, "max": 0.75}}
    result = altplan.demonstrate(scenario({"duration": 1000}, **ranges), pass_probability=0.8)
    test = result.demonstration.allowed_failures, result.plan.total_units
    cases = np.array(list(itertools.product(*(np.linspace(*ends.values(), 7) for ends in ranges.values())))).T
    assert 1 - result.demonstration.confidence == pytest.approx(
        stats.binom.cdf(*test, failing(1000, 4e4, *cases[1:])).max()
    )
    assert result.metrics.worst_pass_probability == pytest.approx(stats.binom.cdf(*test, failing(1000, *cases)).min())
    assert result.demonstration.confidence >= 0.9
    assert result.metrics.worst_pass_probability >= 0.8


def test_priors_give_the_average_chance():
    priors = {
        "b10": {"prior": "uniform", "min": 3e4, "max": 2e5},
        "energy": {"prior": "uniform", "min": 0.6, "max": 0.8},
    }
    result = altplan.demonstrate(scenario({"duration": 500}, **priors))
    units = result.plan.total_units
    total, _ = integrate.dblquad(lambda b10, energy: (1 - failing(500, b10, 2, energy)) ** units, 0.6, 0.8, 3e4, 2e5)
    assert result.metrics.pass_probability == pytest.approx(total / 0.2 / 1.7e5, abs=0.002)
    risk, _ = integrate.quad(lambda energy: (1 - failing(500, energy=energy)) ** units, 0.6, 0.8)
    assert result.demonstration.average_confidence == pytest.approx(1 - risk / 0.2, abs=0.002)


@pytest.mark.parametrize("known", [False, True])
def test_the_confidence_left_is_that_under_the_other_value(known):
    given = scenario({"units": 200})
    given["life"]["acceleration"]["oven"]["known"] = known
    result = altplan.demonstrate(given)
    assert len(result.demonstration.departures) == 8
    for row in result.demonstration.departures:
        name, assumed = ("shape", 2) if row.value == "shape" else ("energy", 0.7)
        assert row.true_value == pytest.approx(assumed * (1 + row.change))
        assert row.confidence == pytest.approx(1 - (1 - failing(result.plan.duration, **{name: row.true_value})) ** 200)
    assert any("rests heavily on the assumed shape" in warning for warning in result.warnings)


def test_two_lives_imply_the_acceleration():
    given = scenario({"units": 20}, b10=80_000)
    del given["life"]["acceleration"]
    given["life"]["percentiles"].append({"quantile": 0.1, "time": 1000, "stress": {"oven": 125}})
    assert altplan.demonstrate(given).demonstration.one_life == pytest.approx(500)


def test_a_mission_adds_damage_and_a_fleet_mixes_lives():
    phases = [{"share": 0.8, "stress": {"oven": 40}}, {"share": 0.2, "stress": {"oven": 90}}]
    shares, factors = np.array([0.8, 0.2]), factor(use=np.array([40, 90]))
    mission, fleet = (altplan.demonstrate(scenario({"units": 20}) | {key: phases}) for key in ("mission", "fleet"))
    assert mission.demonstration.one_life == pytest.approx(40_000 * shares @ (1 / factors))
    scale = optimize.brentq(lambda scale: shares @ np.exp(-((40_000 / factors / scale) ** 2)) - 0.9, 1, 1e6)
    assert fleet.plan.duration == pytest.approx(scale * (math.log(10) / 20) ** 0.5, rel=1e-5)


def test_a_fit_rate_is_per_hour_whatever_the_unit_of_time():
    given = scenario({"units": 77}, requirement={"fit": 100, "confidence": 0.6}, distribution="exponential")
    hours = -math.log(0.4) * 1e7 / 77 / factor()
    assert altplan.demonstrate(given | {"time_unit": "days"}).plan.duration == pytest.approx(hours / 24, rel=1e-5)


def test_a_wrong_sign_is_a_risk():
    assert [risk.code for risk in altplan.demonstrate(scenario({"units": 9}, energy=-0.2)).risks] == [
        "life_rises_with_stress"
    ]


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (scenario({}), {}, "needs units, a duration"),
        (scenario({"units": 2}), {"allowed_failures": 2}, "allowed_failures"),
        (scenario({"duration": 0.01}), {}, "duration: is too short"),
        (scenario({"units": 9}), {"pass_probability": 0.8}, "needs the life"),
        (scenario({"duration": 500}, b10=30_000), {"pass_probability": 0.8}, "does not exceed"),
        (scenario({"units": 9}, b10=5e4), {"pass_probability": 0.8, "allowed_failures": 0}, "leave allowed_failures"),
        (scenario({"units": 9, "costs": {"unit": 5}, "budget": 40}), {}, "budget"),
        (scenario({"units": 9, "failures": 2}), {}, "cannot be combined"),
        (scenario({"units": 9}) | {"forbid": [{"oven": {"min": 100}}]}, {}, "forbid"),
        (scenario({"units": 9}) | {"life": {"distribution": "exponential"}}, {}, "the effect of oven"),
    ],
)
def test_what_has_no_answer_is_refused(given, options, message):
    with pytest.raises(altplan.InputError, match=message):
        altplan.demonstrate(given, **options)


def test_the_plan_is_shown_exported_and_valid_input(tmp_path):
    given = scenario({"duration": 500, "costs": {"unit": 20, "per_time": 3}}, b10=80_000)
    result = altplan.demonstrate(given, pass_probability=0.8)
    options = next(table for table in tables(result) if table.name == "options")
    assert ["2", "55", "500", "84.8%", "2,600", "the plan"] in options.rows
    assert "Chance of passing" in result.export("report.html", tmp_path / "report").read_text()
    assert "1,125,55,500" in result.export("run-sheet.csv", tmp_path / "sheet").read_text()
    assert altplan.Plan.model_validate(result.plan.to_dict()).groups[0].units == 55
    assert altplan.demonstrate(result.scenario, pass_probability=0.8).plan == result.plan
