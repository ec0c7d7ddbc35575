"""The request of `evaluate`."""

from typing import Literal

from altplan.request.common import CriterionRequest, Replicates
from altplan.request.features import with_given_durations
from altplan.request.plan import Plan


class Evaluate(CriterionRequest):
    """The metrics of a given plan."""

    kind: Literal["evaluate"] = "evaluate"
    plan: Plan
    replicates: Replicates | None = None

    @property
    def given_plan(self) -> Plan:
        return self.plan

    def features(self) -> set[str]:
        return with_given_durations(super().features())


REQUEST = Evaluate
