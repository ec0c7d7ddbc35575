"""The result of `simulate`."""

from typing import Literal

from altplan.result import PlanResult
from altplan.results import Simulation
from altplan.rounds import Json


class SimulateResult(PlanResult):
    """How a given plan does over many simulated tests."""

    kind: Literal["simulate"]
    truth: Json
    """The `life` block that generated the data."""
    fitted: str
    """The distribution that was fitted to them."""
    simulation: Simulation


RESULT = SimulateResult
