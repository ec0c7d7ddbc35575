"""What a response supplies. Searches, proofs, rounding and simulation know nothing else of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from altplan.numerics import Array, Integers, Mask
from altplan.responses.observation import Observation
from altplan.responses.targets import Target
from altplan.rounds import Json
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms


class Estimates(NamedTuple):
    """One row a data set. Where `found` is false, the likelihood has no maximum at finite parameters."""

    parameters: Array
    covariance: Array
    found: Mask


class Fits(NamedTuple):
    """Data sets with their likelihoods, so that they can be fitted again under a constraint."""

    form: Any
    """`Models` of the form that is fitted."""
    estimates: Estimates
    log_likelihood: Callable[[Integers, Array], tuple[Array, Array, Array]]
    """From some data sets and a row of parameters for each, to values, gradients and observed informations."""


class Sampler(ABC):
    """Draws tests of one design, and fits each."""

    effort: float
    """Roughly the seconds that a test takes. It splits work into tasks, so it must never be measured."""
    bulk: int
    """The working memory that a unit takes, relative to the least."""

    @property
    def allowance(self) -> float:
        """The seconds that a test counts for where a budget of time sets the number of tests."""
        return self.effort

    @abstractmethod
    def estimates(self, key: int, first: int, replicates: int) -> Estimates:
        """For the replicates from `first` on, of the random stream `key`."""


class LikelihoodSampler(Sampler):
    @abstractmethod
    def fits(self, key: int, first: int, replicates: int) -> Fits:
        """The `estimates`, with the likelihoods that they maximize."""

    def estimates(self, key: int, first: int, replicates: int) -> Estimates:
        return self.fits(key, first, replicates).estimates


@dataclass(frozen=True)
class Response(ABC):
    """Methods take the response's own `Models` and designs of any shape, and put the cases on a new first axis."""

    terms: Terms
    observation: Observation

    evidence: ClassVar[str] = "failures"
    """What a test learns from, in the plural."""

    @abstractmethod
    def information(self, models: Any, design: Design) -> Array:
        """The Fisher information on the parameters from one unit of each row."""

    @abstractmethod
    def failed(self, models: Any, design: Design) -> Array:
        """The share of each row's units that is seen to fail."""

    @abstractmethod
    def time_of(self, models: Any, design: Design, share: Array) -> Array:
        """When a share of each row would have failed, if none were removed; at most the row's stop."""

    @abstractmethod
    def durations(self, models: Any, design: Design) -> Array:
        """How long each row runs."""

    @abstractmethod
    def simulate(self, form: Any, truth: "Model", design: Design) -> Sampler:
        """Tests that are drawn from `truth`, and fitted by models of this `form`."""

    @abstractmethod
    def simulate_likelihoods(self, form: Any, truth: "Model", design: Design) -> LikelihoodSampler:
        """The same, by a sampler that keeps the likelihoods."""

    @abstractmethod
    def scaled(self, models: Any, log_factors: Array) -> Any:
        """The models with every life, at every stress, longer by a factor for each case."""

    @abstractmethod
    def fragility(self, models: Any, designs: Design, prior_information: Array | float) -> Array:
        """By design, under one model: a smooth and rough figure for the chance that a test gives no estimate."""

    @abstractmethod
    def log_lives(self, models: Any, levels: Array, share: float) -> Array:
        """By case and setting, the log of the time by which a share fails under constant stress."""

    @abstractmethod
    def log_jacobian(self, models: Any) -> Array:
        """By case, ln |det| of the derivatives of the parameters that users see by those that are computed with."""

    @abstractmethod
    def log_acceleration(self, models: Any, target: Target, rows: Design, times: Array) -> Array:
        """By case and row, ln of how many times faster than in use a unit has aged, on average, by the row's time."""

    @abstractmethod
    def coefficient_contrasts(self, models: Any, column: int) -> Array:
        """Rows c, for which c · parameters is the user's coefficient of this term: one for each line of the model."""

    def effort(self, models: Any, design: Design) -> float:
        """Roughly the seconds that `information` takes. It splits work into tasks, so it must never be measured."""
        return 1.5e-4 + 2e-7 * len(models) * design.stop.size * (2 + len(self.observation.readouts))

    @property
    def stop_times(self) -> list[float]:
        """The only times at which it makes sense to stop a group early; none if any will do."""
        return []

    def measured(self, models: Any, rows: Design) -> Json:
        """Under one model, what a plan says of a group's or an inspection's measurements."""
        return {}

    def why_inestimable(self) -> str:
        """The likely reason that a plan with enough levels has singular information, and its cure."""
        advice = (
            "raise a level or run longer" if self.observation.is_continuous else "add an inspection time or a level"
        )
        return f"too few of its levels or times see failures; {advice}"

    def outcomes(self, models: Any, weights: Array, group: Design, failures: float) -> Json:
        """What a plan says of the rows of one group, beyond its expected `failures`."""
        return {}

    def cautions(self, models: Any, design: Design, failures: Array) -> list[str]:
        """Warnings about a design with these expected failures in each row."""
        return []


@dataclass(frozen=True)
class Model:
    """A response with one set of numbers in it, and the question that is asked of it."""

    response: Response
    target: Target
    values: Any
    """`Models`, of which there is one."""
