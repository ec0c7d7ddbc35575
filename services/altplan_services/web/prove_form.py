"""The form that plans a pass-or-fail test of a requirement."""

from dataclasses import replace
from decimal import Decimal

from altplan.rounds import Json
from altplan_services.web.fields import Choice, Field, Typed, folded
from altplan_services.web.form import Form
from altplan_services.web.sections import planning_values, stresses
from altplan_services.web.sections.target import SEED
from altplan_services.web.typed_values import text

_NEED, _TEST = "scenario.requirement", "scenario.test"

# fmt: off
_REQUIREMENT = [
    Field("required_life", "B{required_share} life to show", "In use. You will show that it is at least this.",
          f"{_NEED}.time", required=True, when={"claim": ["b_life"]}, unit_from="time_unit"),
    Field("required_mean", "Mean life to show", "In use. You will show that it is at least this.", f"{_NEED}.mean",
          required=True, when={"claim": ["mean"]}, unit_from="time_unit"),
    Field("required_fit", "Failure rate to show", "Failures in 10⁹ hours. You will show that it is at most this.",
          f"{_NEED}.fit", required=True, when={"claim": ["fit"]}, unit="FIT"),
    Field("confidence", "Confidence", "One-sided.", f"{_NEED}.confidence", "percent", "90", required=True),
    *folded("Another B life, a mean life or a FIT rate", [
        Field("claim", "The requirement is", kind="select", choices=(
            Choice("b_life", "A B life, or a reliability at a time"),
            Choice("mean", "A mean life"),
            Choice("fit", "A failure rate"),
        )),
        Field("required_share", "Percent that may fail", "10 is the B10 life, or a reliability of 90%.",
              f"{_NEED}.failing", "percent", "10", required=True, when={"claim": ["b_life"]}),
    ]),
]
_TESTING = [
    Field("duration", "Test duration", "Leave empty to find the shortest.", f"{_TEST}.duration", unit_from="time_unit"),
    Field("units", "Units", "Leave empty to find the fewest.", f"{_TEST}.units"),
    Field("pass_probability", "Chance of passing",
          "Wanted, if the life is as you expect. Empty: no failure is allowed.", "pass_probability", "percent"),
    *folded("Failures allowed, and chambers", [
        Field("allowed_failures", "Failures allowed", "Empty: as many as the chance of passing needs.",
              "allowed_failures"),
        Field("max_units", "A chamber holds", "Optional.", f"{_TEST}.max_units", unit="units"),
        SEED,
    ]),
]
_EXPECTING = [
    *(
        replace(each, help="Your own guess, which gives the chance of passing.") if each.name == "life_time" else each
        for each in planning_values.life_fields(required=False)
    ),
    *planning_values.effect_fields(),
    *planning_values.SPREAD,
]
# fmt: on


def _complement(share: float) -> float:
    return float(1 - Decimal(str(share)))


class _ProveForm(Form):
    """It asks for the share that may fail, where a request has the reliability."""

    def read(self, typed: Typed) -> Json:
        request = super().read(typed)
        requirement = request["scenario"]["requirement"]
        if "failing" in requirement:
            requirement["reliability"] = _complement(requirement.pop("failing"))
        planning_values.drop_unstated_life(request)
        return request

    def filled(self, request: Json) -> dict[str, str]:
        typed = super().filled(request)
        reliability = (request["scenario"].get("requirement") or {}).get("reliability") or 0.9
        return typed | {
            "required_share": text(_complement(reliability), is_percent=True),
            "life_share": typed["life_share"] or "10",
        }


PROVE = _ProveForm(
    "prove",
    "/prove",
    ("demonstrate",),
    "Prove a requirement",
    "You get the smallest pass-or-fail test that shows it, and the chance that your product passes.",
    "Find the test",
    (
        ("What to show", "", _REQUIREMENT),
        ("The product", "", [*stresses.PRODUCT, *stresses.stress_fields(stresses.at_one_level)]),
        (
            "What you expect",
            "The test takes the shape and the acceleration on trust. Give a range for either, and it holds across it.",
            _EXPECTING,
        ),
        ("The test", "Give the duration or the units. With both, you get the confidence that a pass gives.", _TESTING),
    ),
    {
        "name": "Capacitor",
        "required_life": "40000",
        "high": "125",
        "life_time": "80000",
        "duration": "500",
        "pass_probability": "80",
    },
    "planning.html",
)
