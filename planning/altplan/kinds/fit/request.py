"""The request of `fit`."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from altplan import catalog
from altplan.request.base import Name, Part, Whole, one_of
from altplan.request.common import Request
from altplan.request.data import Data
from altplan.request.features import CHANGING, LAYOUTS, OBSERVATIONS, PATTERNS


class Candidate(Part):
    """Another model to fit and rank. What it leaves out is as in the scenario."""

    # Checked, but not listed in the schema: the released one has plain text here, and may only grow.
    distribution: Annotated[str, AfterValidator(one_of(catalog.DISTRIBUTIONS).check)] | None = None
    relationships: dict[Name, Annotated[str, one_of(catalog.RELATIONSHIPS)]] = {}
    degrees: dict[Name, Annotated[Whole, Field(ge=1, le=2)]] = {}
    shape_varies: bool | None = None


class Fit(Request):
    """The model that life data support, and the target with its interval."""

    kind: Literal["fit"] = "fit"
    data: Data
    shape_varies: bool | None = None
    """Whether the spread moves with stress. Default: whether the scenario has `shape_coefficients`."""
    candidates: Annotated[list[Candidate], Field(max_length=32)] = []

    @property
    def given_data(self) -> Data:
        return self.data

    def unused_keys(self) -> Iterator[tuple[list[str], str]]:
        values = ["percentiles", "acceleration", "coefficients", "p_use", "p_high", "p_at", "slope", "uncertainty"]
        if known := self.scenario.life.known_stresses:
            values.remove("acceleration")
            values += [f"acceleration.{name}" for name in self.scenario.life.acceleration if name not in known]
        if not self.scenario.life.shape_known:
            values += ["sigma", "shape"]
        yield [f"scenario.life.{key}" for key in values], "a fit rests on the data alone (replan weighs both)"
        yield ["scenario.test", "scenario.forbid", *self.scenario.resolution_keys], "the data say how the test was run"

    def features(self) -> set[str]:
        found = super().features() - {*OBSERVATIONS, *CHANGING, *LAYOUTS, *PATTERNS}  # the data say how they were taken
        if self.shape_varies is None:
            return found
        if self.shape_varies:
            return found | {"varying shape"}
        return found - {"varying shape"}


REQUEST = Fit
