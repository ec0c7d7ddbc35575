"""Left truncation, against SciPy's distributions and optimizer."""

import numpy as np
import pytest
from scipy import optimize, stats

import altplan
from altplan import studies
from altplan.errors import InputError
from altplan.kinds.replan.information import expected_so_far
from altplan.lifedata import interpret, read_table
from altplan.responses.lifetime.diagnostics import failed_by_time
from altplan.responses.lifetime.sample import Records

LAWS = {
    "weibull": lambda s: stats.weibull_min(1 / s),
    "lognormal": stats.lognorm,
    "loglogistic": lambda s: stats.fisk(1 / s),
    "exponential": lambda s: stats.expon(),
    "gamma": stats.gamma,
    "birnbaum_saunders": stats.fatiguelife,
}
STRESS = {"name": "x", "relationship": "linear", "use": 0, "high": 2}
rng = np.random.default_rng(4)
X, ENTRY = rng.choice([1.0, 2.0], 150), rng.choice([0.0, 40, 90], 150)
LIFE = np.exp(6 - 0.6 * X) * rng.weibull(2, 150)
X, ENTRY, LIFE = (each[LIFE > ENTRY] for each in (X, ENTRY, LIFE))
TIME, FAILED = np.minimum(LIFE, 220), LIFE < 220
MODE = rng.choice(["a", "b"], len(X))
ROWS = [
    {"x": x, "entry": entry, "time": time, "status": "F" if failed else "S", "mode": str(mode)}
    for x, entry, time, failed, mode in zip(X, ENTRY, TIME, FAILED, MODE, strict=True)
]


def run(life, kind="fit", rows=ROWS, data=None, test=None, **more):
    scenario = {"stresses": [STRESS], "life": life, "target": {"quantile": 0.1}} | ({"test": test} if test else {})
    return altplan.run({"kind": kind, "scenario": scenario, "data": {"rows": rows, **(data or {})}, "seed": 1, **more})


def highest(height, start):
    return -optimize.minimize(lambda p: -height(p), start, method="BFGS").fun


def height(name, intercept, slope, s, failed=FAILED):
    law, scale = LAWS[name](np.exp(s)), np.exp(intercept + slope * X)
    own = np.where(failed, law.logpdf(TIME / scale) - np.log(scale), law.logsf(TIME / scale))
    return (own - law.logsf(ENTRY / scale)).sum()


@pytest.fixture(scope="module")
def weibull():
    return run({"distribution": "weibull"})


@pytest.mark.parametrize("name", LAWS)
def test_each_distribution_reaches_scipys_maximum(weibull, name):
    [row] = [row for row in weibull["ranking"] if row["distribution"] == name]
    assert row["log_likelihood"] == pytest.approx(highest(lambda p: height(name, *p), [6, -0.6, 0]), abs=1e-4)


def test_likelihood_ratio_bounds_lie_on_the_profile_and_units_count_once(weibull):
    assert (weibull["fit"]["units"], weibull["fit"]["failures"]) == (len(X), FAILED.sum())
    for bound in weibull["metrics"]["likelihood_ratio_interval"]:
        at = np.log(bound)
        top = highest(lambda p, at=at: height("weibull", at - np.exp(p[1]) * np.log(-np.log(0.9)), *p), [-0.6, -0.7])
        assert 2 * (weibull["fit"]["log_likelihood"] - top) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)
    assert weibull["fit"]["tests"]["common_shape"]["p_value"] > 0.01
    assert np.abs(np.subtract(weibull["residuals"]["fitted"], weibull["residuals"]["observed"])).max() < 0.1


def test_competing_modes_are_all_survived_until_entry():
    def both(p):
        return sum(height("weibull", *p[i : i + 2], p[4], FAILED & (m == MODE)) for i, m in ((0, "a"), (2, "b")))

    result = run({"distribution": "weibull", "modes": [{"name": "a"}, {"name": "b"}]})
    assert result["fit"]["log_likelihood"] == pytest.approx(highest(both, [6, -0.6, 6, -0.6, -0.6]), abs=1e-4)


def test_a_ramp_ages_a_unit_before_it_enters():
    rates = 0.005 * X

    def ramped(p):
        law = stats.weibull_min(np.exp(-p[2]))
        age, aged = (np.exp(-p[0]) * np.expm1(-p[1] * rates * t) / (-p[1] * rates) for t in (TIME, ENTRY))
        return (np.where(FAILED, law.logpdf(age) - p[0] - p[1] * rates * TIME, law.logsf(age)) - law.logsf(aged)).sum()

    rows = [{k: v for k, v in row.items() if k != "x"} | {"group": f"g{row['x']:.0f}"} for row in ROWS]
    profiles = {f"g{x}": {"x": {"ramp": {"start": 0, "rate": 0.005 * x}}} for x in (1, 2)}
    result = run({"distribution": "weibull"}, rows=rows, data={"profiles": profiles})
    assert result["fit"]["log_likelihood"] == pytest.approx(highest(ramped, [6, -1, -0.3]), abs=1e-3)


def test_posteriors_follow_the_truncated_likelihood(weibull):
    life = {"distribution": "weibull", "coefficients": [6, -0.6], "sigma": 0.5}
    test = {"units": 200, "duration": 400}
    result = run(life, "replan", test=test, remaining={"units": 20, "duration": 100})
    assert result["posterior"]["estimate"] == pytest.approx(weibull["metrics"]["estimate"], rel=0.06)


def test_the_bayesian_fit_agrees_with_quadrature():
    known = {"x": {"coefficient": {"prior": "normal", "mean": -0.6, "sd": 1e-3}}}
    life = {"distribution": "weibull", "sigma": 0.5, "shape_known": True, "acceleration": known}
    grid = np.linspace(5.7, 6.3, 121)
    heights = np.array([height("weibull", each, -0.6, np.log(0.5)) for each in grid])
    mass = np.exp(heights - heights.max())
    wanted = np.interp([0.025, 0.975], (mass.cumsum() - mass / 2) / mass.sum(), grid) + 0.5 * np.log(-np.log(0.9))
    assert np.log(run(life, use_priors=True)["metrics"]["credible_interval"]) == pytest.approx(wanted, abs=0.01)


def test_a_flat_spread_needs_failures_that_were_watched_from_new():
    with pytest.raises(InputError, match="watched from new"):
        run({"distribution": "weibull"}, rows=[row for row in ROWS if row["entry"]], use_priors=True)


def test_units_all_found_failed_at_a_level_do_not_fix_the_line_though_they_entered_late():
    rows = [row for row in ROWS if row["x"] == 1] + [{"x": 2, "entry": 50, "time": 90, "status": "left", "mode": "a"}]
    with pytest.raises(InputError, match="separated by stress level"):
        run({"distribution": "weibull"}, rows=rows)


def test_a_replan_expects_information_only_from_entry_on():
    """An exponential unit's information on its log scale is its chance of failing while it is watched."""
    life = {"distribution": "exponential", "coefficients": [6, -0.6]}
    scenario = {
        "stresses": [STRESS],
        "life": life,
        "target": {"quantile": 0.1},
        "test": {"units": 200, "duration": 400},
    }
    request = {
        "kind": "replan",
        "scenario": scenario,
        "data": {"rows": ROWS},
        "remaining": {"units": 9, "duration": 99},
    }
    study = studies._study(studies.prepare(request))
    information = expected_so_far(study.problem, study.progress.data)(study.problem.belief.centre.first)
    stops = np.array([TIME[x == X].max() for x in X])
    assert information[0, 0, 0] == pytest.approx(-np.expm1(-(stops - ENTRY) / np.exp(6 - 0.6 * X)).sum(), rel=1e-4)


def test_plotting_positions_count_only_the_units_at_risk():
    time, zeros = np.array([1.0, 3, 4, 5]), np.zeros(4, int)
    records = Records(zeros, time, np.array([1, 3, 4, np.inf]), np.ones(4), zeros, np.array([0, 0, 2, 3.0]))
    assert failed_by_time(records)[1] == pytest.approx([1 / 4, 5 / 8, 13 / 16])  # two are at risk at each failure
    times, shares = failed_by_time(records._replace(start=time - [0.1, 0.1, 0.1, 0]), before=0.2)
    assert shares[np.isin(times, [1, 3, 4])] == pytest.approx(0.2 + 0.8 * np.array([1 / 2, 3 / 4, 7 / 8]), abs=1e-3)


def read(text, **options):
    return interpret(read_table(text.encode(), "a.csv"), {}, time_unit="hours", **options)


@pytest.mark.parametrize(
    "text",
    [
        "Age at entry (days),time,event\n1,50,1\n,70,0",
        "start,stop,event\n24,50,1\n0,70,0",
        "entry,exit,status\n24,50,1\n0,70,0",
    ],
)
def test_the_usual_headers(text):
    seen = read(text, failed_code=1)
    assert (seen.entry.tolist(), seen.start.tolist(), seen.end.tolist()) == ([24, 0], [50, 70], [50, np.inf])


def test_a_unit_found_failed_was_working_at_entry_and_a_log_book_has_no_entry():
    assert read("entry,time,status\n20,50,left\n0,60,F").start.tolist() == [20, 60]
    assert read("Entry,time,status\n1,50,F\n2,60,F\n3,70,S").entry is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("entry,time,status\n50,50,F", "line 2 .* must enter before"),
        ("entry,time,status\n-5,50,F", "0 or more"),
        ("start,stop,status\n5,50,F", "data.columns.entry"),
        ("id,start,stop,event\n1,0,50,S\n1,50,80,F", "line 3 a unit goes on"),
    ],
)
def test_what_cannot_be_late_entry_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
