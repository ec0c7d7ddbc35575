from altplan.engine.stages import OneRound
from altplan.engine.study import Study
from altplan.errors import InputError


class HalvesStudy(Study):
    def check(self):
        if self.request.scenario.test.units % 2:
            raise InputError("scenario.test.units", "must be even")

    def stages(self):
        return [OneRound("Halving", self.halve)]

    def halve(self):
        request, test = self.request, self.request.scenario.test
        (stress,) = request.scenario.stresses
        low, high = stress.span
        level = low + request.way * (high - low)
        groups = [
            {"stress": {stress.name: each}, "units": test.units // 2, "duration": test.duration}
            for each in (level, high)
        ]
        result = {"summary": f"Test half at {level:g}.", "plan": {"groups": groups}, "level": level}
        if request.previous_plan:
            result["moved_by"] = level - request.previous_plan.groups[0].stress[stress.name]
        return {"result": result}


STUDY = HalvesStudy
