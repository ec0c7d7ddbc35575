"""From a problem and a criterion to the best plan: the ideal design, its rounding, and its proof."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from altplan.criteria.base import Criterion
from altplan.criteria.objective import MIN_D_WEIGHT, Objective
from altplan.design.constraints import no_information
from altplan.design.problem import Problem
from altplan.errors import InputError
from altplan.numerics.journal import if_affordable
from altplan.rounds import Json
from altplan.search.certificate import Proof
from altplan.search.spaces.base import Solution, Space
from altplan.search.spaces.choice import space_of
from altplan.search.whole import refined, runnable
from altplan.stress.profiles import Design

_REGULAR = 0.05
"""The d_weight that turns a singular optimum into a plan that estimates everything, and loses at most this share."""
_TIE = 1e-4
"""Scores this close are equal, as far as the searches can tell."""


@dataclass(frozen=True)
class Planned:
    ideal: Solution
    design: Design
    """In whole units."""
    is_regularized: bool = False
    """Whether the ideal could not estimate every coefficient."""
    regular: Solution | None = None
    """The best design that gives up a little to estimate every coefficient, if that was looked for."""


class Planner:
    """Minimizes the criterion at point values, or its average over a prior. `planner_for` picks the one to use."""

    def __init__(self, problem: Problem, criterion: Criterion) -> None:
        self.problem, self.criterion = criterion.adapt(problem), criterion

    @cached_property
    def space(self) -> Space:
        return space_of(self.problem)

    @cached_property
    def _objective(self) -> Objective:
        return self.criterion.objective(self.problem, *self.problem.belief.evaluation_cases)

    def objective(self, min_d_weight: float = 0.0) -> Objective:
        return self._objective.with_d_weight(max(self.criterion.d_weight, min_d_weight))

    def quick_objective(self, min_d_weight: float = 0.0) -> Objective:
        """The objective, over fewer nodes if it averages a prior."""
        objective = self.objective(min_d_weight)
        points, weights = self.problem.belief.simulation_points()
        if weights is None or objective.reference_losses.any() or len(points) >= len(objective.cases):
            return objective
        cases = self.problem.belief.cases(points)
        return self.criterion.objective(self.problem, cases, weights).with_d_weight(objective.d_weight)

    def check(self) -> bool:
        """Refuse, without a full search, limits that leave no plan. False if that is too costly to tell as yet."""
        centre = self.criterion.objective(self.problem, self.problem.belief.centre)
        objective = centre.with_d_weight(max(centre.d_weight, self.space.min_d_weight))
        return if_affordable(lambda: self.space.check(objective))

    def score(self, design: Design, *, thorough: bool = True) -> float:
        """The log of the criterion. Unless `thorough`, a score that takes a search may come out too low."""
        return float(self.objective().score(design))

    def metrics(self, design: Design) -> Json:
        """What this way of judging adds to the large-sample metrics of a design."""
        return {}

    def ideal(self, starts: Sequence[Solution] = (), min_d_weight: float = 0.0, *, thorough: bool = True) -> Solution:
        """The best design in fractional units. Unless `thorough`, it may stay near the starts."""
        return self.space.solve(self.objective(max(min_d_weight, self.space.min_d_weight)), starts, thorough=thorough)

    def plan(self, starts: Sequence[Solution] = (), *, thorough: bool = True, like: Planned | None = None) -> Planned:
        """The ideal design, and the best plan near it that a lab can run. `like` is the plan of a problem much like
        this one, whose choice among ties, and whose design that estimates every coefficient, are followed."""
        if like and not thorough:
            ideal = self._hastened(self.ideal([like.ideal, *starts], thorough=False))
        else:
            ideal = self._hastened(self._best_of_ties(self.ideal(starts, thorough=thorough)))
        is_thin = self._is_nearly_singular(ideal.design)
        try:
            design = self._runnable(ideal, 0.0)
        except InputError:
            if not is_thin:
                raise
            design = self._runnable(self._regular(ideal, like), _REGULAR)
        if ideal.numbers and self.objective().score(design) < self.objective().score(ideal.design) - 1e-3:
            # Rounding may stumble on a better local optimum.
            ideal = self._best_of_ties(self.ideal([ideal, Solution(design, np.inf)], thorough=False))
        basis = regular = None
        if is_thin or self._is_nearly_singular(design):
            basis = self._regular(ideal, like)
            regular = self._regularized(ideal, basis, design)
        if regular is not None:
            design = regular
        if not self.objective().is_regular(design):
            raise InputError("scenario.test", no_information(self.problem))
        if refinement := self.criterion.refinement(self.problem, design):
            design = refined(self.space, refinement, design)
        return Planned(ideal, design, is_regularized=regular is not None, regular=basis)

    def certificate(self, ideal: Solution) -> Json | str:
        """The least efficiency of the ideal design, with what it rests on; or why nothing can be proved."""
        if self.criterion.uncertified:
            return self.criterion.uncertified
        score, pure = self.score(ideal.design), self.objective()
        proof = self.space.certify(self.objective(self.space.min_d_weight), pure, ideal)
        if isinstance(proof, str):
            return proof
        if not pure.by_information:  # only an enumeration proves anything of such a score, which is no logarithm
            return {"efficiency_at_least": 1.0, "method": proof.method}
        return self._certificate(proof, score)

    def _certificate(self, proof: Proof, score: float) -> Json:
        return proof.certificate(score)

    def _runnable(self, basis: Solution, d_weight: float) -> Design:
        objective = self.objective(max(d_weight, MIN_D_WEIGHT))  # the determinant decides between equal roundings
        basis = replace(basis, score=float(objective.score(basis.design)))
        return runnable(self.space, objective, self.objective(max(d_weight, _REGULAR / 10)), basis)

    def _best_of_ties(self, ideal: Solution) -> Solution:
        """Among the designs that are as good, the one with the largest determinant.

        With one stress, the trace of the determinant in the search has already seen to that. With several, a group
        can be split in many ways among settings of the same life.
        """
        objective = self.objective(MIN_D_WEIGHT)
        is_decided = len(self.problem.terms.axes) == 1 and self.space.min_d_weight > 0
        if is_decided or objective.d_weight > MIN_D_WEIGHT or not objective.by_information:
            return ideal
        try:
            other = self.space.most_informative(objective, ideal)
        except InputError:
            return ideal
        determinant = self.objective(1.0)
        if determinant.score(other.design) > determinant.score(ideal.design) - _TIE:
            return ideal
        if self.score(other.design) > self.score(ideal.design) + _TIE:
            return ideal
        score = float(self.objective(self.space.min_d_weight).score(other.design))
        return replace(other, score=score, bound=ideal.bound)

    def _hastened(self, ideal: Solution) -> Solution:
        """With the known stresses at their harshest, if that loses nothing: where all units fail anyway, any level of
        theirs is as precise as another, and the harshest ends the test soonest."""
        terms, test, design = self.problem.terms, self.problem.test, ideal.design
        if not (terms.known and design.steady and test.layout == test.allocation == "free") or test.one_shot:
            return ideal
        levels = design.levels.copy()
        for index, axis in enumerate(terms.axes):
            if axis.stress.name in terms.known:
                ends = np.array(axis.stress.levels or (axis.low, axis.high))
                levels[..., index] = ends[axis.offset(ends, terms.known[axis.stress.name]).argmin()]
        faster = replace(design, levels=levels).in_order()
        if np.array_equal(levels, design.levels) or self.space.constraints.violation(faster) > 0:
            return ideal
        if self.score(faster) > self.score(design) + _TIE / 10:
            return ideal
        return replace(ideal, design=faster, numbers=None, runners_up=())

    def _regular(self, ideal: Solution, like: Planned | None) -> Solution:
        if like and like.regular:
            return self.ideal([like.regular], _REGULAR, thorough=False)
        return self.ideal([ideal], _REGULAR, thorough=not ideal.numbers)

    def _regularized(self, ideal: Solution, regular: Solution, design: Design) -> Design | None:
        """A plan that gives up a little to estimate every coefficient, if it does that much better than these."""
        determinant = self.objective(1.0)
        if determinant.score(regular.design) < max(determinant.score(design), determinant.score(ideal.design)) - 0.3:
            return self._runnable(regular, _REGULAR)
        return None

    def _is_nearly_singular(self, design: Design) -> bool:
        """Under most of the cases."""
        objective = self.objective()
        if objective.d_weight >= _REGULAR or not objective.by_information or not self.space.min_d_weight:
            return False
        information = objective.total(design)
        if self.problem.prior_information:
            information = information + objective.base
        eigenvalues = np.linalg.eigvalsh(information)
        return bool((eigenvalues[:, 0] < 5e-3 * eigenvalues[:, -1]).mean() > 0.5)
