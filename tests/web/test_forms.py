"""What is typed into the form becomes the request that it says, and back."""

import pytest

from altplan import InputError, studies
from altplan.present.request_text import request_text
from altplan.request import read_file, read_text
from altplan_services import examples
from altplan_services.web import fields
from altplan_services.web.plan_form import FIELDS, filled_from

USUAL = fields.defaults(FIELDS) | {"levels": "90, 105, 120", "mission": "2000"}


@pytest.mark.parametrize(("name", "value"), [(each.name, choice.value) for each in FIELDS for choice in each.choices])
def test_every_choice_makes_a_valid_request_that_opens_in_the_form_again(name, value):
    request = fields.read(FIELDS, USUAL | {name: value} | ({"high": "95"} if value == "logit" else {}))
    studies.prepare(request)
    assert filled_from(request)[name] == value


def test_percentages_ranges_and_lists_are_read_exactly():
    typed = {"p_use": "0,07", "p_use_max": "7 %", "shape": "2", "shape_max": "2.0", "reach": "listed"}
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
        ({"p_high_max": "50"}, "p_high", "lower value first"),
        ({"shape": "", "shape_max": "2"}, "shape", "first box"),
        ({"test": "ramp"}, "test", "Choose"),
    ],
)
def test_what_cannot_be_read_is_refused_by_field(typed, field, advice):
    with pytest.raises(InputError) as refusal:
        fields.read(FIELDS, USUAL | typed)
    assert advice in dict(refusal.value.problems)[field]


def test_the_life_may_be_a_b_life():
    request = fields.read(FIELDS, USUAL | {"life_by": "percentile", "life_time_max": "5000", "line": "slope"})
    assert request["scenario"]["life"]["percentiles"] == [{"quantile": 0.1, "time": {"min": 3000, "max": 5000}}]
    assert "p_use" not in request["scenario"]["life"]
    assert filled_from(request)["life_by"] == "percentile"


def test_only_requests_that_the_form_can_say_in_full_open_in_it():
    opening = {name for name, path in examples.by_name().items() if filled_from(read_file(path))}
    assert {"adhesive-bond", "compromise", "fewest-units"} <= opening
    assert not opening & {"bayesian", "two-stresses", "own-plan", "step-stress", "pilot-fit"}


def test_a_request_as_text_reads_back_the_same():
    request = {"names": ["1e3", "no", "0.5", "=1", "a: b", "°C"], "small": 1e-6, "large": 1e22}
    assert read_text(request_text(request)) == request
