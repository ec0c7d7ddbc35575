"""The best plan for a problem, whatever is believed about the life."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from altplan.criteria.base import Criterion
from altplan.criteria.objective import Objective
from altplan.design.constraints import NO_INFORMATION
from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.rounds import Json
from altplan.search.space import Solution, Space
from altplan.search.spaces import space_of
from altplan.search.whole import runnable
from altplan.search.worst_case import MAX_CLIMBS, WorstCaseSet
from altplan.stress.profiles import Design

_SETTLED = 1e-4
_MAX_EXCHANGES = 25
_REGULAR = 0.05
"""The blend that turns a singular optimum into a plan that estimates everything, and loses at most this share."""


@dataclass(frozen=True)
class Planned:
    ideal: Solution
    design: Design
    """In whole units."""
    is_regularized: bool = False
    """Whether the ideal could not estimate every coefficient."""


class Planner:
    def __init__(self, problem: Problem, criterion: Criterion, known: Sequence[Json] = ()) -> None:
        """`known` are entries of a `WorstCaseSet` of this same problem."""
        self.problem, self.criterion, self._known = criterion.adapt(problem), criterion, known
        self.is_minimax = problem.belief.kind == "ranges"

    @cached_property
    def space(self) -> Space:
        return space_of(self.problem)

    @cached_property
    def cover(self) -> WorstCaseSet:
        cover = WorstCaseSet(self.space, self.criterion.blend, self._known)
        cover.extend(self.problem.belief.grid())
        return cover

    @cached_property
    def _averaged(self) -> Objective:
        return self.criterion.objective(self.problem, *self.problem.outlook)

    def objective(self, least_blend: float = 0.0) -> Objective:
        blend = max(self.criterion.blend, least_blend)
        return self.cover.objective(blend) if self.is_minimax else self._averaged.blended(blend)

    def check(self) -> None:
        """Refuse, without a full search, limits that leave no plan."""
        centre = self.criterion.objective(self.problem, self.problem.belief.centre, None)
        self.space.check(centre.blended(max(centre.blend, self.space.trace)))

    def score(self, design: Design, climbs: int = MAX_CLIMBS) -> float:
        """The log of the criterion; under ranges, of the worst ratio anywhere in them."""
        return self.cover.search(design, climbs)[0] if self.is_minimax else float(self.objective().score(design))

    def ideal(self, starts: Sequence[Solution] = (), least_blend: float = 0.0, *, thorough: bool = True) -> Solution:
        """Under ranges: solve for the cases known, search the region for a worse one, and repeat until none is."""
        blend = max(least_blend, self.space.trace)
        found = self.space.solve(self.objective(blend), starts, thorough=thorough)
        for _ in range(_MAX_EXCHANGES if self.is_minimax else 0):
            known = float(self.objective().score(found.design))
            if self.cover.search(found.design)[0] < known + _SETTLED:
                break
            found = self.space.solve(self.objective(blend), [found], thorough=not self.space.families())
        return found

    def plan(self, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Planned:
        return self.rounded(self.ideal(starts, thorough=thorough))

    def rounded(self, ideal: Solution) -> Planned:
        is_thin, is_regularized = self._is_nearly_singular(ideal.design), False
        try:
            design = self._runnable(ideal, 0.0)
        except InputError:
            if not is_thin:
                raise
            design = self._runnable(self.ideal([ideal], _REGULAR), _REGULAR)
        if ideal.numbers and self.objective().score(design) < self.objective().score(ideal.design) - 1e-3:
            # Rounding may stumble on a better local optimum.
            ideal = self.ideal([ideal, Solution(design, np.inf)], thorough=False)
        if is_thin or self._is_nearly_singular(design):
            regular, whole = self.ideal([ideal], _REGULAR), self.objective(1.0)
            if whole.score(regular.design) < max(whole.score(design), whole.score(ideal.design)) - 0.3:
                design, is_regularized = self._runnable(regular, _REGULAR), True
        if not self.objective().is_regular(design):
            raise InputError("scenario.test", NO_INFORMATION)
        return Planned(ideal, self.criterion.refine(self.space, design), is_regularized)

    def _runnable(self, basis: Solution, blend: float) -> Design:
        return runnable(self.space, self.objective(blend), self.objective(max(blend, _REGULAR / 10)), basis)

    def certificate(self, ideal: Solution) -> Json | str:
        if self.criterion.uncertified:
            return self.criterion.uncertified
        score, pure = self.score(ideal.design), self.objective()
        proof = self.space.certify(self.objective(self.space.trace), pure, ideal)
        if isinstance(proof, str):
            return proof
        if not pure.by_information:
            return {"efficiency_at_least": 1.0, "method": proof["method"]}
        certificate = {"efficiency_at_least": min(1.0, float(np.exp(proof.pop("lower_bound") - score))), **proof}
        pulls = certificate.pop("pulls", None)
        if pulls and self.is_minimax:
            weighted = [(pull, point) for pull, point in zip(pulls, pure.cases.points, strict=True) if pull > 1e-3]
            describe = self.problem.belief.describe
            certificate["worst_cases"] = [{"weight": pull, "life": describe(point)} for pull, point in weighted]
        return certificate

    def _is_nearly_singular(self, design: Design) -> bool:
        objective = self.objective()
        if objective.blend >= _REGULAR or not objective.by_information or not self.space.trace:
            return False
        sizes = np.linalg.eigvalsh(objective.total(design) + objective.base * bool(self.problem.prior_information))
        return bool((sizes[:, 0] < 5e-3 * sizes[:, -1]).mean() > 0.5)
