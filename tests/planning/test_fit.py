"""Fits against a likelihood written with SciPy's distributions, and data that have no fit."""

import numpy as np
import pytest
from scipy import optimize, stats

import altplan
from altplan.request import read_file
from altplan.responses.lifetime.fitting import Fitted
from tests.planning.builders import X, run, scenario, weibull_rows
from tests.planning.test_examples import EXAMPLES

ROWS = weibull_rows(1, [(0.4, 40), (0.7, 25), (1, 20)], (7, -3), 0.6, 183)
SCIPY = {
    "weibull": lambda s: stats.weibull_min(np.exp(-s)),
    "lognormal": lambda s: stats.lognorm(np.exp(s)),
    "loglogistic": lambda s: stats.fisk(np.exp(-s)),
    "exponential": lambda s: stats.expon(),
    "gamma": lambda s: stats.gamma(np.exp(s)),
    "birnbaum_saunders": lambda s: stats.fatiguelife(np.exp(s)),
}


def fit(rows, distribution="weibull", stress=X, life=None, data=None, **more):
    request = scenario({"distribution": distribution} | (life or {}), [stress], units=None, duration=None)
    return run("fit", request, data={"rows": rows} | (data or {}), **more)


@np.errstate(all="ignore")
def log_likelihood(name, theta, x, start, end):
    life, scale = SCIPY[name](theta[2]), np.exp(theta[0] + theta[1] * x)
    chance = np.where(
        start == end,
        life.pdf(start / scale) / scale,
        life.sf(start / scale) - life.sf(end / scale),
    )
    return np.log(np.maximum(chance, 1e-300)).sum()


def columns(rows):
    x, time, failed = (np.array([row[key] for row in rows]) for key in ("x", "time", "status"))
    return x, time, np.where(failed == "F", time, np.inf)


def maximum(function, start):
    return optimize.minimize(lambda theta: -function(theta), start, method="BFGS", options={"gtol": 1e-6})


@pytest.mark.parametrize("name", SCIPY)
def test_mixed_censoring_gives_the_maximum_of_an_independent_likelihood(name):
    x, start, end = columns(ROWS)
    checked = np.isfinite(end) & (np.arange(len(x)) % 2 == 0)
    start[checked] = start[checked] // 40 * 40
    end[checked] = start[checked] + 40
    rows = [{"x": a, "start": b, "end": c if np.isfinite(c) else None} for a, b, c in zip(x, start, end, strict=True)]
    found = fit(rows, name)["fit"]
    best = maximum(lambda theta: log_likelihood(name, theta, x, start, end), [7, -3, 0])
    assert found["log_likelihood"] == pytest.approx(-best.fun, abs=1e-5)
    assert found["coefficients"] == pytest.approx(best.x[:2], abs=2e-3)
    size, steps = 2 + (name != "exponential"), 1e-3 * np.eye(3)

    def bend(a, b):
        return (
            sum(i * j * log_likelihood(name, best.x + i * a + j * b, x, start, end) for i in (-1, 1) for j in (-1, 1))
            / 4e-6
        )

    covariance = np.linalg.inv([[-bend(a, b) for a in steps[:size]] for b in steps[:size]])
    assert found["coefficient_standard_errors"] == pytest.approx(np.sqrt(np.diag(covariance))[:2], rel=2e-3)


@pytest.mark.parametrize("fall_back", [False, True])
def test_likelihood_ratio_bounds_lie_where_the_profile_has_fallen_by_half_chi_square(fall_back, monkeypatch):
    if fall_back:
        monkeypatch.setattr(Fitted, "_by_newton", lambda *_: None)
    result, data = fit(ROWS), columns(ROWS)
    for bound in result["metrics"]["likelihood_ratio_interval"]:

        def pinned(rest, bound=bound):
            return log_likelihood("weibull", [np.log(bound) - np.exp(rest[1]) * np.log(-np.log(0.9)), *rest], *data)

        assert result["fit"]["log_likelihood"] + maximum(pinned, [-3, -0.5]).fun == pytest.approx(
            stats.chi2.ppf(0.95, 1) / 2, abs=2e-3
        )


def test_the_tests_of_the_model_are_those_of_separate_fits():
    tests, (x, start, end) = fit(ROWS)["fit"]["tests"], columns(ROWS)

    def best(spread_of):
        def total(theta):
            return sum(
                log_likelihood("weibull", [theta[i], 0, theta[3 + spread_of(i)]], x[x == v], start[x == v], end[x == v])
                for i, v in enumerate((0.4, 0.7, 1))
            )

        return -maximum(total, [6, 5, 4, -0.5, -0.5, -0.5]).fun

    line = -maximum(lambda theta: log_likelihood("weibull", theta, x, start, end), [7, -3, 0]).fun
    assert tests["lack_of_fit"]["p_value"] == pytest.approx(stats.chi2.sf(2 * (best(lambda _: 0) - line), 1), abs=1e-3)
    assert tests["common_shape"]["p_value"] == pytest.approx(
        stats.chi2.sf(2 * (best(lambda i: i) - best(lambda _: 0)), 2), abs=1e-3
    )


def test_the_time_unit_and_an_uncentred_stress_change_nothing():
    plain = fit(ROWS)
    rows = [row | {"x": 1e6 + row["x"], "time": row["time"] * 1e9} for row in ROWS]
    moved = fit(rows, stress=X | {"use": 1e6, "high": 1e6 + 1})
    assert moved["metrics"]["estimate"] == pytest.approx(1e9 * plain["metrics"]["estimate"], rel=1e-6)
    assert moved["metrics"]["standard_error"] == pytest.approx(plain["metrics"]["standard_error"], rel=1e-6)


def test_activation_energy_and_acceleration_factors_are_recovered():
    stress = {"name": "x", "unit": "C", "relationship": "arrhenius", "use": 50}
    drawn = weibull_rows(2, [(11604.518 / (t + 273.15), 2000) for t in (90, 120)], (-17, 0.7), 0.5, 300)
    found = fit([row | {"x": round(11604.518 / row["x"] - 273.15)} for row in drawn], stress=stress)["fit"]
    energy = found["activation_energies"][0]
    assert energy["interval"][0] < 0.7 < energy["interval"][1] < 0.72
    assert found["groups"][1]["acceleration_factor"] == pytest.approx(
        np.exp(energy["estimate"] * 11604.518 * (1 / 323.15 - 1 / 393.15))
    )


def test_the_ranking_finds_the_model_that_made_the_data():
    rows = weibull_rows(3, [(0.4, 300), (1, 200)], (7, -3), 0.5, 400) + weibull_rows(
        4, [(0.7, 200)], (7.5, -3), 0.5, 400
    )
    result = fit(rows, ["lognormal", "weibull"], candidates=[{"distribution": "weibull", "degrees": {"x": 2}}])
    assert [(row["distribution"], row["degrees"]["x"], row["chosen"]) for row in result["ranking"]] == [
        ("weibull", 2, False),
        ("weibull", 1, True),
        ("lognormal", 1, False),
    ]
    assert any("against the life-stress relationship" in warning for warning in result["warnings"])


def test_a_varying_shape_at_two_levels_is_two_separate_fits():
    rows = weibull_rows(5, [(0, 60)], (5, 0), 0.9, 1e9) + weibull_rows(6, [(1, 60)], (3, 0), 0.3, 1e9)
    shapes = [stats.weibull_min.fit([row["time"] for row in rows if row["x"] == x], floc=0)[0] for x in (0, 1)]
    assert np.exp(np.cumsum(fit(rows, shape_varies=True)["fit"]["shape_coefficients"])) == pytest.approx(
        shapes, rel=1e-3
    )


def test_competing_modes_match_a_likelihood_that_censors_each_by_the_other():
    first, second = (
        weibull_rows(seed, [(0.3, 80), (1, 60)], line, 0.5, 250) for seed, line in ((7, (6, -2)), (8, (5.8, -1)))
    )
    rows = [
        min((a, "turn"), (b, "ground"), key=lambda pair: pair[0]["time"]) for a, b in zip(first, second, strict=True)
    ]
    rows = [row | {"mode": mode if row["status"] == "F" else None} for row, mode in rows]
    found = fit(rows, life={"modes": [{"name": "turn"}, {"name": "ground"}]})["fit"]
    own = [
        columns([row | {"status": "F" if row["mode"] == mode else "S"} for row in rows]) for mode in ("turn", "ground")
    ]
    best = maximum(
        lambda t: log_likelihood("weibull", [*t[:2], t[4]], *own[0]) + log_likelihood("weibull", t[2:], *own[1]),
        [6, -2, 6, -1, -0.5],
    )
    assert found["log_likelihood"] == pytest.approx(-best.fun, abs=1e-5)
    assert [c for mode in found["modes"] for c in mode["coefficients"]] == pytest.approx(best.x[:4], abs=2e-3)


@pytest.mark.parametrize(
    ("groups", "voltage", "printed"),
    [
        (["2.2 V", "2.46 V"], lambda t, v: v, 597),
        (["step"], lambda t, _: np.where(t < 96, 2.25, 2.44), 561),
        (["fast ramp"], lambda t, _: 2 + 0.015 * t, 541),
        (["slow ramp"], lambda t, _: 2 + 0.01 * t, 523),
    ],
)
def test_the_light_bulb_fits_match_direct_integration(groups, voltage, printed):
    request = read_file(EXAMPLES / "light-bulbs-fit.yaml")
    lines = [line.split(",") for line in (EXAMPLES / "data/light-bulbs.csv").read_text().splitlines()]
    rows = [{"group": g, "hours": float(t), "status": s} for g, t, s in lines if g in groups]
    request["scenario"]["life"]["distribution"] = "exponential"
    request["data"] = {"rows": rows, "profiles": {g: request["data"]["profiles"][g] for g in groups}}
    result = altplan.run(request).to_dict()
    times, failed = np.array([r["hours"] for r in rows]), np.array([r["status"] == "F" for r in rows])
    held = np.array([float(r["group"][:-2]) if r["group"].endswith("V") else 0 for r in rows])[:, None]

    def direct(theta):
        during = voltage(times[:, None] * (np.arange(4000) + 0.5) / 4000, held) - 2
        return failed @ (theta[1] * (voltage(times[:, None], held)[:, 0] - 2) - theta[0]) - times @ np.exp(
            theta[1] * during - theta[0]
        ).mean(axis=1)

    best = maximum(direct, [6, 5]).x
    # The dissertation's ramp fits are these. Its constant and step fits are not the maxima of its own data.
    assert (result["metrics"]["estimate"] == pytest.approx(printed, abs=0.5)) == ("ramp" in groups[0])
    assert (result["metrics"]["estimate"], -result["fit"]["coefficients"][1]) == pytest.approx(
        (np.exp(best[0]), best[1]), rel=2e-3
    )


def rows_of(*records):
    return [{"x": x, "time": time, "status": status, "count": count} for x, time, status, count in records]


def checked(*records):
    return [{"x": x, "time": time, "tested": 20, "failed": failed} for x, time, failed in records]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (rows_of((0.5, 100, "S", 9), (1, 100, "S", 9)), "no failures"),
        (rows_of((1, 10, "F", 1), (1, 30, "F", 1), (1, 100, "S", 9)), "one level only"),
        (rows_of((0.5, 100, "S", 9), (1, 10, "F", 1), (1, 30, "F", 1)), "failures at only 1 stress level"),
        (rows_of((0.5, 80, "F", 5), (1, 10, "F", 5)), "spread"),
        (rows_of((0.5, 80, "F", 1), (0.5, 60, "S", 4), (1, 10, "F", 1)), "spread"),
        (checked((0.2, 50, 3), (0.6, 50, 8), (1, 50, 15)), "one inspection time"),
        (checked((0.2, 50, 0), (0.2, 90, 0), (1, 50, 20), (1, 90, 20)), "only 1 stress level"),
        (checked((0.2, 50, 9), (0.2, 90, 3), (1, 50, 15), (1, 90, 8)), "no maximum"),
        ([*ROWS[:30], {"x": -1, "time": 0, "status": "F"}], "31"),
    ],
)
def test_data_with_no_maximum_are_refused_with_what_is_missing(rows, words):
    with pytest.raises(altplan.InputError, match=words):
        fit(rows)


def test_a_known_shape_rescues_data_that_cannot_show_it():
    found = fit(rows_of((0.5, 80, "F", 5), (1, 10, "F", 5)), life={"sigma": 0.5, "shape_known": True})["fit"]
    assert found["coefficients"] == pytest.approx([np.log(640), -np.log(64)])


def test_seven_failures_in_four_thousand_are_fitted():
    rows = rows_of(
        (0.5, 1000, "S", 1998),
        (1, 1000, "S", 1995),
        *((x, t, "F", 1) for x, t in ((0.5, 700), (0.5, 310), (1, 90), (1, 400), (1, 555), (1, 820), (1, 960))),
    )
    data = columns([row for row in rows for _ in range(row["count"])])
    assert fit(rows)["fit"]["log_likelihood"] == pytest.approx(
        -maximum(lambda t: log_likelihood("weibull", t, *data), [12, -1, -0.3]).fun, abs=1e-4
    )


def test_a_fit_becomes_planning_values_in_each_form():
    result = fit(ROWS)
    plans = {form: run("optimize", scenario(life)) for form, life in result["planning_values"].items()}
    assert plans["point"]["metrics"]["estimate"] == pytest.approx(result["metrics"]["estimate"])
    assert plans["prior"]["metrics"]["variance"] > plans["point"]["metrics"]["variance"]
    assert 1 < plans["ranges"]["metrics"]["worst_ratio"] < 1.5
    assert all(each["certificate"]["efficiency_at_least"] > 0.999 for each in plans.values())


def test_the_probability_plot_is_kaplan_meier():
    group = fit(
        rows_of(
            (0.5, 10, "F", 1), (0.5, 20, "S", 1), (0.5, 30, "F", 1), (0.5, 40, "S", 1), (1, 5, "F", 1), (1, 9, "F", 1)
        )
    )["fit"]["groups"][0]
    assert group["observed"] == {"times": [10, 30], "failed": pytest.approx([0.125, (0.25 + 0.625) / 2])}
