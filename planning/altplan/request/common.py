"""What the kinds of request share. Each kind's own model is in `altplan.kinds.<kind>.request`."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import Field

from altplan import catalog
from altplan.limits import MAX_REPLICATES
from altplan.request.base import Number, Part, Share, Whole, one_of
from altplan.request.data import Data
from altplan.request.features import Rule, scenario_features
from altplan.request.plan import Plan
from altplan.request.scenario import Scenario

Replicates = Annotated[Whole, Field(ge=0, le=MAX_REPLICATES)]
CriterionName = Annotated[str, one_of(catalog.CRITERIA)]


class Request(Part):
    """What every kind of request has. A kind's model adds its keys, and says how the rest of altplan treats it."""

    rules: ClassVar[tuple[Rule, ...]] = ()
    """What this kind cannot be combined with."""
    recommends_plan: ClassVar[bool] = False
    """Whether the service stores the result's plan as the scenario's newest. A plan that was given is not stored."""
    takes_previous_plan: ClassVar[bool] = False
    """Whether the service fills in `previous_plan` with the scenario's newest."""

    kind: str
    scenario: Scenario
    seed: Annotated[Whole, Field(ge=0, lt=2**53)] | None = None
    """Makes the result repeatable. Default: a random one, which the result reports."""

    @property
    def given_plan(self) -> Plan | None:
        """The plan that the request is about, if it gives one."""
        return None

    @property
    def given_data(self) -> Data | None:
        """The life data to read before the study starts, if there are any."""
        return None

    def unused_keys(self) -> Iterator[tuple[list[str], str]]:
        """The keys and blocks that this kind accepts and makes no use of, by full name, with the reason."""
        yield from ()

    def features(self) -> set[str]:
        """What the rules of `altplan.combinations` see in this request."""
        return {self.kind, *scenario_features(self.scenario)}


class SpaceFilling(Part):
    """The settings of the `space_filling` criterion."""

    weight: Annotated[Number, Field(ge=0, le=1)] = 0.5
    """Of the determinant; the rest goes to the distance between runs."""
    p: Annotated[Number, Field(ge=1, le=100)] = 15
    """The higher, the more the closest pair of runs alone counts."""
    q: Annotated[Number, Field(ge=1, le=10)] = 1
    """1 for rectangular distance, 2 for Euclidean."""


class GuardedRequest(Request):
    """A request for a plan to run, which is guarded against tests that give no estimate."""

    max_unfit_share: Share | None = None
    """The most simulated tests that may have no estimate; 1 for no guard. Default: 0.05, or 0.01 under `rmse`."""

    @property
    def unfit_cap(self) -> float:
        return self.max_unfit_share or 0.05


class CriterionRequest(Request):
    """A request in which plans are judged by a criterion."""

    criterion: CriterionName = "variance"
    space_filling: SpaceFilling = SpaceFilling()

    def features(self) -> set[str]:
        return super().features() | {self.criterion}
