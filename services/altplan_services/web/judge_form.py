"""The form that judges a plan which the engineer already has."""

from altplan.rounds import Json
from altplan_services.web.fields import Field, Typed
from altplan_services.web.plan_form import ASKING, EXPECTING, LifeForm
from altplan_services.web.sections import lab, models, stresses
from altplan_services.web.sections.stresses import word


# fmt: off
def _levels(slot: str, path: str) -> list[Field]:
    return [
        Field(f"planned{slot}", f"{word(slot)} of each group", "Such as 85, 105, 125.",
              f"plan.groups[*].stress.{word(slot)}", required=True, unit_from=f"unit{slot}"),
        Field(f"allowed{slot}", f"Highest {word(slot)} allowed", "For the best plan. Empty: your plan's highest.",
              f"{path}.high", unit_from=f"unit{slot}"),
    ]


_UNITS = Field("planned_units", "Units in each group", "One number for all, or one for each.", "plan.groups[*].units",
               required=True)
# fmt: on
_STRESSING = stresses.stress_fields(_levels)
_OF_THE_PLAN = [each for each in _STRESSING if each.name.startswith(("planned", "allowed"))]


def _highest(request: Json, stress: Json) -> float:
    return max(group["stress"][stress["name"]] for group in request["plan"]["groups"])


class _JudgeForm(LifeForm):
    def read(self, typed: Typed) -> Json:
        request = super().read(typed)
        for stress in request["scenario"]["stresses"]:
            stress.setdefault("high", _highest(request, stress))
        return request

    def filled_from(self, request: Json) -> dict[str, str] | None:
        """A limit that is only the plan's highest level stays empty, so that it follows a change of the plan."""
        if typed := super().filled_from(request):
            for slot, stress in zip(models.SLOTS, request["scenario"]["stresses"], strict=False):
                if stress["high"] == _highest(request, stress):
                    typed[f"allowed{slot}"] = ""
        return typed


JUDGE = _JudgeForm(
    "judge",
    "/judge",
    ("evaluate",),
    "Judge my plan",
    "Give the levels and the units. You get the plan's precision, its risks, and how it stands against the best plan.",
    "Judge the plan",
    (
        ("The product", "", [*stresses.PRODUCT, *(each for each in _STRESSING if each not in _OF_THE_PLAN)]),
        ("Your plan", "", [*_OF_THE_PLAN, _UNITS, lab.DURATION, lab.READOUTS, *ASKING]),
        (EXPECTING[0], "Best guesses are enough. If you are unsure of one, give its range too.", EXPECTING[2]),
    ),
    {"name": "Capacitor", "planned": "85, 105, 125", "planned_units": "30"},
    "planning.html",
)
