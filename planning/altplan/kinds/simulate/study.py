"""`simulate`: draw tests of a given plan, and fit each."""

from functools import cached_property

from altplan.design.problem import Problem
from altplan.engine.advice import simulated_risks, with_cure
from altplan.engine.assessment import precision, require_estimable
from altplan.engine.cautions import limit_warnings, plan_warnings
from altplan.engine.curves import life_curves, phase_shares
from altplan.engine.known import analysed_like, systematic_error
from altplan.engine.monte_carlo import (
    Simulation,
    in_whole_units,
    require_compatible,
    require_point,
    run_of,
    with_simulation,
)
from altplan.engine.passing import with_chance, with_pass_rehearsal
from altplan.engine.plans import write_plan
from altplan.engine.problems import check_target
from altplan.engine.risks import with_risks
from altplan.engine.stages import Stage
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import figure, percent
from altplan.kinds.simulate.request import Simulate
from altplan.rounds import Json
from altplan.stress.profiles import Design
from altplan.wording import interval_label, target_label


class SimulateStudy(Study):
    request: Simulate

    def stages(self) -> list[Stage]:
        return [Simulation(self, self._runs, self.request.replicates)]

    def conclude(self, found: Json) -> Json:
        request, truth, [summary] = self.request, self.truth, found["simulations"]
        warnings = plan_warnings(self.scenario, truth, self.design) + limit_warnings(self.problem, self.design)
        if request.truth is None and self.problem.belief.qualifier:
            warnings.append(
                "The data were drawn at the middle of the ranges or priors, or at any best guess. "
                "Give truth to choose the values."
            )
        if request.plan.portions[0].share:
            warnings.append("The shares were rounded to whole units.")
        result = {
            "summary": self._summary(summary["metrics"]),
            "plan": write_plan(truth, self.design, whole=True),
            "metrics": precision(truth, self.design)
            | systematic_error(self.scenario, truth, self.problem, self.design),
            "truth": self._given_truth.belief.values.to_dict(),
            "fitted": self.problem.belief.values.distributions[0],
            "warnings": warnings,
            "life_curves": life_curves(truth.model()),
            **phase_shares(self.scenario, truth.model()),
        }
        result = with_pass_rehearsal(truth, self.design, with_chance(self.scenario, truth, result), self.problem)
        result = with_risks(result, self._risks(result["metrics"] | summary["metrics"]))
        return with_simulation(self.scenario, result, summary)

    def _risks(self, metrics: Json) -> list[Json]:
        """Cures are tried by fitting the true form, so there are none where another is fitted, or another
        acceleration is held."""
        risks = simulated_risks(metrics)
        if self.truth.terms.known != self.problem.terms.known:
            return risks
        if self.request.truth and self.request.truth.form != self.scenario.stated.form:
            return risks
        return with_cure(self.scenario, self.truth, self.design, metrics, risks)

    def check(self) -> None:
        if truth := self.request.truth:
            require_point(truth, "truth")
            require_compatible(self.scenario.stated, truth, self.design, "truth")
        check_target(self.truth)
        require_estimable(self.problem, self.design)
        loose = [name for name in self.problem.terms.known if name not in self.truth.terms.known]
        if loose and self.design.steady and not self.truth.terms.spans(self.design.points):
            message = f"has more than one coefficient for {loose[0]}, which the plan's levels cannot tell apart"
            raise InputError("truth", f"{message}; give it one acceleration, or add a level")
        require_estimable(self.truth, self.design)

    @cached_property
    def design(self) -> Design:
        return in_whole_units(self.problem, self.read_plan(self.request.plan))

    @cached_property
    def truth(self) -> Problem:
        """With the same stresses known as in the scenario."""
        return self.with_life(analysed_like(self._given_truth, self.problem), field="truth")

    @cached_property
    def _given_truth(self) -> Problem:
        belief = self.problem.belief
        return self.with_life(self.request.truth or belief.describe(belief.centre.points[0]), field="truth")

    def _runs(self, _: Json) -> list[Json]:
        return [run_of(self.design, self.truth.belief.values.to_dict())]

    def _summary(self, metrics: Json) -> str:
        target, label, count = self.scenario.target, target_label(self.scenario), self.request.replicates
        if "rmse" not in metrics:
            return f"Next to none of {count:,} simulated tests gave an estimate."
        if target.scale == "log" and not target.reliability_at:
            label = f"log {label}"
        return (
            f"Over {count:,} simulated tests, the {label} has a root mean squared error of {figure(metrics['rmse'])}, "
            f"and its {interval_label(self.scenario)} holds the truth in {percent(metrics['coverage'], 3)} "
            "of them."
        )


STUDY = SimulateStudy
