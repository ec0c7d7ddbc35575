"""`simulate`: draw tests of a given plan, and fit each."""

from functools import cached_property

from altplan.design.problem import Problem
from altplan.engine.assessment import precision, require_estimable
from altplan.engine.cautions import limit_warnings, plan_warnings
from altplan.engine.curves import life_curves
from altplan.engine.monte_carlo import Simulating, in_whole_units, require_point, run_of
from altplan.engine.plans import read_plan, write_plan
from altplan.engine.study import NextRound, call
from altplan.errors import InputError
from altplan.request import Life, Simulate
from altplan.rounds import Json, Round
from altplan.stress.profiles import Design
from altplan.wording import figure, percent, target_label


def require_compatible(fitted: Life, truth: Life, design: Design, field: str) -> None:
    if fitted.modes and fitted.mode_names != truth.mode_names:
        raise InputError(f"{field}.modes", f"must be those that are fitted: {', '.join(fitted.mode_names)}")
    if not design.steady and (truth.modes or truth.shape_coefficients):
        raise InputError(field, "cannot have competing modes or a varying shape under a changing stress")


class SimulateStudy(Simulating):
    request: Simulate

    @cached_property
    def design(self) -> Design:
        return in_whole_units(self.problem, read_plan(self.problem, self.request.plan))

    @cached_property
    def truth(self) -> Problem:
        belief = self.problem.belief
        life = self.request.truth or Life.model_validate(belief.describe(belief.centre.points[0]))
        return self.problem.with_life(life, "truth")

    def check(self) -> None:
        if truth := self.request.truth:
            require_point(truth, "truth")
            require_compatible(self.request.scenario.life, truth, self.design, "truth")
        self.truth.check_target()
        require_estimable(self.problem, self.design)
        require_estimable(self.truth, self.design)

    def start(self) -> Round:
        run = run_of(self.design, self.truth.scenario.life.to_dict())
        return self.simulate([run], self.request.replicates, call(self.simulated))

    def simulated(self, summaries: list[Json]) -> NextRound:
        request, metrics, life = self.request, summaries[0]["metrics"], self.request.scenario.life
        warnings = plan_warnings(self.truth, self.design) + limit_warnings(self.problem, self.design)
        if request.truth is None and life.belief != "point":
            warnings.append(
                "The data were drawn at the middle of the ranges or priors. Give truth to choose the values."
            )
        if request.plan.portions[0].share:
            warnings.append("The shares were rounded to whole units.")
        summary = f"Next to none of {request.replicates:,} simulated tests gave an estimate."
        if "rmse" in metrics:
            logged = "log " * (request.scenario.target.scale == "log" and not request.scenario.target.reliability_at)
            summary = (
                f"Over {request.replicates:,} simulated tests, the {logged}{target_label(request.scenario)} has a root "
                f"mean squared error of {figure(metrics['rmse'])}, and its "
                f"{percent(request.scenario.target.confidence, 4)} "
                f"interval holds the truth in {percent(metrics['coverage'], 3)} of them."
            )
        result = {
            "summary": summary,
            "plan": write_plan(self.truth, self.design, whole=True),
            "metrics": precision(self.truth, self.design),
            "truth": self.truth.scenario.life.to_dict(),
            "fitted": life.distributions[0],
            "warnings": warnings,
            "life_curves": life_curves(self.truth.terms, self.truth.belief.centre.first),
        }
        return self.finish_simulated(summaries, result)


STUDY = SimulateStudy
