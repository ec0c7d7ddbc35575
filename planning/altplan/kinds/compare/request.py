"""The request of `compare`."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from altplan.errors import InputError
from altplan.request.base import Name
from altplan.request.common import CriterionRequest, GuardedRequest, Replicates
from altplan.request.features import refuse_criteria
from altplan.request.life import Life, StatedValues
from altplan.request.plan import Plan
from altplan.request.scenario import Test, Units
from altplan.request.stated import HoldsValues


class Contender(HoldsValues):
    """A plan that is given, stored, or found as the best of a classic form.

    It assumes the planning values that it holds, or else the scenario's.
    """

    name: Name | None = None
    plan: Plan | None = None
    plan_id: Name | None = None
    """A plan stored in the service."""
    classic: Literal["optimal", "compromise", "4:2:1", "equal", "equal_failures", "traditional"] | None = None
    test: Test | None = None
    """Keys of the scenario's test to replace when it is planned."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.classic and (self.plan or self.plan_id):
            raise InputError("classic", "cannot be combined with a given or stored plan")
        return self


class Truth(HoldsValues):
    """A model that generates the data in a comparison."""

    name: Name | None = None

    @property
    def block(self) -> StatedValues:
        assert self.stated
        return self.stated

    @property
    def label(self) -> str:
        return self.name or (self.block.distributions[0] if isinstance(self.block, Life) else "truth")

    @model_validator(mode="after")
    def _has_values(self) -> Self:
        if not self.stated:
            raise InputError("life", "is required; add it")
        return self


class Compare(CriterionRequest, GuardedRequest):
    """Several plans under one or several truths."""

    rules = (refuse_criteria("compare", "rmse", "space_filling"), refuse_criteria("compare", "exact_variance"))

    kind: Literal["compare"] = "compare"
    plans: Annotated[list[Contender], Field(min_length=1, max_length=32)]
    truths: Annotated[list[Truth], Field(max_length=32)] = []
    """Default: the scenario's life, once for each of its distributions."""
    units: Annotated[list[Units], Field(max_length=16)] = []
    """Test sizes to which every plan is scaled. Default: each plan's own."""
    fitted: Literal["truth", "assumed"] = "truth"
    """Whether simulated data are fitted with the truth's distribution, or with the one that the plan assumed."""
    replicates: Replicates = 10_000

    def unused_keys(self) -> Iterator[tuple[list[str], str]]:
        if all(each.plan for each in self.plans):
            yield ["max_unfit_share"], "plans that are given are judged as they are"


REQUEST = Compare
