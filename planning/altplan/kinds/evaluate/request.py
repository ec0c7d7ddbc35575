"""The request of `evaluate`."""

from typing import Literal

from altplan.request.common import CriterionRequest, Replicates
from altplan.request.plan import Plan


class Evaluate(CriterionRequest):
    """The metrics of a given plan."""

    kind: Literal["evaluate"] = "evaluate"
    plan: Plan
    replicates: Replicates | None = None


REQUEST = Evaluate
