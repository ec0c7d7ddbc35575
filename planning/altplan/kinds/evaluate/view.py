"""What is shown of `evaluate`."""

from collections.abc import Iterator

from altplan.kinds.evaluate.result import EvaluateResult
from altplan.present.pictures import Picture, precision
from altplan.present.plan_view import PlanView


class EvaluateView(PlanView[EvaluateResult]):
    label = "Evaluation of a plan"

    def pictures(self) -> Iterator[Picture]:
        yield from super().pictures()
        if self.result.has("simulation"):
            yield from precision.estimates(self.scenario, self.result.simulation)

    def criterion(self) -> str:
        return self.result.criterion


VIEW = EvaluateView
