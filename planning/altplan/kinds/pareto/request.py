"""The request of `pareto`."""

from typing import Annotated, Literal

from pydantic import Field

from altplan.request.base import Fraction, Whole
from altplan.request.common import CriterionRequest
from altplan.request.features import refuse_criteria, with_chosen_duration


class Pareto(CriterionRequest):
    """The front of precision against a resource."""

    rules = (refuse_criteria("pareto", "rmse", "space_filling"), refuse_criteria("pareto", "exact_variance"))

    kind: Literal["pareto"] = "pareto"
    against: Literal["failures", "duration", "cost"] = "failures"
    points: Annotated[Whole, Field(ge=2, le=200)] = 10
    down_to: Fraction = 0.2
    """The least resource to try, as a share of what the best plan uses."""

    def features(self) -> set[str]:
        found = super().features()
        if self.against == "failures":
            return found | {"limits on failures", "a cap on failures"}
        if self.against == "duration":
            return with_chosen_duration(found)
        return found


REQUEST = Pareto
