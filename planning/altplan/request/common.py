"""What the kinds of request share. Each kind's own model is in `altplan.kinds.<kind>.request`."""

from typing import Annotated

from pydantic import Field

from altplan import catalog
from altplan.request.base import Number, Part, Whole, one_of
from altplan.request.limits import MAX_REPLICATES
from altplan.request.scenario import Scenario

Replicates = Annotated[Whole, Field(ge=0, le=MAX_REPLICATES)]
CriterionName = Annotated[str, Field(json_schema_extra={"enum": [*catalog.CRITERIA]}), one_of(catalog.CRITERIA)]


class Request(Part):
    kind: str
    scenario: Scenario
    seed: Annotated[Whole, Field(ge=0, lt=2**53)] | None = None
    """Makes the result repeatable. Default: a random one, which the result reports."""


class SpaceFilling(Part):
    weight: Annotated[Number, Field(ge=0, le=1)] = 0.5
    """Of the determinant; the rest goes to the distance between runs."""
    p: Annotated[Number, Field(ge=1, le=100)] = 15
    """The higher, the more the closest pair of runs alone counts."""
    q: Annotated[Number, Field(ge=1, le=10)] = 1
    """1 for rectangular distance, 2 for Euclidean."""


class CriterionRequest(Request):
    """A request in which plans are judged by a criterion."""

    criterion: CriterionName = "variance"
    space_filling: SpaceFilling = SpaceFilling()
