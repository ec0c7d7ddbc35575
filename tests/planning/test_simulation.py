import tracemalloc

import numpy as np
import pytest

from altplan.engine.plans import read_plan
from altplan.engine.problems import problem_of
from altplan.request import Plan, parse_scenario
from altplan.responses.lifetime.samplers import ConcaveSampler, RecordSampler
from altplan.responses.simulation import Simulator
from tests.planning.builders import BOND, plan, run, scenario


def simulator_of(life, given, truth=None):
    stated = parse_scenario(scenario(life))
    problem, true = problem_of(stated), problem_of(parse_scenario(scenario(truth or life)))
    return Simulator(problem.model(), true.model()), read_plan(stated, problem, Plan.model_validate(given))


@pytest.mark.parametrize(
    ("life", "truth"),
    [
        (BOND, None),
        (BOND | {"shape_known": True}, None),
        (BOND | {"distribution": "lognormal"}, None),
        (BOND | {"distribution": "loglogistic"}, None),
        ({"distribution": "exponential", "p_use": 0.001, "p_high": 0.9}, BOND),
        (BOND, BOND | {"distribution": "lognormal", "sigma": 1.5, "p_use": 0.02}),
    ],
)
def test_the_short_cut_and_the_general_likelihood_find_the_same_estimates(life, truth):
    simulator, design = simulator_of(life, plan((0.5, 25), (0.8, 5), (1, 10)), truth)
    short_cut, fitted = simulator.sampler(design), simulator.fitted
    assert isinstance(short_cut, ConcaveSampler)
    quick = short_cut.estimates(7, 0, 400)
    general = RecordSampler(fitted.response, fitted.values, simulator.truth, design).estimates(7, 0, 400)
    assert (quick.found == general.found).all()
    assert quick.found.sum() > 300
    assert quick.parameters[quick.found] == pytest.approx(general.parameters[quick.found], abs=5e-3)
    assert np.diagonal(quick.covariance, 0, 1, 2)[quick.found] == pytest.approx(
        np.diagonal(general.covariance, 0, 1, 2)[quick.found], rel=0.1
    )


@pytest.mark.parametrize(
    ("groups", "published"),
    [
        ([(0.5476, 120), (0.8168, 95), (1, 85)], 0.4329),
        ([(0.682, 212), (1, 88)], 0.3741),
        ([(0.671, 150), (1, 150)], 0.4162),
    ],
)
def test_errors_agree_with_lee_table_2(groups, published):
    # The table is from 4,000 replicates, so it is itself uncertain by 1.2%.
    assert run("simulate", scenario(), plan=plan(*groups), replicates=40_000)["metrics"]["rmse"] == pytest.approx(
        published, rel=0.04
    )


def test_tests_with_no_failure_at_the_low_level_are_counted_and_left_out():
    result = run("simulate", scenario(), plan=plan((0.5371, 36), (1, 14)), replicates=40_000)
    metrics, low = result["metrics"], result["plan"]["groups"][0]
    assert metrics["unfit_share"] == pytest.approx(
        (1 - low["failure_probability"]) ** 36, abs=4 * metrics["unfit_share_standard_error"]
    )
    assert metrics["rmse"] < 1
    histogram = result["simulation"]["histogram"]
    assert sum(histogram["counts"]) + histogram["below"] + histogram["above"] == round(
        40_000 * (1 - metrics["unfit_share"])
    )
    assert any("gave no estimate" in warning for warning in result["warnings"])


def test_monte_carlo_errors_match_the_scatter_between_seeds():
    runs = [
        run("simulate", scenario(), plan=plan((0.7, 200), (1, 100)), replicates=500, seed=seed)["metrics"]
        for seed in range(60)
    ]
    for key in ("rmse", "bias", "coverage"):
        assert np.std([each[key] for each in runs], ddof=1) == pytest.approx(
            np.mean([each[f"{key}_standard_error"] for each in runs]), rel=0.3
        )


def test_a_replicate_is_the_same_in_whichever_block_it_is_drawn():
    simulator, design = simulator_of(BOND, plan((0.7, 200), (1, 100)))
    assert simulator.outcomes(design, 3, 0, 2000).errors[1234:] == pytest.approx(
        simulator.outcomes(design, 3, 1234, 766).errors, abs=1e-12
    )


def test_memory_does_not_grow_with_the_replicates():
    def peak(replicates):
        tracemalloc.start()
        run("simulate", scenario(), plan=plan((0.7, 70), (1, 30)), replicates=replicates)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(10)
    assert peak(400_000) < 1.2 * peak(20_000)


def test_separated_one_shot_data_are_recognised():
    # With a known shape and one inspection at each of two levels, an estimate exists just when both are mixed.
    life = {"distribution": "exponential", "coefficients": [7, -3]}
    given = {"groups": [{"stress": {"x": x}, "inspections": [{"time": 120, "units": 8}]} for x in (0.2, 1)]}
    result = run("simulate", scenario(life, one_shot={}, units=None), plan=given, replicates=20_000)
    mixed = np.prod(
        [1 - g["failure_probability"] ** 8 - (1 - g["failure_probability"]) ** 8 for g in result["plan"]["groups"]]
    )
    assert result["metrics"]["unfit_share"] == pytest.approx(1 - mixed, abs=0.012)


def test_a_plan_that_never_fits_reports_no_error():
    result = run("simulate", scenario(BOND | {"p_use": 1e-9}), plan=plan((0.1, 5), (1, 5)), replicates=200)
    assert result["metrics"]["unfit_share"] == 1
    assert "rmse" not in result["metrics"]
