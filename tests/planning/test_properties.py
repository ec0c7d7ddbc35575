"""What must hold for every scenario."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import altplan
from tests.planning.builders import X, levels, plan, run, scenario, units

seeded = settings(
    max_examples=15, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
TARGETS = st.sampled_from([{"quantile": 0.1}, {"quantile": 0.01}, {"first_failure_of": 10}])


@st.composite
def lives(draw, uncertain=False):
    name = draw(st.sampled_from(["weibull", "lognormal", "loglogistic", "gamma", "birnbaum_saunders"]))
    p_use = 10 ** draw(st.floats(-5, -1.5))
    forms = [p_use, {"min": p_use / 10, "max": p_use}, {"prior": "loguniform", "min": p_use / 10, "max": p_use}]
    spread = "shape" if name in ("gamma", "birnbaum_saunders") else "sigma"
    return {
        "distribution": name,
        spread: draw(st.floats(0.3, 1.5)),
        "p_use": draw(st.sampled_from(forms)) if uncertain else p_use,
        "p_high": draw(st.floats(0.4, 0.999)),
    }


@seeded
@given(lives(), TARGETS, st.floats(-6, 6))
def test_the_units_of_time_and_stress_change_nothing(life, target, power):
    def planned(unit, convert, duration):
        stress = {"name": "x", "unit": unit, "relationship": "arrhenius", "use": convert(50), "high": convert(120)}
        return run("optimize", scenario(life, [stress], target, duration=duration))["ideal"]

    celsius, fahrenheit = planned("C", float, 183), planned("F", lambda c: 1.8 * c + 32, 183 * 10**power)
    assert levels(fahrenheit) == pytest.approx([1.8 * c + 32 for c in levels(celsius)], abs=0.1)
    assert fahrenheit["metrics"]["variance"] == pytest.approx(celsius["metrics"]["variance"], rel=1e-5)
    assert fahrenheit["metrics"]["estimate"] == pytest.approx(celsius["metrics"]["estimate"] * 10**power, rel=1e-6)


@seeded
@given(lives(), TARGETS, st.integers(4, 200), st.integers(1, 5))
def test_more_units_never_hurt(life, target, n, more):
    fewer, larger = (
        run("optimize", scenario(life, target=target, units=each))["metrics"]["variance"] for each in (n, n + more)
    )
    assert larger < fewer


@seeded
@given(lives(uncertain=True), TARGETS, st.integers(0, 1000))
def test_no_plan_beats_a_certified_one_by_more_than_the_certificate_allows(life, target, seed):
    request, random = scenario(life, target=target), np.random.default_rng(seed)
    result, key = (
        run("optimize", request),
        "worst_ratio" if isinstance(life["p_use"], dict) and "prior" not in life["p_use"] else "variance",
    )
    floor, ideal = result["certificate"]["efficiency_at_least"] * result["ideal"]["metrics"][key], result["ideal"]
    assert result["certificate"]["efficiency_at_least"] > 0.999
    for spread in (0.003, 0.2):
        x = np.clip(np.append(levels(ideal), 0.5) + spread * random.standard_normal(len(ideal["groups"]) + 1), 0, 1)
        shares = np.append(units(ideal), 0) + spread * random.random(len(x))
        rival = plan(*zip(x.tolist(), (shares / shares.sum()).tolist(), strict=True))
        assert run("evaluate", request, plan=rival)["metrics"][key] >= floor * (1 - 2e-5)


LIMITS = st.fixed_dictionaries(
    {"units": st.sampled_from([60, 120, 600])},
    optional={
        "min_share": st.floats(0.05, 0.3),
        "min_units": st.integers(2, 15),
        "unit_multiple": st.sampled_from([2, 5]),
        "min_failure_fraction": st.floats(0.02, 0.3),
        "min_failures": st.floats(1, 8),
        "max_failures": st.floats(25, 60),
        "groups": st.integers(2, 3),
        "spacing": st.just("equal"),
        "budget": st.floats(4000, 9000),
    },
)


@settings(seeded, max_examples=25)
@given(lives(), TARGETS, LIMITS, st.sampled_from([0.01, 0.05]))
def test_every_plan_meets_its_limits_and_evaluates_to_its_metrics(life, target, test, resolution):
    request = scenario(life, [X | {"resolution": resolution}], target, costs={"unit": 50, "per_time": 2}, **test)
    try:
        result = run("optimize", request)
    except altplan.InputError as error:
        refused = error.problems[0][0]
    else:
        refused, found = None, result["plan"]
        total, groups = found["total_units"], found["groups"]
        assert sum(units(found)) == total <= test["units"]
        assert found["cost"] <= test.get("budget", np.inf)
        assert found["expected_failures"] <= test.get("max_failures", np.inf) + 1e-8
        assert len(groups) <= test.get("groups", 9)
        assert levels(found) == sorted(levels(found))
        for group in groups:
            assert group["units"] >= max(test.get("min_units", 1), test.get("min_share", 0) * total - 1e-8)
            assert group["units"] % test.get("unit_multiple", 1) == 0
            assert group["failure_probability"] >= test.get("min_failure_fraction", 0) - 1e-9
            assert group["expected_failures"] >= test.get("min_failures", 0) - 1e-8
            assert group["stress"]["x"] / resolution == pytest.approx(round(group["stress"]["x"] / resolution))
        again = run("evaluate", request, plan=found)
        assert again["plan"] == found
        assert again["metrics"]["variance"] == pytest.approx(result["metrics"]["variance"], rel=1e-9)
    assert refused is None or refused.removeprefix("scenario.test.") in test
