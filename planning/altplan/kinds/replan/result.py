"""The result of `replan`."""

from typing import Literal

from altplan.result import KindResult
from altplan.results import Block, Certificate, FittedModel, LifeCurve, Metrics, Plan, PlanningValues, key
from altplan.rounds import Json


class Outlook(Block):
    """Precision at three moments. Each is null if the model cannot be estimated by then."""

    now: Metrics | None
    without_new_units: Metrics | None
    """At the end, from the units already started."""
    at_end: Metrics | None

    def _records(self) -> list[Json]:
        return [{"when": when, **metrics} for when, metrics in self.items() if metrics]


class GoalStatus(Block):
    met_now: bool
    met_at_end: bool


class FinalMetrics(Metrics):
    """Precision when the test stops. Empty if the model cannot be estimated by then."""

    estimate: float = key()
    interval: list[float] = key()
    variance: float = key()
    standard_error: float = key()


class ReplanResult(KindResult):
    """The best use of the units and time that remain."""

    kind: Literal["replan"]
    identified: bool
    """Whether the data so far can be fitted. If not, the planning values are kept."""
    running_units: int
    precision: Outlook
    metrics: FinalMetrics
    changes: list[str]
    """What changed, and why."""
    goal: GoalStatus = key()
    plan: Plan = key()
    """For the new units, if any."""
    certificate: Certificate = key()
    no_certificate: str = key()
    life_curves: list[LifeCurve] = key()
    fit: FittedModel = key()
    """If the model is identified."""
    planning_values: PlanningValues = key()


RESULT = ReplanResult
