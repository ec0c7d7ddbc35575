"""No plan leaves unrehearsed: the guard on a plan that is recommended, and the risks of any plan."""

from dataclasses import replace
from typing import Any

import numpy as np

from altplan.design.problem import Problem
from altplan.engine.assessment import report
from altplan.engine.cures import cures_for_no_estimate, cures_for_optimism
from altplan.engine.passing import with_pass_rehearsal
from altplan.engine.plans import write_plan
from altplan.engine.risks import OFTEN_NO_ESTIMATE, OPTIMISTIC_PRECISION, risk, with_risks
from altplan.figures import figure, percent
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.search.guard import Guarded
from altplan.search.planner import Planned, Planner
from altplan.search.rehearsal import OFTEN_UNFIT, OPTIMISTIC, can_rehearse, rehearse
from altplan.stress.profiles import Design
from altplan.wording import values_text


def recommendation(
    scenario: Scenario, planner: Planner, planned: Planned, guard: Guarded, cap: float, prover: Planner | None = None
) -> Json:
    """The result for a plan that was found and then guarded: its report, what the guard did, and its rehearsal."""
    result = report(scenario, planner, replace(planned, design=guard.design), prover)
    if guard.optimum_unfit_share is not None:
        result = with_guard(result, prover or planner, planned.design, guard, cap)
    return rehearsed(scenario, planner.problem, guard.design, result)


def with_guard(result: Json, planner: Planner, optimum: Design, guard: Guarded, cap: float) -> Json:
    """Says why the plan is not the `optimum`, and what that costs."""
    assert guard.optimum_unfit_share is not None
    more_units = max(float(np.expm1(planner.score(guard.design) - planner.score(optimum))), 0.0)
    block = {
        "max_unfit_share": cap,
        "holds": guard.holds,
        "optimum": write_plan(planner.problem, optimum, whole=True),
        "optimum_unfit_share": guard.optimum_unfit_share,
        "efficiency": 1 / (1 + more_units),
    }
    if not guard.holds:
        lead = f"Do not run this plan as it stands: no plan was found that leaves under {percent(cap)} of its tests"
        return result | {
            "guard": block,
            "summary": f"{lead} without an estimate, and this comes nearest. {result['summary']}",
        }
    cost = f"{figure(1 + more_units, 2)} times the units"
    if more_units < 1:
        cost = f"{percent(round(more_units, 3))} more units"
    note = (
        f"The large-sample optimum gives no estimate in {percent(guard.optimum_unfit_share)} of simulated tests. This "
        f"plan keeps that under {percent(cap)}, at a cost in precision worth {cost}."
    )
    return result | {"guard": block, "summary": f"{result['summary']} {note}"}


def rehearsed(scenario: Scenario, problem: Problem, design: Design, result: Json) -> Json:
    """A result that describes a design in whole units, with the simulated metrics and the risks of that design.

    It is simulated under the middle values and, for ranges or priors, the hard ones.
    """
    if not can_rehearse(problem, design):
        note = "The test is too large to simulate by default, so its figures are large-sample ones only."
        return result | {"warnings": [*result["warnings"], note]}
    result = with_pass_rehearsal(problem, design, result)
    middle = rehearse(problem, design, promised=result["metrics"]["standard_error"])
    result = result | {"metrics": result["metrics"] | middle.summary["metrics"]}
    result["simulation"] = {key: value for key, value in middle.summary.items() if key != "metrics"}
    risks = with_cure(scenario, problem, design, result["metrics"], simulated_risks(result["metrics"]))
    result = with_risks(result, risks)
    point = hardest_point(problem, design)
    if point is None:
        return result
    values, life = problem.belief.cases(point[None]).first, problem.belief.describe(point)
    hard = rehearse(problem, design, values, is_settled=lambda seen: seen.replicates >= 600)
    result["hard_case"] = {"life": life, "standard_error": hard.promised, **hard.summary["metrics"]}
    metrics, known = result["hard_case"], {each["code"] for each in risks}
    where = f"Under the hardest planning values ({values_text(scenario, life)})"
    risks = [each for each in simulated_risks(metrics, where) if each["code"] not in known]
    if OFTEN_NO_ESTIMATE in {each["code"] for each in risks}:
        return with_risks(result, with_cure(scenario, problem, design, metrics, risks[:1], values))
    return with_risks(result, risks, serious=False)


def hardest_point(problem: Problem, design: Design) -> Any:
    """Of the belief's outlying values, those under which the design is most fragile; None if there are none."""
    belief = problem.belief
    points = belief.outlying_points()
    if len(points) == 0:
        return None
    return max(points, key=lambda point: float(problem.fragility(design, belief.cases(point[None]).first)))


def simulated_risks(metrics: Json, where: str = "In simulation") -> list[Json]:
    """The risks that simulated metrics show against their `standard_error`. `where` begins each message."""
    risks = []
    if metrics["unfit_share"] > OFTEN_UNFIT:
        message = f"{where}, {percent(metrics['unfit_share'])} of the tests give no estimate at all."
        risks.append(risk(OFTEN_NO_ESTIMATE, message))
    if (ratio := metrics.get("rmse", 0.0) / metrics["standard_error"]) > OPTIMISTIC:
        risks.append(risk(OPTIMISTIC_PRECISION, f"{where}, the error is {figure(ratio)} times the promised one."))
    return risks


def with_cure(
    scenario: Scenario, problem: Problem, design: Design, metrics: Json, risks: list[Json], values: Any = None
) -> list[Json]:
    """The `simulated_risks` of a design, with what would cure the gravest. `values` are those it was drawn under."""
    if not risks:
        return []
    gravest, *others = risks
    if gravest["code"] == OFTEN_NO_ESTIMATE:
        cures = cures_for_no_estimate(scenario, problem, design, metrics["unfit_share"], OFTEN_UNFIT, values)
        cure = "No simple change cures that: it needs other levels or times, or fewer things to estimate."
        if cures:
            cure = f"That falls under {percent(OFTEN_UNFIT)} with {', or '.join(cures)}."
    elif cures := cures_for_optimism(problem, design, values):
        cure = f"The large-sample figures hold with {cures[0]}."
    elif problem.target.on_time_scale:
        cure = "A few very long estimates dominate it: judge the plan with target.scale: log."
    else:
        cure = "Go by the simulated error."
    return [gravest | {"message": f"{gravest['message']} {cure}"}, *others]
