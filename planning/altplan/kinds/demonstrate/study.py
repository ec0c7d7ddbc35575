"""`demonstrate`: plans a pass-or-fail test, or judges a finished one."""

from functools import cached_property

from altplan.engine.stages import OneRound, Stage
from altplan.engine.study import Study
from altplan.kinds.demonstrate.assumed import Assumptions
from altplan.kinds.demonstrate.judging import judge
from altplan.kinds.demonstrate.planning import plan
from altplan.kinds.demonstrate.request import Demonstrate
from altplan.rounds import Json


class DemonstrateStudy(Study):
    request: Demonstrate

    def stages(self) -> list[Stage]:
        return [OneRound("Judging the test" if self.request.data else "Planning the test", self.answer)]

    def check(self) -> None:
        self.answer()  # it is quick, and most refusals come only from the answer itself

    def model_risks(self) -> list[Json]:
        return []  # they need no stated life here, and come with the answer

    @cached_property
    def assumptions(self) -> Assumptions:
        return Assumptions(self.scenario)

    def answer(self) -> Json:
        if self.request.data:
            return {"result": judge(self.request, self.assumptions, self.prepared["observations"])}
        return {"result": plan(self.request, self.assumptions)}


STUDY = DemonstrateStudy
