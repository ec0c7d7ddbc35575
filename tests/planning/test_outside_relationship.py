"""A relationship is one class and one line of the catalog. This one has an offset, and closed forms."""

import jsonschema
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import altplan
from altplan import catalog
from altplan.request import request_schema
from tests.planning.builders import levels, plan, scenario, units


@pytest.fixture
def cube_root(monkeypatch):
    monkeypatch.setitem(catalog.RELATIONSHIPS, "cube_root", "tests.outside.cube_root:CubeRoot")


USE, HIGH, STOP = 8, 64, 100
STRESS = {"name": "x", "relationship": "cube_root", "use": USE, "high": HIGH}
SCENARIO = scenario(
    {"distribution": "exponential", "coefficients": [14, -1.5]}, [STRESS], {"mean": True}, duration=STOP
)


def mean_life(level):
    return np.exp(14 - 1.5 * np.cbrt(level)) / level


def share_failed(level):
    return 1 - np.exp(-STOP / mean_life(level))


def weights(low):
    """Those of the two levels in the straight line to use, on the cube root's scale."""
    beyond = (np.cbrt(low) - np.cbrt(USE)) / (np.cbrt(HIGH) - np.cbrt(low))
    return np.array([1 + beyond, -beyond])


def variance(low, sizes):
    """An exponential group's log mean has the variance 1 / (expected failures)."""
    return np.sum(weights(low) ** 2 / (np.array(sizes) * share_failed(np.array([low, HIGH]))))


def test_a_new_relationship_is_described_and_checked(cube_root):
    jsonschema.validate({"scenario": SCENARIO}, request_schema())
    with pytest.raises(altplan.InputError, match="use: must be above 0 under a cube root"):
        altplan.Stress(**STRESS | {"use": 0})


def test_a_new_relationship_gives_the_closed_form_of_a_plan(cube_root):
    given = plan((27, 200), (HIGH, 100))
    result = altplan.evaluate(SCENARIO, given)
    assert result.metrics.estimate == pytest.approx(mean_life(USE))
    assert result.metrics.variance == pytest.approx(variance(27, [200, 100]))
    failed = [group.failure_probability for group in result.plan.groups]
    assert failed == pytest.approx(share_failed(np.array([27, HIGH])))
    simulated = altplan.simulate(SCENARIO, given, replicates=4000, seed=1).metrics
    assert simulated.rmse == pytest.approx(variance(27, [200, 100]) ** 0.5, rel=0.07)


def test_a_new_relationship_adds_up_exposure_over_steps(cube_root):
    steps = {"steps": [{"from": 0, "level": 27}, {"from": 80, "level": HIGH}]}
    (group,) = altplan.evaluate(SCENARIO, plan((steps, 300))).plan.groups
    assert group.failure_probability == pytest.approx(1 - np.exp(-80 / mean_life(27) - 20 / mean_life(HIGH)))


def test_a_new_relationship_is_optimized_through_to_the_report(cube_root, tmp_path):
    def best_sizes(low):
        roots = np.abs(weights(low)) / np.sqrt(share_failed(np.array([low, HIGH])))
        return 300 * roots / roots.sum()

    best = minimize_scalar(lambda low: variance(low, best_sizes(low)), bounds=(USE + 1, HIGH - 1), method="bounded")
    result = altplan.optimize(SCENARIO)
    assert result.ideal.metrics.variance == pytest.approx(best.fun, rel=1e-5)
    assert levels(result.plan) == pytest.approx([best.x, HIGH], abs=0.3)
    assert units(result.plan) == pytest.approx(best_sizes(best.x), abs=1)
    assert "cube root over level" in result.export("report.html", tmp_path / "report.html").read_text()


def test_a_new_relationship_is_fitted_and_can_be_a_candidate(cube_root):
    times = {27: [150, 420, 610, 900], HIGH: [12, 30, 45, 81]}
    rows = [{"x": level, "time": time, "status": "F"} for level in times for time in times[level]]
    without_offset = [np.log(np.mean(times[level]) * level) for level in times]
    estimate = np.exp(weights(27) @ without_offset) / USE
    assert altplan.fit(SCENARIO, rows).metrics.estimate == pytest.approx(estimate)
    linear = SCENARIO | {"stresses": [STRESS | {"relationship": "linear"}]}
    ranking = altplan.fit(linear, rows, candidates=[{"relationships": {"x": "cube_root"}}]).ranking
    (row,) = [row for row in ranking if row.relationships == {"x": "cube_root"}]
    assert row.metrics.estimate == pytest.approx(estimate)
