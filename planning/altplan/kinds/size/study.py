"""`size`: the fewest units, the shortest test or the least cost that meets a goal for precision or for passing."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from altplan.belief import Ranges
from altplan.design.problem import Problem
from altplan.engine.advice import recommendation
from altplan.engine.assessment import require_estimable
from altplan.engine.goals import precision_goal
from altplan.engine.monte_carlo import Simulation, in_whole_units, run_of, with_simulation
from altplan.engine.plans import write_plan
from altplan.engine.precision import precision
from altplan.engine.stages import OneRound, Stage
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import figure, percent
from altplan.kinds.size.chance import require_reachable
from altplan.kinds.size.obstacles import why_out_of_reach
from altplan.kinds.size.promise import Answer, Promise
from altplan.kinds.size.request import Size
from altplan.kinds.size.sizes import LIMIT_OF, Sizes
from altplan.rounds import Json
from altplan.search.passing import about_requirement
from altplan.search.planner import Planned
from altplan.search.solvers.smallest import smallest_from
from altplan.search.spaces.base import Solution
from altplan.stress.profiles import NEVER, Design
from altplan.wording import error_label, required_life_label, time_text

_IN_PLAN = {"units": "total_units", "duration": "duration", "cost": "cost"}
_CURVE = ((0.8, 0.6, 0.35), (1.3, 2.0, 3.0))
_CONFIRMING = 2000
_MAX_GROWTHS = 14
_WHOLE_TRIALS = 5
"""To narrow down a duration or a cost in whole units and settable levels, where rounding makes the precision jump."""


class SizeStudy(Study):
    request: Size
    chooses_readouts = True

    def stages(self) -> list[Stage]:
        return [
            OneRound("Searching for the smallest plan", self.search, weight=5),
            OneRound("Rehearsing it", self.bear_out, lambda found: found["least"], weight=5),
            OneRound("Tracing precision against size", self.trace, self._curve_tasks, self._add_curve, weight=3),
            Simulation(self, self._confirming_runs, self._replicates, weight=2 if self._replicates else 0),
        ]

    def conclude(self, found: Json) -> Json:
        result, simulations = found["result"], found["simulations"]
        if len(simulations) > 1:
            self._confirm_equivalence(result, *(summary["metrics"] for summary in simulations))
        return with_simulation(self.scenario, result, simulations[0]) if simulations else result

    @cached_property
    def baseline(self) -> Design | None:
        plan = self.request.goal.equivalent_to
        return self.read_plan(plan, "goal.equivalent_to") if plan else None

    @cached_property
    def held(self) -> Problem:
        """The problem with the resource that is not minimized: by default the baseline's, plus any tolerance on it."""
        goal, test, minimize = self.request.goal, self.problem.test, self.request.minimize
        if self.baseline is None:
            return self.problem
        more, longest = 1 + goal.tolerance * (goal.tolerance_on == "resource"), float(self.baseline.stop.max())
        if minimize == "duration":
            units = (test.units or round(self.baseline.units.sum())) * more
            return self.problem.with_test(units=int(units + 1e-9) // test.unit_multiple * test.unit_multiple)
        duration = test.duration or (longest if longest < NEVER else None)
        deadlines = [each * more for each in test.deadlines]
        return self.problem.with_test(duration=duration and duration * more, deadlines=deadlines)

    def sizes(self) -> Sizes:
        goal = precision_goal(self.problem, self.request.goal, self.baseline)
        problem = about_requirement(self.held) if self.request.goal.pass_probability else self.held
        return Sizes(problem, self.criterion, goal, self.request.minimize, self.guess)

    def _as_asked(self, problem: Problem) -> Problem:
        """With the scenario's own target, which a search for a chance of passing sets aside."""
        return replace(problem, target=self.problem.target)

    @cached_property
    def guess(self) -> float:
        test, problem = self.held.test, self.held
        units = test.units or (float(self.baseline.units.sum()) if self.baseline else 100)
        if self.request.minimize == "units":
            return units
        middle = problem.with_test(duration=None, readouts=[]).constant(
            problem.terms.levels(np.zeros((1, len(problem.terms.axes))))
        )
        median = float(problem.response.time_of(problem.belief.centre.first, middle, np.array([0.5]))[0, 0])
        duration = min(problem.stop, self.baseline.stop.max() if self.baseline else NEVER)
        duration = duration if duration < NEVER else problem.belief.values.reference_time or median
        if self.request.minimize == "duration":
            return float(duration)
        assert test.costs
        return float(test.budget or test.unit_cost * units + 3 * np.max(test.costs.per_time) * duration)

    def check(self) -> None:
        costs = self.problem.test.costs
        if self.request.minimize == "cost" and not (
            costs and (costs.unit or costs.measurement or np.any(costs.per_time))
        ):
            raise InputError("scenario.test.costs", "is required to minimize the cost")
        if self.baseline is not None:
            require_estimable(self.problem, self.baseline, "goal.equivalent_to")
        if wanted := self.request.goal.pass_probability:
            require_reachable(self.scenario, self.problem, wanted)
        refusal, sizes = None, self.sizes()
        for power in (0, 2, -2, 4):
            try:
                sizes.planner(sizes.snap(self.guess * 4.0**power)).check()
                return
            except InputError as error:
                refusal = refusal or error
        assert refusal
        raise refusal

    def require_open_readouts(self) -> None:
        if self.request.minimize != "cost" or self.request.goal.equivalent_to:
            message = "is required; they are chosen only for the least cost, and with no baseline to match"
            raise InputError("scenario.test.readouts", message)

    def readouts_score(self) -> float:
        """The log of the least cost."""
        amount = self.sizes().least_sketch()
        return math.inf if amount is None else math.log(amount)

    def search(self) -> Json:
        """The least amount that meets the goal in large samples: in fractional units, and from there in whole ones."""
        sizes = self.sizes()
        amount = sizes.least_sketch()
        if amount is not None:
            trials = _WHOLE_TRIALS if sizes.tolerance else 80
            amount = smallest_from(sizes.plan_excess, amount, sizes, sizes.tolerance, _MAX_GROWTHS, trials=trials)
        if amount is None:
            return {"result": self._out_of_reach(sizes), "least": []}
        planned = sizes.plans[amount]
        plan = {"ideal": planned.ideal.to_json(), "design": planned.design.to_json()}
        plan |= {"regular": planned.regular.to_json()} if planned.regular else {}
        return {"least": [{"least": amount, **plan, "is_regularized": planned.is_regularized}]}

    def bear_out(
        self, least: float, ideal: Json, design: Json, is_regularized: bool, regular: Json | None = None
    ) -> Json:
        sizes, cap = self.sizes(), self.request.unfit_cap
        sizes.ideals[least] = Solution.from_json(ideal)
        basis = Solution.from_json(regular) if regular else None
        sizes.plans[least] = Planned(sizes.ideals[least], Design.from_json(design), is_regularized, basis)
        first = write_plan(sizes.planner(least).problem, sizes.plans[least].design, whole=True)
        answer = Promise(sizes, cap, None if self.baseline is None else (self.problem, self.baseline)).keep(least)
        amount, guard = answer.trial.amount, answer.trial.guard
        planned, prover = sizes.plans[amount], sizes.planner(amount)
        result = recommendation(
            self.scenario, self.planner(self._as_asked(prover.problem)), planned, guard, cap, prover
        )
        if (
            self.request.goal.pass_probability
            and error_label(self.scenario) != f"ln({required_life_label(self.scenario)})"
        ):
            result["metrics"].pop("efficiency", None)  # the plan is the best for another life
        result["large_sample_size"] = first.get(_IN_PLAN[self.request.minimize], least)
        result["sized_by"] = self._sized_by(answer, least)
        return {
            "result": result,
            "amount": amount,
            "design": guard.design.to_json(),
            "ideal": planned.ideal.to_json(),
            "holds": guard.holds,
            "error_ratio": answer.error_ratio,
            "simulated_chance": answer.simulated_chance,
            "is_borne_out": answer.is_borne_out,
        }

    @staticmethod
    def _sized_by(answer: Answer, least: float) -> str:
        if (answer.error_ratio or answer.simulated_chance is not None) and answer.is_borne_out:
            return "simulation"
        return "large_sample" if answer.trial.amount == least else "max_unfit_share"

    def _out_of_reach(self, sizes: Sizes) -> Json:
        reach, obstacles = why_out_of_reach(sizes)
        if self.request.minimize == "duration" and self.scenario.degradation and (times := self.scenario.test.readouts):
            advice = f"ends at {times[-1]:g}, so a longer test measures nothing more; add later readouts"
            obstacles = [("scenario.test.readouts", advice), *obstacles]
        if self.baseline is None:
            message = f"cannot be met at any {self.request.minimize} within the test's limits: {reach}"
            if self.request.minimize == "units":
                message = f"cannot be met with any number of units within the test's limits: {reach}"
            raise InputError("goal", message, *obstacles)
        sentences = [f"No equivalent plan exists: whatever the {self.request.minimize}, {reach}."]
        summary = " ".join(sentences + [f"The limit {field} {advice}." for field, advice in obstacles])
        return {"summary": summary, "warnings": [summary], "equivalence": {"exists": False, **self._baseline_block()}}

    def _baseline_block(self) -> Json:
        assert self.baseline is not None
        whole = bool((self.baseline.units == np.round(self.baseline.units)).all())
        plan = write_plan(self.problem, self.baseline, whole=whole)
        return {"baseline": {"plan": plan, "metrics": precision(self.problem, self.baseline)}}

    def _curve_tasks(self, found: Json) -> list[Json]:
        if "amount" not in found:
            return []
        return [{"amount": found["amount"], "factors": list(side), "start": found["ideal"]} for side in _CURVE]

    def trace(self, amount: float, factors: list[float], start: Json) -> Json:
        """Outwards from the answer, for as long as there is a plan."""
        sizes, points = self.sizes(), []
        sizes.ideals[amount] = Solution.from_json(start)
        for other in (sizes.snap(amount * factor) for factor in factors):
            design, problem = sizes.sketch(other), self._as_asked(sizes.planner(other).problem)
            if design is None or sizes.excess(other, design) == math.inf:
                break
            metrics = precision(problem, design) | self.criterion.metrics(problem, design)
            point = self._point(write_plan(problem, design, whole=False), metrics, other)
            points.append(point | {"size": sizes.snap(point["size"])})
        return {"points": points}

    def _point(self, plan: Json, metrics: Json, amount: float) -> Json:
        variance = metrics.get("worst_variance") or metrics[self.criterion.measure]
        ratio = metrics.get("worst_bounds_ratio" if "worst_variance" in metrics else "bounds_ratio")
        chance = metrics.get("worst_pass_probability", metrics.get("pass_probability"))
        return {
            "size": plan.get(_IN_PLAN[self.request.minimize], amount),
            "standard_error": variance**0.5,
            "bounds_ratio": ratio,
            **({} if chance is None else {"pass_probability": chance}),
        }

    def _add_curve(self, found: Json, outputs: list[Json]) -> None:
        result, request = found["result"], self.request
        own = self._point(result["plan"], result["metrics"], found["amount"])
        points = {point["size"]: point for point in [*outputs[0]["points"], *outputs[1]["points"], own]}
        result |= {
            "minimize": request.minimize,
            "size": own["size"],
            "curve": [points[size] for size in sorted(points)],
        }
        lead = self._lead(found, own["size"])
        if found["holds"]:
            result["summary"] = f"{lead} {result['summary']}"
        else:
            result["summary"] += f" In large samples it would meet the goal, with {self._amount_text(own['size'])}."
        limit = getattr(self.problem.test, LIMIT_OF[request.minimize])
        if limit and own["size"] > limit:
            result["warnings"].append(
                f"The goal needs more than the {limit:g} of scenario.test.{LIMIT_OF[request.minimize]}."
            )

    def _lead(self, found: Json, size: float) -> str:
        """The size, and why it is above the large-sample one."""
        result = found["result"]
        lead = f"The goal is met with {self._amount_text(size)}"
        if isinstance(self.problem.belief, Ranges):
            lead += ", anywhere in the ranges"
        if self.baseline is not None:
            lead = self._add_equivalence(result, size)
        if not found["is_borne_out"]:
            if found["simulated_chance"] is None:
                seen = f"its error is {figure(found['error_ratio'])} times the large-sample one"
            else:
                seen = f"its chance of passing is {percent(found['simulated_chance'])}"
            doubt = f"in simulation {seen}, and no larger test that was tried meets the goal"
            result["warnings"].insert(0, f"The goal is met in large samples only: {doubt}.")
            return f"{lead}, but in large samples only: {doubt}."
        if size <= result["large_sample_size"]:
            return f"{lead}."
        fewer = f"Large-sample theory asks for only {self._amount_text(result['large_sample_size'])}"
        if result["sized_by"] == "simulation":
            fault = "understates the error" if found["simulated_chance"] is None else "overstates the chance"
            return f"{lead}, sized by simulation. {fewer}, but {fault} of so small a test."
        return f"{lead}. {fewer}, but over {percent(self.request.unfit_cap)} of such tests give no estimate."

    @property
    def _replicates(self) -> int:
        if self.request.replicates is not None:
            return self.request.replicates
        if self.request.goal.equivalent_to is None:
            return 0
        return _CONFIRMING // 2 if self.scenario.test.loading == "ramp" else _CONFIRMING  # a ramp is slow to fit

    def _confirming_runs(self, found: Json) -> list[Json]:
        if "design" not in found:
            return []
        runs = [run_of(Design.from_json(found["design"]))]
        if self.baseline is not None:
            runs.append(run_of(in_whole_units(self.problem, self.baseline)))
        return runs

    def _amount_text(self, amount: float) -> str:
        texts = {"units": f"{amount:,.0f} units", "cost": f"a cost of {figure(amount, 7)}"}
        return texts.get(self.request.minimize, f"a duration of {time_text(self.scenario, amount, 4)}")

    def _add_equivalence(self, result: Json, amount: float) -> str:
        block = {"exists": True, **self._baseline_block()}
        plan = block["baseline"]["plan"]
        before = plan.get(_IN_PLAN[self.request.minimize], plan.get("expected_duration"))
        result["equivalence"] = block | {"saving": before - amount, "saving_share": 1 - amount / before}
        if amount < before:
            saving = percent(1 - amount / before)
            return f"The baseline's precision is matched with {self._amount_text(amount)}, a saving of {saving}"
        text = (
            f"There is no saving: matching the baseline takes {self._amount_text(amount)}, against its "
            f"{figure(before, 6)}"
        )
        result["warnings"].insert(0, text + ".")
        return text

    def _confirm_equivalence(self, result: Json, own: Json, base: Json) -> None:
        result["equivalence"]["baseline"]["metrics"] |= base
        if "rmse" not in own or "rmse" not in base:
            return
        ratio, goal = own["rmse"] / base["rmse"], self.request.goal
        noise = ratio * math.hypot(*(each["rmse_standard_error"] / each["rmse"] for each in (own, base)))
        holds = ratio - 2.5 * noise <= math.sqrt(1 + (goal.tolerance if goal.tolerance_on == "precision" else 0))
        result["equivalence"] |= {"rmse_ratio": ratio, "rmse_ratio_standard_error": noise, "confirmed": holds}
        if not holds:
            result["warnings"].append(
                f"In simulation this plan's error is {percent(ratio - 1)} above the baseline's: "
                "the two are equivalent only in large samples."
            )


STUDY = SizeStudy
