"""Messages name the true cause, and every kind owns up to its plans' risks and to the keys that it does not use."""

import numpy as np
import pytest
from rich.console import Console

from altplan import catalog
from altplan.errors import InputError
from altplan.figures import apart_from, counted, percent
from altplan.present.text import render
from tests.planning.builders import BOND, CELSIUS, X, plan, run, scenario, weibull_rows

FRAGILE = plan((0.3, 10), (1, 10))
LINE = {"distribution": "weibull", "sigma": 0.6, "coefficients": [9.0, -4.5]}
ROWS = weibull_rows(1, [(0.5, 30), (1, 30)], [6, -2], 0.6, 183)
SOUND = plan((0.7, 200), (1, 100))
OWN_KEYS = {
    "evaluate": {"plan": SOUND},
    "simulate": {"plan": SOUND, "replicates": 50},
    "compare": {"plans": [{}], "replicates": 0},
    "sensitivity": {"values": ["sigma"]},
    "size": {"goal": {"standard_error": 0.4}},
    "pareto": {"points": 2, "down_to": 0.8},
    "fit": {"data": {"rows": ROWS}},
    "replan": {"data": {"rows": ROWS}, "remaining": {"units": 20, "duration": 183}},
}


def codes(result):
    return {risk["code"] for risk in result["risks"]}


def unused(result):
    return " ".join(warning for warning in result["warnings"] if warning.startswith("No use was made"))


def test_figures_do_not_contradict_their_sentences():
    assert (percent(-1.8e-15), percent(1e-6)) == ("0%", "0.0001%")
    assert (apart_from(19.7, 20), apart_from(12.3, 20)) == ("19.7", "12")
    assert (counted(1, "row"), counted(2000, "row")) == ("1 row", "2,000 rows")


@pytest.mark.parametrize("replicates", [0, 400])
def test_a_comparison_names_the_plan_and_the_truth_of_a_risk(replicates):
    plans = [{"name": "sound", "plan": SOUND}, {"name": "thin", "plan": FRAGILE}]
    truths = [{"name": "strong", "life": BOND | {"p_use": 1e-6, "p_high": 0.05}}]
    risks = run("compare", scenario(), plans=plans, truths=truths, replicates=replicates)["risks"]
    sound, thin = sorted(risk["message"] for risk in risks if risk["code"] == "often_no_estimate")
    assert sound.startswith("Plan sound, with 300 units: under strong")
    assert thin.startswith("Plan thin, with 20 units: in simulation")


def test_the_risk_of_the_safest_plan_is_in_the_summary_and_is_printed_once():
    result = run("compare", scenario(), plans=[{"plan": FRAGILE}], replicates=0)
    assert "give no estimate at all" in result["summary"]
    console = Console(width=2000, record=True)
    console.print(render(result))
    assert console.export_text().count("give no estimate at all") == 1


@pytest.mark.parametrize("kind", ["compare", "sensitivity"])
def test_a_plan_that_is_found_is_guarded(kind):
    small = scenario(units=14, target={"quantile": 0.01})

    def unfit_share(cap):
        result = run(kind, small, **OWN_KEYS[kind], max_unfit_share=cap)
        found = result["plans"][0] if kind == "compare" else result
        return run("simulate", small, plan=found["plan"], replicates=4000)["metrics"]["unfit_share"]

    assert unfit_share(0.02) < 0.027 < unfit_share(1)


def test_a_classic_form_shares_out_a_factorial_or_says_why_it_cannot():
    life = LINE | {"coefficients": [7.0, -1.5, -1.5]}
    factorial = scenario(life, [X, X | {"name": "y"}], layout="factorial", units=80)
    [found] = run("compare", factorial, plans=[{"classic": "equal"}], replicates=0)["plans"]
    assert [group["units"] for group in found["plan"]["groups"]] == [20] * 4
    for given, cause in [(factorial, "has 2 stresses"), (scenario(loading="step"), "loading is step")]:
        with pytest.raises(InputError, match=rf"plans\[0\].classic.*{cause}"):
            run("compare", given, plans=[{"classic": "compromise"}])


def test_by_default_a_share_at_use_is_wrong_tenfold():
    result = run("sensitivity", scenario(), values=["p_use"])
    assert [row["life"]["p_use"] for row in result["table"]] == pytest.approx([1 / 9991, 10 / 1009])
    assert "10 in odds" in result["summary"]


def test_by_default_a_coefficient_turns_about_the_harshest_setting():
    life = LINE | {"coefficients": [-16.7, 0.72]}
    table = run("sensitivity", scenario(life, [CELSIUS]), values=["coefficients"])["table"]
    at_top = np.array([row["life"]["coefficients"] for row in table]) @ [1, 11604.518 / 393.15]
    assert at_top - (-16.7 + 0.72 * 11604.518 / 393.15) == pytest.approx([-np.log(2), np.log(2), 0, 0], abs=1e-5)
    assert table[-1]["life"]["coefficients"][1] == pytest.approx(0.9)


def test_sensitivity_says_which_move_leaves_the_plan_without_an_estimate():
    result = run("sensitivity", scenario(), plan=plan((0.7, 30), (1, 10)), values=["p_high"], percentages=[-80])
    assert result["metrics"]["unfit_share"] < 0.05 < result["table"][0]["unfit_share"]
    assert "often_no_estimate" in codes(result)
    assert "With failing at highest x -80%" in result["summary"]


def test_a_simulated_risk_comes_with_its_cure():
    assert "falls under 5% with" in run("simulate", scenario(), plan=plan((0.6, 12), (1, 8)), replicates=500)["summary"]


@pytest.mark.parametrize("slope", [-1, 1])
def test_a_fit_says_when_life_rises_with_stress(slope):
    rows = weibull_rows(1, [(0.2, 40), (1, 40)], [4, slope], 0.6, 183)
    assert ("life_rises_with_stress" in codes(run("fit", scenario(), data={"rows": rows}))) == (slope > 0)


@pytest.mark.parametrize("kind", catalog.KINDS)
def test_every_kind_names_the_keys_that_it_does_not_use(kind):
    given = scenario(LINE | {"p_at": 100}, [X | {"levels": [0.5, 0.7, 1], "high": None, "resolution": 0.1}])
    more = {"space_filling": {"p": 5}} if kind not in ("simulate", "fit", "replan", "demonstrate") else {}
    asked = {"requirement": {"reliability": 0.9, "time": 1000, "confidence": 0.9}} if kind == "demonstrate" else {}
    given |= asked
    named = unused(run(kind, given, **OWN_KEYS.get(kind, {}), **more))
    assert all(key in named for key in ["life.p_at", "stresses[0].resolution", *more])
    if kind != "fit":
        assert not unused(run(kind, scenario() | asked, **OWN_KEYS.get(kind, {})))


def test_search_settings_are_named_if_no_search_takes_them():
    assert "search" in unused(run("optimize", scenario(), search={"population": 8}))
    assert not unused(run("optimize", scenario(), search={"algorithm": "particle_swarm", "generations": 2}))


def test_a_fit_names_the_planning_values_and_the_test():
    test = {"min_units": 3, "costs": {"unit": 1}, "readouts": [183]}
    named = unused(run("fit", scenario(**test), **OWN_KEYS["fit"]))
    assert all(key in named for key in ["p_use", "p_high", "sigma", "units", "duration", *test])
    assert "sigma" not in unused(run("fit", scenario(BOND | {"shape_known": True}), **OWN_KEYS["fit"]))
