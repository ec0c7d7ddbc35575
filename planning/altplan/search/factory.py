"""Which planner a belief calls for."""

from collections.abc import Sequence

from altplan.belief import Ranges
from altplan.criteria.base import Criterion
from altplan.design.problem import Problem
from altplan.rounds import Json
from altplan.search.minimax import MinimaxPlanner
from altplan.search.planner import Planner


def planner_for(problem: Problem, criterion: Criterion, known: Sequence[Json] = ()) -> Planner:
    """For the best plan with given resources. `known` are entries of a `WorstCaseSet` of this same problem.

    A study that weighs resources against precision itself takes `altplan.search.goals.AbsolutePlanner` instead.
    """
    if isinstance(problem.belief, Ranges):
        return MinimaxPlanner(problem, criterion, known)
    return Planner(problem, criterion)
