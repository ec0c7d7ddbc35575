from altplan.engine.plans import write_plan
from altplan.engine.stages import OneRound
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.request import Plan


class HalvesStudy(Study):
    def stages(self):
        return [OneRound("Halving", self.halve)]

    def conclude(self, found):
        return found["result"]

    def check(self):
        if self.scenario.test.units % 2:
            raise InputError("scenario.test.units", "must be even")

    def halve(self):
        (stress,) = self.scenario.stresses
        low, high = stress.span
        level = low + self.request.way * (high - low)
        groups = [{"stress": {stress.name: each}, "units": self.scenario.test.units // 2} for each in (level, high)]
        plan = write_plan(self.problem, self.read_plan(Plan(groups=groups)), whole=True)
        result = {"summary": f"Test half at {level:g}.", "plan": plan, "level": level}
        if previous := self.request.previous_plan:
            result["moved_by"] = level - previous.groups[0].stress[stress.name]
        return {"result": result}


STUDY = HalvesStudy
