"""The request of `pareto`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from altplan.request.base import Fraction, Whole
from altplan.request.common import CriterionRequest, GuardedRequest
from altplan.request.features import refuse_criteria, with_chosen_duration


class Pareto(CriterionRequest, GuardedRequest):
    """The front of precision against a resource."""

    rules = (refuse_criteria("pareto", "rmse", "space_filling"), refuse_criteria("pareto", "exact_variance"))

    kind: Literal["pareto"] = "pareto"
    against: Literal["failures", "duration", "cost"] = "failures"
    """For one-shot devices and degradation the default is `cost`, or `duration` if the test has no costs."""
    points: Annotated[Whole, Field(ge=2, le=200)] = 10
    down_to: Fraction = 0.2
    """The least resource to try, as a share of what the best plan uses."""

    @model_validator(mode="after")
    def _suit_test(self) -> Self:
        test = self.scenario.test
        if (test.one_shot or self.scenario.degradation) and "against" not in self.model_fields_set:
            object.__setattr__(self, "against", "cost" if test.costs else "duration")  # the model is frozen
        return self

    def features(self) -> set[str]:
        found = super().features()
        if self.against == "failures":
            return found | {"limits on failures", "a cap on failures"}
        if self.against == "duration":
            return with_chosen_duration(found)
        return found


REQUEST = Pareto
