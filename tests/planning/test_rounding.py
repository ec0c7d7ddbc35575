"""Rounding keeps the pattern that was asked for, and gives numbers that a lab can set."""

import numpy as np
import pytest

import altplan
from tests.planning.builders import BOND, CELSIUS, X, levels, run, scenario


def optimize(life=BOND, stresses=(CELSIUS,), **test):
    return run("optimize", scenario(life, stresses, **test), max_unfit_share=1)


def cost(result):
    return result["metrics"]["variance"] / result["ideal"]["metrics"]["variance"] - 1


def nearest_to_equal(ends, count, step):
    """In 1 / kelvin, from all the settings between the ends."""
    settings = np.arange(ends[0], ends[1] + step / 2, step)
    aims = np.linspace(*1 / (np.array(ends) + 273.15), count)
    return settings[np.abs(1 / (settings + 273.15) - aims[:, None]).argmin(axis=1)].tolist()


@pytest.mark.parametrize("step", [None, 2, 5, 10])
@pytest.mark.parametrize("groups", [3, 4, 6])
def test_inner_levels_are_the_nearest_to_equal_spacing(step, groups):
    result = optimize(stresses=[CELSIUS | {"resolution": step}], groups=groups, spacing="equal", allocation="equal")
    found = levels(result["plan"], "temperature")
    assert len(set(found)) == groups
    assert found == nearest_to_equal([found[0], 120], groups, step or 1)


def test_the_search_by_simulation_keeps_equal_spacing():
    request = scenario(stresses=[CELSIUS | {"resolution": 5}], units=60, groups=4, spacing="equal")
    result = run("optimize", request, criterion="rmse", replicates=200, search={"generations": 2, "population": 8})
    found = levels(result["plan"], "temperature")
    assert found == nearest_to_equal([found[0], 120], 4, 5)


@pytest.mark.parametrize(("layout", "groups"), [("latin_hypercube", 5), ("factorial", 25)])
def test_a_layout_keeps_every_level_at_a_coarse_resolution(layout, groups):
    volts = {"name": "volts", "relationship": "power", "use": 1, "high": 6, "resolution": 1}
    life = BOND | {"p_high": [0.3, 0.05]}
    plan = optimize(life, [CELSIUS | {"resolution": 5}, volts], layout=layout, groups=groups)["plan"]
    assert len(plan["groups"]) == groups
    assert sorted(set(levels(plan, "temperature"))) == nearest_to_equal([50, 120], 5, 5)
    assert sorted(set(levels(plan, "volts"))) == [1, 2, 3, 4, 6]  # 1.57 and 2.45 are both nearest to 2


def test_too_few_settings_for_the_groups_are_refused():
    with pytest.raises(altplan.InputError, match=r"resolution.*fewer than the 4 levels"):
        optimize(stresses=[X | {"resolution": 0.5}], groups=4, spacing="equal")


def test_levels_and_times_are_round_by_default():
    constant, step, ramp = (optimize(loading=loading) for loading in ("constant", "step", "ramp"))
    assert levels(constant["plan"], "temperature") == [95, 120]
    first, second = levels(step["plan"], "temperature")[0]["steps"]
    assert first["level"] % 1 == 0
    assert second["from"] % 5 == 0
    rising = levels(ramp["plan"], "temperature")[0]["ramp"]
    assert rising["start"] % 1 == 0
    assert rising["rate"] == float(f"{rising['rate']:.2g}")
    assert max(map(cost, (constant, step, ramp))) < 0.01


@pytest.mark.parametrize("fraction", [0.25, 0.3, 0.4, 0.5])
def test_round_numbers_give_way_to_a_limit_and_to_precision(fraction):
    result = optimize(min_failure_fraction=fraction)
    low = result["plan"]["groups"][0]
    assert low["failure_probability"] >= fraction
    assert low["stress"]["temperature"] == round(low["stress"]["temperature"], 1)
    assert cost(result) < 0.01


def test_a_one_shot_interval_is_round_unless_its_step_is_given():
    def times(**one_shot):
        life = BOND | {"p_use": 0.3, "p_high": 0.9999}
        chambers = [{"name": "x", "relationship": "linear", "use": 0, "levels": [0.5, 1]}]
        plan = optimize(life, chambers, duration=8760, one_shot={"min_inspections": 2, **one_shot})["plan"]
        return np.array([each["time"] for group in plan["groups"] for each in group["inspections"]])

    free = times()
    assert free.min() % 10 == 0
    assert (free % free.min() == 0).all()
    assert (times(interval_step=168) % 168 == 0).all()
