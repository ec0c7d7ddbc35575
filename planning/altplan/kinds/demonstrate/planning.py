"""The plan of a pass-or-fail test."""

from altplan.errors import InputError
from altplan.kinds.demonstrate.assumed import Assumptions
from altplan.kinds.demonstrate.request import Demonstrate
from altplan.rounds import Json


def plan(request: Demonstrate, assumptions: Assumptions) -> Json:
    """The keys of the result that are this kind's own."""
    raise InputError("kind", "cannot be planned yet")
