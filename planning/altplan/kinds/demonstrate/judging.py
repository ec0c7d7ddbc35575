"""The verdict on a finished test."""

from altplan.errors import InputError
from altplan.kinds.demonstrate.assumed import Assumptions
from altplan.kinds.demonstrate.request import Demonstrate
from altplan.rounds import Json


def judge(request: Demonstrate, assumptions: Assumptions, observations: Json) -> Json:
    """The keys of the result that are this kind's own."""
    raise InputError("data", "cannot be judged yet")
