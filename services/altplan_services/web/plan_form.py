"""The form that plans a life test."""

from altplan.rounds import Json
from altplan_services.web.fields import folded
from altplan_services.web.form import Form
from altplan_services.web.sections import lab, planning_values, stresses
from altplan_services.web.sections.target import CHECKING, QUESTION

EXPECTING = (
    "What you expect",
    planning_values.ADVICE,
    [*planning_values.life_fields(), *planning_values.effect_fields(), *planning_values.SPREAD],
)
ASKING = folded("What to estimate: the B10 life at 95% confidence, unless you change it", [*QUESTION, *CHECKING])


class LifeForm(Form):
    def filled_from(self, request: Json) -> dict[str, str] | None:
        """Shares failing are pinned to their time, so that trying another duration keeps the product as it is."""
        typed = super().filled_from(request)
        if typed and not typed["p_at"] and (typed["life_by"] == "p_use" or typed["line"] == "p_high"):
            typed["p_at"] = typed["duration"]
        return typed


PLAN = LifeForm(
    "plan",
    "/plan",
    ("optimize", "size"),
    "Plan a life test",
    "Say what you have and what you expect. You get the stress levels, the units at each, and the precision they buy.",
    "Find the plan",
    (
        ("The product", "", [*stresses.PRODUCT, *stresses.stress_fields()]),
        EXPECTING,
        ("The test", "", [*lab.LIFE_TEST, *ASKING]),
    ),
    {"name": "Capacitor"},
    "planning.html",
)
