"""`compare`: several plans under one or several truths, in large samples and on common simulated tests."""

import math
from functools import cached_property

import numpy as np

from altplan import combinations
from altplan.design.problem import Problem
from altplan.design.setup import TestSetup
from altplan.engine.advice import with_guard
from altplan.engine.assessment import precision, require_estimable
from altplan.engine.known import analysed_like, fitted_like, systematic_error, unbiased_share
from altplan.engine.monte_carlo import (
    Simulation,
    in_whole_units,
    require_compatible,
    require_point,
    run_of,
)
from altplan.engine.plans import write_plan
from altplan.engine.problems import check_target, setup_of, sized_like
from altplan.engine.risks import with_risks
from altplan.engine.stages import OneRound, Stage
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import counted, percent
from altplan.kinds.compare.classics import classic_test, obstacle
from altplan.kinds.compare.request import Compare
from altplan.kinds.compare.risks import assumed_risks, chances_sentence, with_risks_of_rows
from altplan.limits import MAX_CELLS
from altplan.request import Scenario, Test
from altplan.request.base import parse
from altplan.rounds import Json
from altplan.search.guard import guarded
from altplan.search.rehearsal import OFTEN_UNFIT, against_cap, can_rehearse
from altplan.stress.profiles import Design

_FEWEST_REPLICATES = 200
"""With fewer, the rows do not show the risks, and are rehearsed apart."""


def _middle(problem: Problem) -> list[Json]:
    """The middle of the planning values, once under each distribution."""
    point, count = problem.belief.centre.points[0], len(problem.belief.values.distributions)
    return [problem.belief.describe(np.append(index, point[1:])) for index in range(count)]


def _efficiency_with_bias(metrics: Json) -> float:
    """A wrong known acceleration counts against a plan, by its part in the mean squared error."""
    return metrics["efficiency"] * unbiased_share(metrics) if "efficiency" in metrics else 0.0


class CompareStudy(Study):
    request: Compare

    def stages(self) -> list[Stage]:
        contenders, replicates = [{"index": index} for index in range(len(self.request.plans))], self.request.replicates
        return [
            OneRound("Planning the contenders", self.plan, lambda _: contenders, self._keep_plans),
            OneRound("Judging them under each truth", self.judge, self._cells, self._keep_rows),
            Simulation(self, lambda found: found["runs"], replicates, weight=3 if replicates else 0),
        ]

    @cached_property
    def names(self) -> list[str]:
        names = [each.name or each.classic or ("given" if each.plan else "optimal") for each in self.request.plans]
        return [f"{name} {index + 1}" if names.count(name) > 1 else name for index, name in enumerate(names)]

    @cached_property
    def truths(self) -> list[tuple[str, Json]]:
        if not self.request.truths:
            lives = _middle(self.problem)
            return [(life["distribution"] if len(lives) > 1 else "planning values", life) for life in lives]
        names = [each.label for each in self.request.truths]
        pairs = enumerate(zip(names, self.request.truths, strict=True))
        return [
            (f"{name} {i + 1}" if names.count(name) > 1 else name, truth.block.to_dict()) for i, (name, truth) in pairs
        ]

    def assumed_scenario(self, index: int) -> Scenario:
        """The scenario that a contender was planned for."""
        contender, field = self.request.plans[index], f"plans[{index}]"
        self.scenario.stated.require_alike(contender.stated or self.scenario.stated, f"{field}.{contender.response}")
        changes = classic_test(contender.classic or "optimal", self.scenario, len(self.problem.terms))
        changes |= contender.test.to_dict() if contender.test else {}
        test = parse(Test, self.scenario.test.to_dict() | changes, f"{field}.test")
        return self.scenario.model_copy(update={"test": test}).stating(contender.stated or self.scenario.stated)

    def assumed(self, index: int) -> Problem:
        scenario = self.assumed_scenario(index)
        contender = self.request.plans[index]
        field = f"plans[{index}].{contender.response}" if contender.stated else None
        return self.with_life(scenario.stated, self.problem.under(setup_of(scenario)), field)

    def check(self) -> None:
        request = self.request
        if len(request.plans) * len(self.truths) * max(len(request.units), 1) > MAX_CELLS:
            raise InputError(
                "plans", f"with the truths and units, they make more than {MAX_CELLS} rows; split the request"
            )
        for number, truth in enumerate(request.truths):
            require_point(truth.block, f"truths[{number}].{truth.response}")
            check_target(self.with_life(truth.block, field=f"truths[{number}].{truth.response}"))
        for index in range(len(request.plans)):
            self._check_classic(index)
            self._check_contender(index)

    def _check_classic(self, index: int) -> None:
        """Where the form is what cannot be planned, the fault is not laid on the keys of the test that it sets."""
        contender = self.request.plans[index]
        if contender.classic in (None, "optimal") or contender.test or contender.stated:
            return
        try:
            combinations.check_scenario(self.assumed_scenario(index))
            self.planner(self.assumed(index)).check()
        except InputError as error:
            if not self.planner().check():
                return  # the job will tell which is at fault
            cause = obstacle(contender.classic, self.scenario, len(self.problem.terms))
            cause = cause or f"cannot be planned in this scenario, for with the keys that it sets, {error}".rstrip(".")
            message = f"{contender.classic} {cause}; compare another form, or give the plan"
            raise InputError(f"plans[{index}].classic", message) from error

    def _check_contender(self, index: int) -> None:
        request, contender = self.request, self.request.plans[index]
        scenario, problem, field = self.assumed_scenario(index), self.assumed(index), f"plans[{index}]"
        combinations.check_scenario(scenario)
        if request.criterion != "variance" and problem.terms.known.keys() != self.problem.terms.known.keys():
            message = f"must take the same stresses as known as the scenario does, to compare by {request.criterion}"
            raise InputError(f"{field}.{contender.response}.acceleration", message)
        if contender.plan_id and not contender.plan:
            raise InputError(f"{field}.plan_id", "needs a running service; send the request there, or give the plan")
        if contender.plan:
            design = self.read_plan(contender.plan, f"{field}.plan", problem)
            require_estimable(problem, design, f"{field}.plan")
            in_whole_units(problem, design, min(request.units, default=None), f"{field}.plan")
        else:
            self.planner(problem).check()
            design = problem.constant(problem.terms.use[None])
        for number, truth in enumerate(request.truths):
            fitted = scenario.stated if request.fitted == "assumed" else truth.block
            require_compatible(fitted, truth.block, design, f"truths[{number}].{truth.response}")
            combinations.check_scenario(scenario.stating(truth.block))

    def plan(self, index: int) -> Json:
        """The contender at each size, and its risks at the smallest. One that is found is guarded at its own size."""
        problem, given = self.assumed(index), self.request.plans[index].plan
        entry: Json = {"name": self.names[index]}
        if given:
            basis = self.read_plan(given, problem=problem)
            own = in_whole_units(problem, basis)
        else:
            planner, cap = self.planner(problem), self.request.unfit_cap
            optimum = planner.plan().design
            guard = guarded(planner, optimum, cap)
            own = basis = guard.design
            if guard.optimum_unfit_share is not None:
                entry["guard"] = with_guard({"summary": "", "warnings": []}, planner, optimum, guard, cap)["guard"]
        designs = [in_whole_units(problem, basis, units, "units") for units in self.request.units] or [own]
        smallest = min(designs, key=lambda design: design.units.sum())
        return {
            "designs": [each.to_json() for each in designs],
            "entry": entry | {"plan": write_plan(problem, own, whole=True)},
            "risks": assumed_risks(self.assumed_scenario(index), problem, smallest, self.names[index]),
        }

    def _keep_plans(self, found: Json, outputs: list[Json]) -> None:
        found["designs"] = [output["designs"] for output in outputs]
        found["plans"] = [output["entry"] for output in outputs]
        found["risks"] = [output["risks"] for output in outputs]

    def _cells(self, found: Json) -> list[Json]:
        """One for each truth and size."""
        by_size = list(zip(*found["designs"], strict=True))
        return [{"truth": truth, "designs": designs} for truth in range(len(self.truths)) for designs in by_size]

    def judge(self, truth: int, designs: list[Json]) -> Json:
        """Rows of the table, each against the best plan for this truth under the scenario's own test."""
        (name, given), rows, solved = self.truths[truth], list[Json](), list[tuple[TestSetup, Json | None]]()
        stated = self.with_life(given)
        true = self.with_life(analysed_like(stated, self.problem))
        for index, design in enumerate(map(Design.from_json, designs)):
            assumed = self.assumed(index)
            life = analysed_like(stated, assumed)
            problem = self.with_life(life, assumed)
            fitted = _middle(assumed)[0] if self.request.fitted == "assumed" else fitted_like(stated, assumed)
            row: Json = {
                "plan": self.names[index],
                "truth": name,
                "fitted": fitted.get("distribution", assumed.belief.values.distributions[0]),
                "units": round(design.units.sum()),
            }
            rows.append(row | ({"cost": float(problem.cost(design))} if problem.test.costs else {}))
            try:
                require_estimable(problem, design)
            except InputError as error:
                rows[-1]["reason"] = error.problems[0][1]
                continue
            metrics = precision(problem, design) | systematic_error(self.scenario, problem, assumed, design)
            rows[-1] |= {"metrics": metrics, "run": run_of(design, life, fitted, assumed.test)}
            is_new_truth = self.request.truths or self.request.plans[index].stated
            if is_new_truth and self.request.replicates < _FEWEST_REPLICATES and can_rehearse(problem, design):
                seen = against_cap(problem, design, OFTEN_UNFIT)
                rows[-1]["rehearsal"] = seen.summary["metrics"] | {"standard_error": seen.promised}
            best = self._best(true, design, solved)
            if best:
                score = self.planner(problem).score(design)
                rows[-1]["metrics"]["efficiency"] = math.exp(best["score"] - score)
                rows[-1]["best"] = best
        return {"rows": rows}

    def _best(self, true: Problem, design: Design, found: list[tuple[TestSetup, Json | None]]) -> Json | None:
        problem = sized_like(true, design)
        if self.request.units:
            problem = problem.with_test(budget=None, units=round(design.units.sum()), unit_multiple=1)
        if problem.test not in [test for test, _ in found]:
            planner, life = self.planner(problem), true.belief.values.to_dict()
            try:
                best = planner.plan().design
                own = {
                    "score": planner.score(best),
                    "units": round(best.units.sum()),
                    "cost": float(problem.cost(best)),
                }
                found.append((problem.test, own | {"run": run_of(best, life, life, problem.test)}))
            except InputError:
                found.append((problem.test, None))
        return next(best for test, best in found if test == problem.test)

    def _keep_rows(self, found: Json, outputs: list[Json]) -> None:
        """Each distinct run is simulated once, and the rows refer to it by number."""
        rows, runs = [row for output in outputs for row in output["rows"]], list[Json]()
        for holder in (each for row in rows for each in (row, row.get("best", {})) if "run" in each):
            if holder["run"] not in runs:
                runs.append(holder["run"])
            holder["run"] = runs.index(holder["run"])
        found.update(rows=rows, runs=runs)

    def conclude(self, found: Json) -> Json:
        plans, rows = found["plans"], found["rows"]
        summaries = found["simulations"] or [{"metrics": {}} for _ in found["runs"]]
        for row in (row for row in rows if "run" in row):
            row["metrics"] |= summaries[row.pop("run")]["metrics"]
            if best := row.pop("best", None):
                row["against_best"] = {key: row[key] - best[key] for key in ("units", "cost") if key in row}
                if "rmse" in row["metrics"] and (least := summaries[best["run"]]["metrics"].get("rmse")):
                    row["against_best"] |= {
                        "rmse": row["metrics"]["rmse"] - least,
                        "rmse_ratio": row["metrics"]["rmse"] / least,
                    }
        simulated = self.request.fitted == "assumed" and self.request.replicates > 0
        risks = {}
        for plan, assumed in zip(plans, found["risks"], strict=True):
            own = [row for row in rows if row["plan"] == plan["name"]]
            risks[plan["name"]] = with_risks_of_rows(assumed, own)
            ratios = [row.get("against_best", {}).get("rmse_ratio", math.inf) ** -2 for row in own]
            plan["least_efficiency"] = min(
                ratios if simulated else [_efficiency_with_bias(row.get("metrics", {})) for row in own]
            )
        safest = max(plans, key=lambda plan: plan["least_efficiency"])
        warnings = [f"Under {row['truth']}, {row['plan']} {row['reason']}." for row in rows if "reason" in row][:5]
        if unfit := [row for row in rows if row.get("metrics", {}).get("unfit_share", 0) > 0.005]:
            warnings.append(
                f"In {counted(len(unfit), 'row')} some simulated tests gave no estimate. The errors leave those out, "
                "which flatters the plans."
            )
        if self.request.fitted == "assumed":
            warnings.append(
                "Standard errors and efficiencies are for fitting the true distribution. Only the simulated "
                "figures show a wrong one."
            )
        result = {
            "plans": plans,
            "table": rows,
            "truths": [{"name": name, "life": life} for name, life in self.truths],
            "warnings": warnings,
        }
        result |= self._verdict(safest, simulated=simulated)
        result["summary"] += chances_sentence(self.scenario, rows, safest["name"])
        result = with_risks(result, risks[safest["name"]])
        return with_risks(result, [each for own in risks.values() for each in own], serious=False)

    def _verdict(self, safest: Json, *, simulated: bool) -> Json:
        if safest["least_efficiency"] == 0:
            return {"summary": "No plan could be measured against a best plan under every truth."}
        basis = "simulated error" if simulated else "large-sample theory"
        summary = (
            f"The safest plan is {safest['name']}: by {basis} it keeps at least "
            f"{percent(safest['least_efficiency'], 3)} efficiency in every row."
        )
        if safest["least_efficiency"] > 0.9995:
            summary = f"The safest plan is {safest['name']}: by {basis} it is as good as the best plan in every row."
        if "guard" in safest and not safest["guard"]["holds"]:
            summary += " Do not run it as it stands: no plan of its form was found that keeps under max_unfit_share."
        return {"summary": summary, "safest": safest["name"]}


STUDY = CompareStudy
