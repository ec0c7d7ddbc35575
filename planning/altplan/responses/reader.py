"""How a response meets requests. `catalog.RESPONSES` names a reader for each block of a scenario that states one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from altplan.belief import Belief
from altplan.responses.base import Model, Response
from altplan.responses.observation import Observation
from altplan.responses.targets import Target
from altplan.rounds import Json
from altplan.stress.profiles import Design
from altplan.stress.terms import Axis, Terms

if TYPE_CHECKING:
    from altplan.request import Scenario


class Stated(NamedTuple):
    response: Response
    belief: Belief
    target: Target


class Reader(ABC):
    @abstractmethod
    def read(self, scenario: "Scenario", axes: Sequence[Axis], observation: Observation, field: str) -> Stated:
        """The model that a scenario states. Errors in its planning values name `field`."""

    @abstractmethod
    def target(self, scenario: "Scenario", terms: Terms) -> Target:
        """The scenario's `target` alone."""

    @abstractmethod
    def read_data(self, scenario: "Scenario", data: Any, observations: Json) -> Any:
        """A request's `data` block and the stored reading of its table, in the form that `fit` takes."""

    @abstractmethod
    def fit(self, scenario: "Scenario", data: Any, **options: Any) -> Any:
        """The scenario's model, fitted to the data."""

    def cautions(self, scenario: "Scenario", model: Model, design: Design) -> list[str]:
        """The response's own warnings about a plan, in the scenario's words."""
        return []
