"""The result of `replan`."""

from typing import Literal

from altplan.result import KindResult
from altplan.results import (
    Block,
    Certificate,
    EngineeringValues,
    FittedModel,
    LifeCurve,
    Metrics,
    Plan,
    PlanningValues,
    key,
)
from altplan.results.advice import Guard, HardCase
from altplan.results.metrics import Simulation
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
    """Whether the evidence supports stopping."""
    met_at_end: bool
    """Whether the precision expected at the end meets the goal, and `posterior.chance_of_goal` is at least a half."""


class PriorSpread(Block):
    quantity: str
    log_sd: float
    """The standard deviation of its logarithm."""


class Posterior(Block):
    """The planning values, taken as a prior, updated by all the data."""

    estimate: float
    """The median of the target."""
    credible_interval: list[float]
    """With equal tails, at the target's confidence. Under one-sided confidence, each end is a one-sided bound."""
    life: Json
    """The mean of the parameters under the likeliest distribution, as a `life` or `degradation` block."""
    distributions: dict[str, float]
    """The probability of each."""
    prior_spread: list[PriorSpread]
    """What was given to the planning values that are numbers or ranges."""
    effective_draws: int
    chance_of_goal: float = key()
    """That a test which goes on ends with an estimate, and with the precision of the `goal`."""
    planning_values_p_value: float = key()
    """By a likelihood-ratio test, if the scenario has planning values."""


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
    """Whether the data so far can be fitted."""
    basis: Literal["fit", "posterior"] = key()
    """Where precision is worked out: at the fit if that can stand alone, or else at `posterior.life`."""
    posterior: Posterior = key()
    running_units: int
    units_so_far: int = key()
    """Under degradation: measured, running or ageing."""
    precision: Outlook
    metrics: FinalMetrics
    changes: list[str]
    """What changed, and why."""
    goal: GoalStatus = key()
    plan: Plan = key()
    """For the new units, if any."""
    guard: Guard = key()
    """If the best plan for the new units would leave too many tests with no estimate."""
    hard_case: HardCase = key()
    simulation: Simulation = key()
    """Of completed tests: the data so far are the same in all of them."""
    certificate: Certificate = key()
    no_certificate: str = key()
    life_curves: list[LifeCurve] = key()
    fit: FittedModel = key()
    """If the model is identified."""
    planning_values: PlanningValues = key()
    engineering_values: EngineeringValues | None = None
    """The same in an engineer's terms, unless no single number says how each stress acts."""


RESULT = ReplanResult
