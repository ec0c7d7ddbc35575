"""The request of `size`."""

from typing import Literal

from altplan.request.common import CriterionRequest, Replicates
from altplan.request.goal import Goal


class Size(CriterionRequest):
    """The smallest plan that meets a goal."""

    kind: Literal["size"] = "size"
    minimize: Literal["units", "duration", "cost"] = "units"
    goal: Goal
    replicates: Replicates | None = None
    """Simulated tests that confirm the plan. Default: 2,000 (ramps: 1,000) with `equivalent_to`, otherwise none."""


REQUEST = Size
