"""The criteria beyond large-sample variance."""

import numpy as np
import pytest

import altplan
from altplan.request import read_file
from tests.planning.builders import BOND, X, levels, plan, run, scenario, units
from tests.planning.test_examples import EXAMPLES

QUADRATIC = [X | {"degree": 2, "low": 0.1}]
SCALE = {"quantile": 1 - np.exp(-1), "scale": "time"}


def uncensored(life, stresses=(X | {"low": 0.3},), target=None, n=20):
    return scenario(
        {"coefficients": [2, -0.5, 0.75][: 1 + stresses[0].get("degree", 1)]} | life,
        stresses,
        target,
        units=n,
        duration=None,
    )


def test_the_d_optimal_quadratic_design_is_the_textbook_one():
    result = run(
        "optimize",
        uncensored({"distribution": "lognormal", "sigma": 1}, [X | {"degree": 2}], n=30),
        criterion="determinant",
    )
    assert levels(result["plan"]) == pytest.approx([0, 0.5, 1], abs=1e-3)
    assert units(result["plan"]) == [10, 10, 10]


@pytest.mark.parametrize(("shape", "middle", "published"), [(2, 0.55, 8.9835), (2, 0.45, 10.1388), (1, 0.55, 66.9007)])
def test_exact_variances_are_kings(shape, middle, published):
    request = uncensored({"distribution": "weibull", "shape": shape, "shape_known": True}, QUADRATIC, SCALE)
    metrics = run("evaluate", request, criterion="exact_variance", plan=plan((0.1, 5), (middle, 2), (1, 3)))["metrics"]
    assert metrics["exact_variance"] == pytest.approx(published, rel=1e-4)
    assert metrics["exact_over_large_sample"] == pytest.approx(published / metrics["variance"], rel=1e-4)


@pytest.mark.parametrize("distribution", ["weibull", "lognormal"])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    "target", [{"quantile": 0.1}, {"quantile": 0.1, "scale": "time"}, {"mean": True}, {"first_failure_of": 10}]
)
def test_the_exact_variance_agrees_with_direct_simulation(distribution, known, target):
    request = uncensored({"distribution": distribution, "sigma": 0.5, "shape_known": known}, target=target)
    metrics = run("evaluate", request, criterion="exact_variance", plan=plan((0.3, 7), (1, 3)), replicates=100_000)[
        "metrics"
    ]
    assert metrics["exact_variance"] == pytest.approx(metrics["rmse"] ** 2 - metrics["bias"] ** 2, rel=0.025)


def test_a_variance_that_does_not_exist_is_said_not_to():
    request = uncensored({"distribution": "weibull", "sigma": 2, "shape_known": True}, target=SCALE)
    with pytest.raises(altplan.InputError, match="does not exist"):
        run("evaluate", request, criterion="exact_variance", plan=plan((0.3, 9), (1, 1)))


def test_the_exact_optimum_beats_every_allocation_on_a_grid():
    request = uncensored({"distribution": "weibull", "shape": 2, "shape_known": True}, QUADRATIC, SCALE, n=10)
    best = run("optimize", request, criterion="exact_variance")["metrics"]["exact_variance"]
    grid = [
        plan((0.1, a), (x, b), (1, 10 - a - b))
        for a in (5, 6, 7)
        for b in range(2, 10 - a)
        for x in (0.5, 0.55, 0.6, 0.65)
    ]
    least = min(
        run("evaluate", request, criterion="exact_variance", plan=each)["metrics"]["exact_variance"] for each in grid
    )
    assert 0.99 * least < best <= least


def test_the_search_by_simulation_is_scored_afresh_and_shows_its_neighbours():
    request = read_file(EXAMPLES / "search-by-simulation.yaml") | {"replicates": 1000, "search": {"generations": 6}}
    result = altplan.run(request).to_dict()
    metrics = result["metrics"]
    # McGrath and Burke's plan, 82 units at 0.2 and 18 at 0.9, has an error of 6,700 hours.
    assert metrics["rmse"] == pytest.approx(6700, rel=0.03)
    again = run("simulate", request["scenario"], plan=result["plan"], replicates=50_000, seed=99)["metrics"]
    assert again["rmse"] == pytest.approx(
        metrics["rmse"], abs=4 * np.hypot(again["rmse_standard_error"], metrics["rmse_standard_error"])
    )
    assert [len(each["population"]) for each in result["history"]] == [24] * 7
    fives = next(each for each in result["neighbours"] if each["name"].startswith("units in fives"))
    assert all(n % 5 == 0 for n in units(fives["plan"]))
    assert 0 < fives["difference_standard_error"] < metrics["rmse_standard_error"]


def test_the_search_by_simulation_does_not_profit_from_tests_that_cannot_be_fitted():
    small = {"criterion": "rmse", "replicates": 1000, "search": {"generations": 8, "population": 10}}
    capped, free = (
        run("optimize", scenario(units=25, groups=2), max_unfit_share=cap, **small)["metrics"] for cap in (0.01, 0.9)
    )
    assert capped["unfit_share"] < 0.013 < free["unfit_share"]
    assert free["rmse"] < capped["rmse"]


@pytest.mark.parametrize(
    ("belief", "key"),
    [({"min": 1e-4, "max": 1e-2}, "worst_rmse"), ({"prior": "loguniform", "min": 1e-4, "max": 1e-2}, "average_rmse")],
)
def test_under_uncertainty_the_simulated_error_is_the_worst_or_the_average(belief, key):
    result = run(
        "optimize",
        scenario(BOND | {"p_use": belief}, groups=2),
        criterion="rmse",
        replicates=300,
        search={"generations": 2, "population": 6},
    )
    values = 1e-4 * 100 ** ((np.arange(8) + 0.5) / 8) if "prior" in belief else [1e-4]
    squares = [
        run("simulate", scenario(BOND | {"p_use": p}), plan=result["plan"], replicates=8000)["metrics"]["rmse"] ** 2
        for p in values
    ]
    assert result["metrics"][key] == pytest.approx(np.sqrt(np.mean(squares)), rel=0.04)
