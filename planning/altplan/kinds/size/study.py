"""`size`: the fewest units, the shortest test or the least cost that meets a goal for precision."""

import math
from functools import cached_property

import numpy as np

from altplan.belief import Ranges
from altplan.design.problem import Problem
from altplan.engine.assessment import precision, report, require_estimable
from altplan.engine.goals import precision_goal
from altplan.engine.monte_carlo import (
    Simulation,
    in_whole_units,
    run_of,
    with_simulation,
)
from altplan.engine.plans import write_plan
from altplan.engine.stages import OneRound, Stage
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import figure, percent
from altplan.kinds.size.request import Size
from altplan.limits import MAX_UNITS
from altplan.rounds import Json
from altplan.search.goals import AbsolutePlanner
from altplan.search.planner import Planned
from altplan.search.solvers.smallest import smallest
from altplan.search.spaces.base import Solution
from altplan.stress.profiles import NEVER, Design
from altplan.wording import time_text

_KEYS = {"units": "units", "duration": "duration", "cost": "budget"}
_IN_PLAN = {"units": "total_units", "duration": "duration", "cost": "cost"}
_CURVE = ((0.8, 0.63, 0.5, 0.35), (1.25, 1.6, 2.0, 3.0))
_CONFIRMING = 2000


class SizeStudy(Study):
    request: Size

    def stages(self) -> list[Stage]:
        return [
            OneRound("Searching for the smallest plan", self.search, weight=5),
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
        return self.problem.with_test(duration=duration and duration * more)

    def sized(self, amount: float) -> AbsolutePlanner:
        value = round(amount) if self.request.minimize == "units" else amount
        problem = self.held.with_test(**{_KEYS[self.request.minimize]: value})
        return AbsolutePlanner(problem, self.criterion, precision_goal(self.problem, self.request.goal, self.baseline))

    def grain(self, amount: float) -> float:
        test = self.problem.test
        if self.request.minimize == "units":
            return test.unit_multiple
        if self.request.minimize == "duration" and test.one_shot and test.one_shot.interval_step:
            return test.one_shot.interval_step
        return 10.0 ** (math.floor(math.log10(amount)) - (3 if self.request.minimize == "duration" else 5))

    def snap(self, amount: float) -> float:
        grain = self.grain(max(amount, 1e-100))
        return float(f"{max(round(amount / grain), 1) * grain:.13g}")

    @cached_property
    def guess(self) -> float:
        test, problem = self.held.test, self.held
        units = test.units or (self.baseline.units.sum() if self.baseline else 100)
        if self.request.minimize == "units":
            return self.snap(units)
        middle = problem.with_test(duration=None, readouts=[]).constant(
            problem.terms.levels(np.zeros((1, len(problem.terms.axes))))
        )
        median = float(problem.response.time_of(problem.belief.centre.first, middle, np.array([0.5]))[0, 0])
        duration = min(problem.stop, self.baseline.stop.max() if self.baseline else NEVER)
        duration = duration if duration < NEVER else problem.belief.values.reference_time or median
        if self.request.minimize == "duration":
            return self.snap(duration)
        assert test.costs
        return self.snap(test.budget or test.costs.unit * units + 3 * np.max(test.costs.per_time) * duration)

    def check(self) -> None:
        costs = self.problem.test.costs
        if self.request.minimize == "cost" and not (costs and (costs.unit or np.any(costs.per_time))):
            raise InputError("scenario.test.costs", "is required to minimize the cost")
        if self.baseline is not None:
            require_estimable(self.problem, self.baseline, "goal.equivalent_to")
        refusal = None
        for power in (0, 2, -2, 4):
            try:
                return self.sized(self.snap(min(self.guess * 4.0**power, self._most))).check()
            except InputError as error:
                refusal = refusal or error
        assert refusal
        raise refusal

    @property
    def _most(self) -> float:
        return MAX_UNITS if self.request.minimize == "units" else 1e9 * self.guess

    def search(self) -> Json:
        plans: dict[float, tuple[float, Planned]] = {}

        def excess(amount: float) -> float:
            nearest = min(plans, key=lambda other: abs(math.log(other / amount)), default=None)
            close = nearest is not None and abs(math.log(nearest / amount)) < 0.1
            planner = self.sized(amount)
            try:
                starts = [plans[nearest][1].ideal] if nearest else []
                planned = planner.plan(starts, thorough=not (close and planner.space.families()))
                plans[amount] = (planner.excess(planned.design) - 1e-12, planned)
            except InputError:
                return math.inf
            return plans[amount][0]

        amount = smallest(excess, self.guess, self.snap, self._most, self.grain)
        if amount is None:
            return {"result": self._out_of_reach(min((each for each, _ in plans.values()), default=math.inf))}
        planned, prover = plans[amount][1], self.sized(amount)
        result = report(self.scenario, self.planner(prover.problem), planned, prover)
        return {
            "result": result,
            "amount": amount,
            "design": planned.design.to_json(),
            "ideal": planned.ideal.to_json(),
        }

    def _out_of_reach(self, least: float) -> Json:
        other = "add units" if self.request.minimize == "duration" else "loosen the limits of the test"
        reach = (
            f"its standard error stays {figure(math.exp(least / 2))} times too large"
            if least < math.inf
            else "no plan fits"
        )
        if self.baseline is None:
            raise InputError("goal", f"cannot be met at any {self.request.minimize}: {reach}; relax it, or {other}")
        summary = f"No equivalent plan exists: whatever the {self.request.minimize}, {reach}."
        return {"summary": summary, "warnings": [summary], "equivalence": {"exists": False, **self._baseline_block()}}

    def _baseline_block(self) -> Json:
        assert self.baseline is not None
        whole = bool((self.baseline.units == np.round(self.baseline.units)).all())
        plan = write_plan(self.problem, self.baseline, whole=whole)
        return {"baseline": {"plan": plan, "metrics": precision(self.problem, self.baseline)}}

    def _curve_tasks(self, found: Json) -> list[Json]:
        if "amount" not in found:
            return []
        return [{"amounts": [self.snap(found["amount"] * f) for f in side], "start": found["ideal"]} for side in _CURVE]

    def trace(self, amounts: list[float], start: Json) -> Json:
        points, latest = [], Solution.from_json(start)
        for amount in amounts:
            planner = self.sized(min(amount, self._most))
            try:
                planned = planner.plan([latest], thorough=not planner.space.families())
                metrics = precision(planner.problem, planned.design) | self.criterion.metrics(
                    planner.problem, planned.design
                )
            except InputError:
                continue
            latest = planned.ideal
            points.append(self._point(write_plan(planner.problem, planned.design, whole=True), metrics, amount))
        return {"points": points}

    def _point(self, plan: Json, metrics: Json, amount: float) -> Json:
        variance = metrics.get("worst_variance") or metrics[self.criterion.measure]
        ratio = metrics.get("worst_bounds_ratio" if "worst_variance" in metrics else "bounds_ratio")
        return {
            "size": plan.get(_IN_PLAN[self.request.minimize], amount),
            "standard_error": variance**0.5,
            "bounds_ratio": ratio,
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
        lead = f"The goal is met with {self._amount_text(own['size'])}"
        if isinstance(self.problem.belief, Ranges):
            lead += ", anywhere in the ranges"
        if self.baseline is not None:
            lead = self._add_equivalence(result, own["size"])
        result["summary"] = f"{lead}. {result['summary']}"
        limit = getattr(self.problem.test, _KEYS[request.minimize])
        if limit and own["size"] > limit:
            result["warnings"].append(
                f"The goal needs more than the {limit:g} of scenario.test.{_KEYS[request.minimize]}."
            )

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
