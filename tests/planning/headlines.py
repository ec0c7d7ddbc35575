"""The headline figures of each request in examples/: printed ones where there are any, or else worked out afresh.

Each check is named for its file, and takes the result.
"""

import csv
import itertools
from functools import partial
from pathlib import Path

import numpy as np
from pytest import approx  # noqa: PT013
from scipy import integrate, optimize, special, stats

from tests.planning import textbook

DATA = Path(__file__).parents[2] / "examples/data"
HEADLINES = {}


def headline(check):
    HEADLINES[check.__name__.replace("_", "-")] = check
    return check


def arrhenius(celsius, use=50, high=120):
    """From 0 at use to 1 at the highest temperature."""
    at_level, at_use, at_high = (1 / (each + 273.15) for each in (celsius, use, high))
    return (at_level - at_use) / (at_high - at_use)


def engineers_theta(life=3000, energy=0.73, sigma=0.6, share=0.1, use=50, high=120):
    """From a B life at use and an activation energy, on the scale of `arrhenius`."""
    slope = energy * 11604.518 * (1 / (high + 273.15) - 1 / (use + 273.15))
    return np.array([np.log(life) - sigma * np.log(-np.log1p(-share)), slope, sigma])


def bond_groups(result):
    return [(arrhenius(group["stress"]["temperature"]), group["units"]) for group in result["plan"]["groups"]]


def columns(name):
    return np.array(list(csv.reader((DATA / name).read_text().splitlines()))[1:]).T


def bond_fit(name):
    celsius, days, status, counts = columns(name)
    levels = arrhenius(celsius.astype(float))
    return textbook.constant_stress_fit(levels, days.astype(float), status == "F", counts.astype(float))


def one_shot_failed(theta, level, time):
    return stats.weibull_min.cdf(time, np.exp(theta[2] + theta[3] * level), scale=np.exp(theta[0] + theta[1] * level))


ONE_SHOT = np.array([5.7, -0.05, -0.6, 0.03])


@headline
def adhesive_bond(result):
    corners = [textbook.weibull(*corner) for corner in itertools.product((1e-6, 1e-2), (0.7, 0.99))]
    ratios = [textbook.variance(theta, bond_groups(result)) / textbook.least_variance(theta) for theta in corners]
    assert result["metrics"]["worst_ratio"] == approx(max(ratios), rel=2e-3)
    assert len(result["ideal"]["groups"]) == 3  # as Lee finds
    assert result["metrics"]["rmse"] == approx(result["metrics"]["standard_error"], rel=0.04)


@headline
def bayesian(result):
    shares = stats.qmc.Sobol(3, seed=1).random(1024)
    log_sd = np.sqrt(np.log(1 + 1 / 36))
    priors = stats.loguniform(1500, 5000), stats.uniform(0.65, 0.2), stats.lognorm(log_sd, scale=3.6 / np.sqrt(37))
    draws = np.transpose([prior.ppf(own) for prior, own in zip(priors, shares.T, strict=True)])
    variances = [textbook.variance(engineers_theta(*draw), bond_groups(result)) for draw in draws]
    assert result["metrics"]["variance"] == approx(np.mean(variances), rel=3e-3)


@headline
def capacitor(result):
    """The README's plan."""
    plan = [(group["stress"]["temperature"], group["units"]) for group in result["plan"]["groups"]]
    groups = [(arrhenius(celsius, 55, 150), units) for celsius, units in plan]
    variances = [
        textbook.variance(engineers_theta(60000, each, 0.5, 0.1, 55, 150), groups, 2000) for each in (0.7, 0.5)
    ]
    assert plan == [(111, 46), (130, 18), (150, 26)]
    assert [result["metrics"]["variance"], result["metrics"]["worst_variance"]] == approx(variances, rel=1e-4)


@headline
def competing_modes(result):
    truth, best, total = np.array([2.6078, -2.1461, 3.1315, -1.2796, 0.5]), result["front"][-1], 0
    for group, (stop, share) in itertools.product(best["plan"]["groups"], {6: 0.2, 8: 0.16, 10: 0.64}.items()):
        outcomes = partial(
            textbook.mode_outcomes, level=group["stress"]["stress"], times=np.geomspace(1e-3, stop, 2000)
        )
        total += group["units"] * share * textbook.multinomial_information(outcomes, truth)
    expected = textbook.delta_variance(partial(textbook.mode_quantile, share=0.01), truth, total)
    assert best["metrics"]["variance"] == approx(expected, rel=1e-3)
    assert [point["resource"] / best["resource"] for point in result["front"]] == approx([0.2, 0.4, 0.6, 0.8, 1], 0.02)


@headline
def compromise(result):
    """ALTA's plan for this case."""
    assert result["ideal"]["groups"][0]["stress"]["temperature"] + 273.15 == approx(364.56, abs=0.05)
    assert result["ideal"]["metrics"]["standard_error"] == approx(0.3953, abs=2e-4)


@headline
def fewest_units(result):
    allowed = (np.log(3) / 2 / stats.norm.ppf(0.95)) ** 2
    assert result["size"] == np.ceil(textbook.least_variance(textbook.weibull(0.0006, 0.99999, 1 / 3.5), 1) / allowed)


@headline
def latin_hypercube(result):
    groups = result["plan"]["groups"]
    rows, units = np.array([[1, *group["stress"].values()] for group in groups]), [group["units"] for group in groups]
    expected = textbook.regression_variance([5.23, -0.485, 0.427, -0.8], 0.8, rows, units, [1, -3, 7, 0.7672], 10, 0.1)
    assert np.sort(rows[:, 1:], axis=0).T.tolist() == [[1, 2, 3, 4, 5]] * 3
    assert result["metrics"]["variance"] == approx(expected, rel=1e-4)


@headline
def lee_table_2(result):
    """The printed errors are from 4,000 tests, so each is uncertain by 1.2%."""
    errors = [row["metrics"]["rmse"] for row in result["table"] if row["units"] == 300]
    assert errors == approx([0.433, 0.412, 0.374, 0.416, 0.439], rel=0.04)


@headline
def light_bulbs_equivalent(result):
    theta = np.array([np.log(507) - special.gammaln(1.9408), -5.396, 0.9408])
    total = textbook.information(theta, [(0.2, 47)], 160.13) + textbook.information(theta, [(0.46, 22)], 130.47)
    baseline = textbook.delta_variance(lambda each: each[0] + special.gammaln(1 + each[2]), theta, total)
    assert 0.99 * baseline < result["metrics"]["variance"] < 1.0001 * baseline
    assert result["metrics"]["rmse"] == approx(baseline**0.5, rel=0.06)
    assert result["equivalence"]["saving_share"] == approx(1 - result["plan"]["duration"] / 160.13)
    assert result["equivalence"]["saving_share"] > 0.8


@headline
def light_bulbs_fit(result):
    groups, hours, status = columns("light-bulbs.csv")
    grid = np.linspace(0, 200, 4001)
    above_use = {
        "2.2 V": np.full_like(grid, 0.2),
        "2.46 V": np.full_like(grid, 0.46),
        "step": np.where(grid < 96, 0.25, 0.44),
        "fast ramp": np.minimum(0.015 * grid, 1.5),
        "slow ramp": np.minimum(0.01 * grid, 1.5),
    }

    def log_age_and_pace(line):
        logs = np.empty((2, len(hours)))
        for name, volts in above_use.items():
            paces, own = np.exp(-line[0] - line[1] * volts), hours[groups == name].astype(float)
            ages = integrate.cumulative_trapezoid(paces, grid, initial=0)
            logs[:, groups == name] = np.log([np.interp(own, grid, ages), np.interp(own, grid, paces)])
        return logs

    theta, _ = textbook.weibull_fit(log_age_and_pace, status == "F", [6, -5])
    assert result["metrics"]["estimate"] == approx(np.exp(theta[0]) * special.gamma(1 + theta[2]), rel=5e-3)


@headline
def magnetorheological_fluid(result):
    """The printed plan has 0.206, and is not quite the best."""
    assert 0.95 * 0.206 < result["metrics"]["standard_error"] <= 0.206
    assert result["plan"]["cost"] <= 500_000


@headline
def one_shot(result):
    total = 0
    for group in result["plan"]["groups"]:
        for inspection in group["inspections"]:
            failed = partial(one_shot_failed, level=group["stress"]["stress"], time=inspection["time"])
            gradient, chance = textbook.jacobian(failed, ONE_SHOT), failed(ONE_SHOT)
            total += inspection["units"] * np.outer(gradient, gradient) / (chance * (1 - chance))
    expected = textbook.delta_variance(partial(one_shot_failed, level=28, time=65), ONE_SHOT, total)
    assert result["metrics"]["variance"] == approx(expected, rel=1e-4)
    assert 300_000 - 1100 < result["plan"]["cost"] <= 300_000


@headline
def one_shot_misspecification(result):
    """Nothing outside gives these: they are the figures of seed 1, with room for the noise of 1,000 tests."""
    assert result["safest"] == "assume Weibull"
    assert result["plans"][0]["least_efficiency"] == approx(0.67, abs=0.1)


@headline
def one_shot_sensitivity(result):
    moved = [ONE_SHOT * (1 + change * own) for own in np.eye(4) for change in (-0.05, 0.05)]
    biases = [one_shot_failed(theta, 28, 65) - one_shot_failed(ONE_SHOT, 28, 65) for theta in moved]
    assert [row["bias"] for row in result["table"]] == approx(biases)


@headline
def own_plan(result):
    theta = engineers_theta()
    variance = textbook.variance(theta, [(arrhenius(celsius), 100) for celsius in (80, 100, 120)])
    assert result["metrics"]["variance"] == approx(variance, rel=1e-5)
    assert result["metrics"]["efficiency"] == approx(textbook.least_variance(theta) / variance, rel=3e-4)


@headline
def pilot_fit(result):
    theta, log_likelihood = bond_fit("bond-pilot.csv")
    assert result["metrics"]["estimate"] == approx(np.exp(textbook.log_quantile(theta)), rel=1e-4)
    assert result["fit"]["log_likelihood"] == approx(log_likelihood)


@headline
def replan(result):
    assert result["fit"]["log_likelihood"] == approx(bond_fit("bond-so-far.csv")[1])
    assert (result["plan"]["total_units"], result["plan"]["duration"]) == (150, 180)
    assert result["goal"] == {"met_now": False, "met_at_end": True}
    assert [risk["code"] for risk in result["risks"]] == ["planning_values_refuted"]
    assert result["plan"]["groups"][0]["stress"]["temperature"] < 95


@headline
def search_by_simulation(result):
    """McGrath and Burke print 7,068, from coefficients whose rounding moves it by up to a tenth."""
    assert 0.9 * 7068 < result["metrics"]["rmse"] < 7068


@headline
def mission(result):
    """Miner's rule, and the life as it was stated."""
    damage = np.array([8000, 700, 60]) * np.exp(-0.7 * 11604.518 / (np.array([25, 75, 105]) + 273.15))
    assert [phase["share_of_damage"] for phase in result["phases"]] == approx(damage / damage.sum())
    hottest = np.exp(-0.7 * 11604.518 / (150 + 273.15))
    assert result["plan"]["groups"][-1]["acceleration_factor"] == approx(hottest * 8760 / damage.sum())
    assert result["metrics"]["estimate"] == approx(200_000)


@headline
def step_stress(result):
    """Zhu's figure."""
    assert result["ideal"]["metrics"]["variance"] == approx(0.4826, rel=5e-4)


@headline
def ten_units(result):
    """King's formula: the estimate is a product of powers of gamma variables. The plan in print has 8.9835."""
    levels, units = np.transpose([(group["stress"]["stress"], group["units"]) for group in result["plan"]["groups"]])
    powers = np.linalg.inv(np.vander(levels, increasing=True))[0] / 2
    first, second = (np.prod(special.poch(units, r * powers) / units ** (r * powers)) for r in (1, 2))
    assert result["metrics"]["exact_variance"] == approx(np.exp(4) * (second - first**2), rel=2e-4)
    assert result["metrics"]["exact_variance"] < 8.9835


@headline
def two_stresses(result):
    groups, worst = result["plan"]["groups"], 0
    celsius, volts = np.transpose([list(group["stress"].values()) for group in groups])
    rows = np.column_stack([np.ones(len(groups)), arrhenius(celsius, 45, 125), np.log(volts / 16) / np.log(40 / 16)])
    for life, exponent in itertools.product((8000, 50000), (3, 5)):
        line = [*engineers_theta(life, 0.7, 0.6, 0.01, 45, 125)[:2], -exponent * np.log(40 / 16)]
        units = [group["units"] for group in groups]
        worst = max(worst, textbook.regression_variance(line, 0.6, rows, units, [1, 0, 0], 1000, 0.01))
    assert not ((celsius > 100) & (volts > 30)).any()
    assert result["metrics"]["worst_variance"] == approx(worst, rel=1e-4)


@headline
def wrong_distribution(result):
    """The bias is near that of a Weibull fit to a perfect sample of the lognormal lives."""
    levels, units = np.transpose(bond_groups(result))
    at_use, slope = np.log(3000) - 0.6 * stats.norm.ppf(0.1), engineers_theta()[1]
    x, errors = np.repeat(levels, 2000), np.tile(stats.norm.ppf((np.arange(2000) + 0.5) / 2000), 2)
    lives = np.exp(at_use + slope * x + 0.6 * errors)
    theta, _ = textbook.constant_stress_fit(x, np.minimum(lives, 183), lives < 183, np.repeat(units, 2000) / 2000)
    bias = textbook.log_quantile(theta) - (at_use + 0.6 * stats.norm.ppf(0.1))
    assert result["metrics"]["bias"] == approx(bias, abs=0.03)


def heat_factor(energy, use, celsius):
    return np.exp(energy / 8.617333e-5 * (1 / (use + 273.15) - 1 / (celsius + 273.15)))


def check_factors(result, formula):
    """Each group has the acceleration factor of a named model, and the plan is free of doubts about signs."""
    for group in result["plan"]["groups"]:
        assert group["acceleration_factor"] == approx(formula(**group["stress"]), rel=1e-5)
    assert not result["risks"]
    assert not [warning for warning in result["warnings"] if "Norris" in warning]


@headline
def peck(result):
    check_factors(result, lambda temperature, humidity: (humidity / 60) ** 2.7 * heat_factor(0.8, 30, temperature))


@headline
def coffin_manson(result):
    check_factors(result, lambda swing: (swing / 40) ** 2.5)


@headline
def norris_landzberg(result):
    def factor(swing, frequency, peak):
        return (swing / 40) ** 1.9 * (2 / frequency) ** 0.333 * heat_factor(0.122, 60, peak)

    check_factors(result, factor)


@headline
def black(result):
    check_factors(result, lambda current, temperature: (current / 0.5) ** 2 * heat_factor(0.7, 105, temperature))


@headline
def temperature_voltage(result):
    check_factors(result, lambda temperature, voltage: (voltage / 25) ** 3 * heat_factor(1, 55, temperature))


@headline
def hot_operating_life(result):
    """The usual FIT formula. The failed chip counts until the last readout that it passed."""
    hours = 153_500 * heat_factor(0.7, 55, 125) + 77_000 * heat_factor(0.7, 55, 150)
    assert result["demonstration"]["shown"]["fit"] == approx(1e9 * stats.chi2.ppf(0.6, 4) / (2 * hours), rel=1e-5)
    assert result["demonstration"]["passed"]


@headline
def thermal_cycling(result):
    """The success run, at the worst corner."""
    lives = np.log(0.1) / (45 * np.log(0.99))
    cycles = [7300 * lives ** (1 / shape) / (165 / 60) ** n for shape, n in itertools.product((2, 4), (2, 2.6))]
    assert result["plan"]["duration"] == approx(max(cycles), rel=1e-4)


@headline
def bearing(result):
    marginal, stated = (1 - 0.9 ** ((2000 * 2.5**3 / life) ** 1.5) for life in (40_000, 100_000))
    tests = itertools.product(range(1, 200), range(6))
    units, allowed = next(
        (n, c) for n, c in tests if stats.binom.cdf(c, n, marginal) <= 0.1 and stats.binom.cdf(c, n, stated) >= 0.8
    )
    assert (result["plan"]["total_units"], result["demonstration"]["allowed_failures"]) == (units, allowed)


def bond_strength(theta, celsius, weeks):
    """The mean of its log, from ln(start), ln(−rate) and the activation energy."""
    return theta[0] - np.exp(theta[1]) * heat_factor(theta[2], 25, celsius) * np.sqrt(weeks)


def bond_life(theta, sigma):
    return ((theta[0] + sigma * stats.norm.ppf(0.01) - np.log(40)) / np.exp(theta[1])) ** 2


@headline
def adhesive_strength(result):
    cells = [
        (group["stress"]["temperature"], each["time"], each["units"])
        for group in result["plan"]["groups"]
        for each in group["inspections"]
    ]
    (celsius, weeks, units), theta = np.transpose(cells), np.array([np.log(90), np.log(0.014), 0.65, 0.12])
    slopes = np.array([textbook.jacobian(partial(bond_strength, celsius=c, weeks=w), theta) for c, w, _ in cells])
    total = (slopes.T * units @ slopes + np.diag([0, 0, 0, 2 * 80])) / 0.12**2
    expected = textbook.delta_variance(lambda at: np.log(bond_life(at, at[3])), theta, total)
    assert result["metrics"]["variance"] == approx(expected, rel=1e-4)
    assert (sorted(weeks), celsius.max()) == ([0, 16, 16], 70)


@headline
def adhesive_strength_fit(result):
    """Least squares on the logs."""
    celsius, weeks, newtons = columns("adhesive-strength.csv")
    at = np.where(celsius == "", "25", celsius).astype(float), weeks.astype(float)
    best = optimize.least_squares(lambda theta: bond_strength(theta, *at) - np.log(newtons.astype(float)), [4, -4, 0.6])
    assert result["metrics"]["estimate"] == approx(bond_life(best.x, np.sqrt(np.mean(best.fun**2))), rel=1e-3)


LAMP = np.array([np.log(100), np.log(4e-6), 0.45, 0.006, 0.01, 0.2])
"""ln(start), ln(−rate), the activation energy, sigma, start_sd, and rate_sd over the rate."""


def lamp_light(theta, celsius, hours):
    """The mean and covariance of the logs of one lamp's readings."""
    lost = np.exp(theta[1]) * heat_factor(theta[2], 45, celsius) * hours
    return theta[0] - lost, theta[3] ** 2 * np.eye(len(hours)) + theta[4] ** 2 + theta[5] ** 2 * np.outer(lost, lost)


def lamp_log_life(theta):
    def score(lost):
        return (lost - theta[0] + np.log(70)) / np.hypot(theta[4], theta[5] * lost) - stats.norm.ppf(0.1)

    return np.log(optimize.brentq(score, 0, 1, xtol=1e-15)) - theta[1]


def lamp_variance(theta, groups):
    """Of ln B10, from groups of (temperature, units, readouts)."""
    total, steps = 0, 1e-6 * np.eye(6)
    for celsius, units, hours in groups:
        at = partial(lamp_light, celsius=celsius, hours=np.array(hours, dtype=float))
        inverse = np.linalg.inv(at(theta)[1])
        mean, spread = (np.array([at(theta + h)[k] - at(theta - h)[k] for h in steps]) / 2e-6 for k in (0, 1))
        total += units * (mean @ inverse @ mean.T + np.einsum("iab,jba->ij", inverse @ spread, inverse @ spread) / 2)
    return textbook.delta_variance(lamp_log_life, theta, total)


@headline
def lamp(result):
    groups = [(each["stress"]["temperature"], each["units"], range(0, 4001, 500)) for each in result["plan"]["groups"]]
    assert result["metrics"]["variance"] == approx(lamp_variance(LAMP, groups), rel=1e-4)


@headline
def lamp_fit(result):
    """By the multivariate normal density of each lamp."""
    _, celsius, *readouts = columns("lamp-output.csv")
    hours, lamps = np.arange(0.0, 4001, 500), np.transpose(readouts)

    def loss(relative):
        total = 0
        for level, cells in zip(celsius.astype(float), lamps, strict=True):
            mean, covariance = lamp_light(LAMP + relative * scales, level, hours[cells != ""])
            misses = np.log(cells[cells != ""].astype(float)) - mean
            total += misses @ np.linalg.solve(covariance, misses) + np.linalg.slogdet(covariance).logabsdet
        return total

    scales = np.array([0.002, 0.1, 0.02, 0.0003, 0.001, 0.03])
    best = LAMP + optimize.minimize(loss, np.zeros(6), tol=1e-3).x * scales
    assert result["metrics"]["estimate"] == approx(np.exp(lamp_log_life(best)), rel=1e-3)
