"""The request of `pareto`."""

from typing import Annotated, Literal

from pydantic import Field

from altplan.request.base import Fraction, Whole
from altplan.request.common import CriterionRequest


class Pareto(CriterionRequest):
    """The front of precision against a resource."""

    kind: Literal["pareto"] = "pareto"
    against: Literal["failures", "duration", "cost"] = "failures"
    points: Annotated[Whole, Field(ge=2, le=200)] = 10
    down_to: Fraction = 0.2
    """The least resource to try, as a share of what the best plan uses."""


REQUEST = Pareto
