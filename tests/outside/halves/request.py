from typing import Literal

from altplan.request import Plan, Request
from altplan.request.base import Fraction
from altplan.request.features import Rule


class Halves(Request):
    """Two groups of one size."""

    rules = (Rule(("several stresses",), ("halves",), "scenario.stresses", "Halves are for one stress"),)
    recommends_plan = True
    takes_previous_plan = True

    kind: Literal["halves"] = "halves"
    way: Fraction = 0.5
    """How far the lower level is from the bottom of the range to its top."""
    previous_plan: Plan | None = None


REQUEST = Halves
