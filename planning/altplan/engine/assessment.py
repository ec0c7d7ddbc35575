"""The metrics of a plan, and the parts of a result that describe it."""

from contextlib import suppress

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.design.rounding import condensed
from altplan.design.setup import TestSetup
from altplan.engine.cautions import plan_warnings
from altplan.engine.curves import life_curves, phase_shares, ratio_map
from altplan.engine.passing import with_chance
from altplan.engine.plans import write_plan
from altplan.engine.precision import precision
from altplan.errors import InputError
from altplan.figures import percent
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.search.factory import planner_for
from altplan.search.minimax import MinimaxPlanner
from altplan.search.planner import Planned, Planner
from altplan.search.spaces.base import Solution
from altplan.stress.profiles import Design
from altplan.wording import precision_sentence

_LIMITS = (
    "groups", "spacing", "allocation", "stress_weights", "middle_share", "layout", "min_share", "min_units",
    "max_units", "min_failure_fraction", "min_failures", "max_failures", "ramp_start", "max_ramp_rate",
)  # fmt: skip


def require_estimable(problem: Problem, design: Design, field: str = "plan") -> None:
    if Objective(problem, 0.0, problem.belief.evaluation_cases[0]).is_regular(design):
        return
    if design.steady and not problem.terms.spans(design.points):
        count, names = len(problem.terms), ", ".join(problem.terms.names)
        raise InputError(field, f"needs at least {count} stress levels that tell apart: {names}; add a level")
    raise InputError(field, f"cannot estimate the model: {problem.response.why_inestimable()}")


def large_sample_metrics(planner: Planner, design: Design) -> Json:
    return precision(planner.problem, design) | planner.metrics(design)


def describe(scenario: Scenario, planner: Planner, design: Design, *, whole: bool = True) -> Json:
    problem = planner.problem
    metrics = large_sample_metrics(planner, design) | planner.criterion.metrics(problem, design)
    result = {
        "summary": precision_sentence(scenario, metrics),
        "plan": write_plan(problem, design, whole=whole),
        "metrics": metrics,
        "warnings": plan_warnings(scenario, problem, design),
        "life_curves": life_curves(problem.model()),
        **phase_shares(scenario, problem.model()),
        **(ratio_map(planner.worst_cases, design) if isinstance(planner, MinimaxPlanner) else {}),
    }
    return with_chance(scenario, problem, result)


def efficiency(planner: Planner, design: Design, best: Design | None = None) -> Json:
    """Against the best plan with as many units and as much time, but no other limits. `best` is under the limits."""
    problem, test = planner.problem, planner.problem.test
    if not planner.objective().by_information or (test.one_shot and best is None and not test.duration):
        return {}
    free = {key: getattr(TestSetup(), key) for key in _LIMITS if not test.one_shot or key == "groups"}
    limited = any(getattr(test, key) != value for key, value in free.items()) or (test.budget and not test.one_shot)
    if best is None or (limited and not test.one_shot):
        if not test.one_shot:
            free |= {
                "budget": None,
                "unit_multiple": 1,
                "groups": len(design) if test.failures and design.steady else None,
            }
        size = {} if test.one_shot and test.budget else {"units": round(design.units.sum())}
        planner, best = planner_for(problem.with_test(**free, **size), planner.criterion), None
        with suppress(InputError):
            best = planner.ideal([Solution(design, np.inf)] * (design.steady == (test.loading == "constant"))).design
    return {} if best is None else {"efficiency": float(np.exp(planner.score(best) - planner.score(design)))}


def report(scenario: Scenario, planner: Planner, planned: Planned, prover: Planner | None = None) -> Json:
    """A plan that was found: as it is run, as it was before rounding, and its proof by the planner that found it."""
    problem, result = planner.problem, describe(scenario, planner, planned.design)
    ideal = condensed(problem, planned.ideal.design, 1e-4)
    ideal = ideal if planner.objective().is_regular(ideal) else planned.ideal.design.in_order()
    result["ideal"] = write_plan(problem, ideal, whole=False) | {"metrics": large_sample_metrics(planner, ideal)}
    proof = (prover or planner).certificate(planned.ideal)
    result["no_certificate" if isinstance(proof, str) else "certificate"] = proof
    if prover is None or not isinstance(planner, MinimaxPlanner):
        result["metrics"] |= efficiency(planner, planned.design, planned.ideal.design)
    if isinstance(proof, dict) and proof["efficiency_at_least"] < 0.99:
        result["warnings"].append(
            f"The search could prove no more than {percent(proof['efficiency_at_least'], 3)} efficiency."
        )
    if planned.is_regularized:
        loss = 1 - np.sqrt(result["ideal"]["metrics"]["variance"] / result["metrics"]["variance"])
        result["warnings"].append(
            "The best plan for this target alone (see ideal) cannot estimate every coefficient. "
            f"This plan can, and gives up {percent(max(loss, 0))} of the precision for it. "
            "It leans on few units to do so: simulate it, and raise test.min_units if many tests cannot be fitted."
        )
    if planner.space.constraints.keeps_every_row and len(planned.design) < len(planned.ideal.design):
        result["warnings"].append(
            "The best arrangement puts two groups at one level, so they are shown as one. "
            "Use spacing: equal, or fixed levels, to keep them apart."
        )
    return result
