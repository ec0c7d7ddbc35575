"""The request of `fit`."""

from typing import Annotated, Literal

from pydantic import Field

from altplan import catalog
from altplan.request.base import Name, Part, Whole, one_of
from altplan.request.common import Request
from altplan.request.data import Data


class Candidate(Part):
    """Another model to fit and rank. What it leaves out is as in the scenario."""

    distribution: Annotated[str, one_of(catalog.DISTRIBUTIONS)] | None = None
    relationships: dict[Name, Literal["linear", "power", "sqrt", "arrhenius"]] = {}
    degrees: dict[Name, Annotated[Whole, Field(ge=1, le=2)]] = {}
    shape_varies: bool | None = None


class Fit(Request):
    """The model that life data support, and the target with its interval."""

    kind: Literal["fit"] = "fit"
    data: Data
    shape_varies: bool | None = None
    """Whether the spread moves with stress. Default: whether the scenario has `shape_coefficients`."""
    candidates: Annotated[list[Candidate], Field(max_length=32)] = []


REQUEST = Fit
