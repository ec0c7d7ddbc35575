"""What is shown of `simulate`."""

from collections.abc import Iterator

from altplan.kinds.simulate.result import SimulateResult
from altplan.present.pictures import Picture, precision
from altplan.present.plan_view import PlanView


class SimulateView(PlanView[SimulateResult]):
    label = "Simulation of a plan"

    def pictures(self) -> Iterator[Picture]:
        yield from super().pictures()
        yield from precision.estimates(self.scenario, self.result.simulation)


VIEW = SimulateView
