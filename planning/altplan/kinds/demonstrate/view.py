"""What is shown of `demonstrate`."""

from collections.abc import Iterator

from altplan.kinds.demonstrate.plan_view import planned_pictures, planned_tables
from altplan.kinds.demonstrate.report import sections
from altplan.kinds.demonstrate.result import DemonstrateResult
from altplan.kinds.demonstrate.verdict_view import judged_tables
from altplan.present.cells import Table
from altplan.present.pictures import Picture
from altplan.present.view import Section, View


class DemonstrateView(View[DemonstrateResult]):
    label = "Demonstration test"
    leading = ("verdict", "plan")

    def tables(self) -> Iterator[Table]:
        if self.result.has("plan"):
            yield from planned_tables(self.scenario, self.result)
        else:
            yield from judged_tables(self.scenario, self.result.demonstration)

    def pictures(self) -> Iterator[Picture]:
        if self.result.has("plan"):
            yield from planned_pictures(self.scenario, self.result)

    def sections(self) -> list[Section]:
        return sections(self.scenario, self.result, list(self.tables()), list(self.pictures()))


VIEW = DemonstrateView
