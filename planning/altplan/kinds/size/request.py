"""The request of `size`."""

from typing import Literal

from altplan.request.common import CriterionRequest, GuardedRequest, Replicates
from altplan.request.features import Rule, refuse_criteria, with_chosen_duration, with_given_durations
from altplan.request.goal import Goal


class Size(CriterionRequest, GuardedRequest):
    """The smallest plan that meets a goal."""

    rules = (
        refuse_criteria("size", "rmse", "space_filling"),
        Rule(
            ("a deadline for each level",),
            ("the least duration",),
            "minimize",
            "It finds one duration for all levels: give one, or use pareto against duration, which keeps the deadlines",
        ),
        Rule(
            ("exact_variance",),
            ("a goal for passing",),
            "criterion",
            "The chance of passing in a small test is found by simulation: use variance",
        ),
    )
    recommends_plan = True

    kind: Literal["size"] = "size"
    minimize: Literal["units", "duration", "cost"] = "units"
    goal: Goal
    replicates: Replicates | None = None
    """Simulated tests that confirm the plan. Default: its rehearsal; with `equivalent_to`, 2,000 (ramps: 1,000)."""

    def features(self) -> set[str]:
        found = super().features() | ({"a goal for passing"} if self.goal.pass_probability else set())
        if self.minimize == "duration":
            return with_chosen_duration(found) | {"the least duration"}
        if self.goal.equivalent_to:
            return with_given_durations(found)
        return found


REQUEST = Size
