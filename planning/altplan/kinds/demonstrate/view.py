"""What is shown of `demonstrate`."""

from collections.abc import Iterator

from altplan.kinds.demonstrate.result import DemonstrateResult
from altplan.present.cells import Table
from altplan.present.tables import plan_table
from altplan.present.view import View


class DemonstrateView(View[DemonstrateResult]):
    label = "Demonstration test"

    def tables(self) -> Iterator[Table]:
        if self.result.has("plan"):
            yield plan_table(self.scenario, self.result.plan)


VIEW = DemonstrateView
