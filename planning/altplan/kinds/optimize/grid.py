"""The usual grid of levels and times, offered beside the best destructive degradation plan."""

import math

from altplan.engine.assessment import large_sample_metrics
from altplan.engine.plans import write_plan
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.rounds import Json
from altplan.search.planner import Planner
from altplan.search.rehearsal import can_rehearse, rehearse
from altplan.stress.profiles import Design


def grid_compromise(study: Study, planner: Planner, best: Design) -> Json:
    """The result's `compromise`, judged as the `best` plan is. Nothing where the limits or the stresses allow no grid.

    Under ranges, its lowest level and its unaged share are the best for the middle values.
    """
    problem = planner.problem
    axes = problem.terms.axes
    if not problem.test.is_destructive or planner.space.constraints.keeps_every_row or len(axes) > 1:
        return {}
    levels = axes[0].stress.levels if axes else [0]
    groups = min(max(3, len(problem.terms) + 1), len(levels) if levels else math.inf, problem.test.groups or math.inf)
    grid = problem.with_test(groups=groups, spacing="free" if levels else "equal", allocation="equal")
    try:
        design = study.planner(study.at_middle_of_ranges(grid)).plan().design
    except InputError:
        return {}
    metrics = large_sample_metrics(planner, design)
    metrics["efficiency"] = math.exp(planner.score(best) - planner.score(design))
    if can_rehearse(problem, design):
        metrics |= rehearse(problem, design, promised=metrics["standard_error"]).summary["metrics"]
    return {"compromise": {"plan": write_plan(problem, design, whole=True), "metrics": metrics}}
