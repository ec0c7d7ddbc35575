"""What is shown of `demonstrate`."""

from collections.abc import Iterator

from altplan.kinds.demonstrate.plan_view import planned_pictures, planned_tables
from altplan.kinds.demonstrate.result import DemonstrateResult
from altplan.present.cells import Table
from altplan.present.pictures import Picture
from altplan.present.view import View


class DemonstrateView(View[DemonstrateResult]):
    label = "Demonstration test"

    def tables(self) -> Iterator[Table]:
        if self.result.has("plan"):
            yield from planned_tables(self.scenario, self.result)

    def pictures(self) -> Iterator[Picture]:
        if self.result.has("plan"):
            yield from planned_pictures(self.scenario, self.result)


VIEW = DemonstrateView
