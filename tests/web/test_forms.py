"""What is typed into the form becomes the request that it says, and back."""

import pytest
from flask import Flask

from altplan import InputError, studies
from altplan.present.request_text import request_text
from altplan.request import read_file, read_text
from altplan_services import examples
from altplan_services.web import fields, registry
from altplan_services.web.drift_form import DRIFT
from altplan_services.web.judge_form import JUDGE
from altplan_services.web.plan_form import PLAN

FIELDS, filled_from = PLAN.fields, PLAN.filled_from
USUAL = PLAN.defaults | {"levels": "90, 105, 120", "mission": "2000", "p_use": "0.1", "p_high": "90"}
USUAL |= {"factor": "200", "slope": "0.7", "mission_times": "9, 1", "mission_levels": "40, 70"}
USUAL |= {"fleet_shares": "70, 30", "fleet_levels": "40, 70"}
_NEEDS = {
    "relationship": {"model": "custom", "line": "factor", "high": "95"},
    "exponent": {"model": "power", "exponent": "5"},
    "custom": {"relationship": "eyring"},
    "custom2": {"stress2": "load", "relationship2": "linear", "use2": "1", "high2": "2", "line2": "factor"}
    | {"factor2": "3"},
}
_NEEDS["custom3"] = _NEEDS["custom2"] | {key[:-1] + "3": text for key, text in _NEEDS["custom2"].items()}
_NEEDS["custom3"]["stress3"] = "speed"


@pytest.mark.parametrize(
    ("name", "choice"),
    [
        pytest.param(each.name, choice, id=f"{each.name}-{choice.value}")
        for each in FIELDS
        for choice in each.choices
        if not each.name[-1].isdigit() and (each.name, choice.value) != ("relationship", "arrhenius")
    ],
)
def test_every_choice_makes_a_valid_request_that_opens_in_the_form_again(name, choice):
    typed = USUAL | choice.types | _NEEDS.get(name, _NEEDS.get(choice.value, {})) | {name: choice.value}
    request = PLAN.read(typed)
    studies.prepare(request)
    assert filled_from(request)[name] == choice.value


def test_percentages_ranges_and_lists_are_read_exactly():
    typed = {
        "p_use": "0,07",
        "p_use_max": "7 %",
        "shape": "2",
        "shape_max": "2.0",
        "life_by": "p_use",
        "reach": "listed",
    }
    scenario = fields.read(FIELDS, USUAL | typed | {"levels": "80,5; 1e2"})["scenario"]
    assert (scenario["life"]["p_use"], scenario["life"]["shape"]) == ({"min": 0.0007, "max": 0.07}, 2)
    assert scenario["stresses"][0]["levels"] == [80.5, 100]
    assert "high" not in scenario["stresses"][0]


@pytest.mark.parametrize(
    ("typed", "field", "advice"),
    [
        ({"duration": "1,000"}, "duration", "thousands"),
        ({"duration": "nan"}, "duration", "a number"),
        ({"use": " "}, "use", "Fill"),
        ({"energy_min": "0.9", "energy_max": "0.5"}, "energy", "lower value first"),
        ({"shape": "", "shape_max": "2"}, "shape", "both ends"),
        ({"test": "ramp"}, "test", "Choose"),
    ],
)
def test_what_cannot_be_read_is_refused_by_field(typed, field, advice):
    with pytest.raises(InputError) as refusal:
        fields.read(FIELDS, USUAL | typed)
    assert advice in dict(refusal.value.problems)[field]


def test_the_life_may_be_a_b_life():
    request = fields.read(FIELDS, USUAL | {"life_time": "", "life_time_min": "3000", "life_time_max": "5000"})
    assert request["scenario"]["life"]["percentiles"] == [{"quantile": 0.1, "time": {"min": 3000, "max": 5000}}]
    assert "p_use" not in request["scenario"]["life"]
    assert filled_from(request)["life_by"] == "percentile"


def test_only_requests_that_the_form_can_say_in_full_open_in_it():
    opening = {name for name, path in examples.by_name().items() if filled_from(read_file(path))}
    assert {"adhesive-bond", "compromise", "fewest-units", "capacitor", "peck", "black", "mission"} <= opening
    assert not opening & {"bayesian", "two-stresses", "own-plan", "step-stress", "pilot-fit"}


def test_a_request_as_text_reads_back_the_same():
    request = {"names": ["1e3", "no", "0.5", "=1", "a: b", "°C"], "small": 1e-6, "large": 1e22}
    assert read_text(request_text(request)) == request


@pytest.mark.parametrize("path", ["target.confidence", "requirement.reliability", "pass_probability", "life.p_high"])
def test_a_fraction_is_not_taken_for_a_tiny_percentage(path):
    own = [fields.Field("it", "It", path=path, kind="percent")]
    with pytest.raises(InputError, match="for 95%, type 95"):
        fields.read(own, {"it": "0.95"})
    assert fields.filled(own, fields.read(own, {"it": "0.95%"})) == {"it": "0.95"}


@pytest.mark.parametrize("typed", ["168, 500, 1,000", "500,1,000", "1,500", "80,5 100"])
def test_a_list_with_a_doubtful_comma_is_refused(typed):
    with pytest.raises(InputError, match="thousands"):
        PLAN.read(USUAL | {"readouts": typed})


def test_columns_must_be_equally_long():
    with pytest.raises(InputError, match="planned_units: Give 3 values"):
        JUDGE.read(JUDGE.defaults | {"planned_units": "30, 40"})


@pytest.mark.parametrize(
    ("name", "address"),
    [("peck", "/plan"), ("lamp", "/plan/degradation"), ("adhesive-strength", "/plan/degradation")],
)
def test_a_request_opens_in_its_form_unless_a_key_would_be_dropped(name, address):
    request = read_file(examples.by_name()[name])
    with Flask(__name__).test_request_context():
        assert registry.address_for(request) == address
        assert registry.address_for(request | {"max_unfit_share": 0.2}) == "/editor"


def test_a_longer_test_of_an_edited_job_is_of_the_same_product():
    typed = filled_from(PLAN.read(USUAL | {"life_by": "p_use"}))
    assert PLAN.read(typed | {"duration": "4000"})["scenario"]["life"]["p_at"] == 2000


def test_a_range_of_typical_lives_becomes_one_of_rates_and_comes_back():
    typed = {"drift_time": "400", "drift_time_min": "100", "drift_time_max": "900", "time_power": "0.5"}
    request = DRIFT.read(DRIFT.defaults | typed | {"scale": "linear"})
    drift = request["scenario"]["degradation"]
    assert (drift["rate"], drift["rate_sd"]) == ({"min": -3, "max": -1, "best": -1.5}, 0.3)
    assert DRIFT.filled_from(request).items() >= typed.items()


@pytest.mark.parametrize(
    ("name", "text"), [("threshold", "100"), ("threshold", "0"), ("drift_time", "0"), ("time_power", "1e30")]
)
def test_a_drift_with_no_rate_is_refused_by_field(name, text):
    with pytest.raises(InputError) as refusal:
        DRIFT.read(DRIFT.defaults | {name: text})
    assert list(dict(refusal.value.problems)) == [name]
