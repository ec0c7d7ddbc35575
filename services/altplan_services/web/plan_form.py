"""The form that plans a life test."""

import re

from altplan.rounds import Json
from altplan_services.web.fields import folded
from altplan_services.web.form import Form
from altplan_services.web.sections import lab, planning_values, stresses
from altplan_services.web.sections.stresses import RELATIONSHIPS, TIME_UNITS
from altplan_services.web.sections.target import CHECKING, QUESTION

__all__ = ["ASKING", "EXPECTING", "PLAN", "QUESTION", "RELATIONSHIPS", "TIME_UNITS", "LifeForm", "with_labels"]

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


def with_labels(text: str) -> str:
    """Advice that names a key of the request, with the field that sets it."""
    labels = {field.path.removeprefix("scenario."): field.label for field in lab.LIFE_TEST if field.path}
    text = re.sub(r"\((groups: 3, spacing: equal[^)]*)\)", r"(“Style of plan” in the form; \1)", text)
    return re.sub(r"\btest\.\w+", lambda key: f"“{labels[key[0]]}” ({key[0]})" if key[0] in labels else key[0], text)
