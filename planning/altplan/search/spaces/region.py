"""Any number of groups, anywhere in the stress region: a convex problem, solved and certified.

The best shares are found over a lattice of settings, which is then refined around those in use. The directional
derivative shows whether a setting anywhere would do better; if one would, it joins the candidates.

`x` is always standardized stress, from −1 to 1, by setting and stress.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from altplan.criteria.objective import MIN_D_WEIGHT, Objective
from altplan.design.constraints import TOLERANCE
from altplan.design.family import Family
from altplan.design.placements import FreePlacement, Placement
from altplan.numerics import Array
from altplan.numerics.journal import step
from altplan.numerics.quadrature import lattice
from altplan.rounds import Json
from altplan.search.certificate import Proof
from altplan.search.solvers.weights import OptimalWeights, optimal_weights, reassessed
from altplan.search.spaces.base import TIE_BREAKING, Solution, Space
from altplan.stress.profiles import Design

_COARSE = {1: 41, 2: 11, 3: 5, 4: 4}
"""The points along each stress of a lattice, by the number of stresses that can move."""
_FINE = {1: 201, 2: 31, 3: 11, 4: 6, 5: 4}
_FINEST = 4e-4
_ON_FACE = 0.02
"""A setting this near to an end of its range is taken to belong there, when ties are broken."""
_NEGLIGIBLE = 2e-5
"""A rise in the score that is accepted for a plan with fewer groups."""


class _Stencil(NamedTuple):
    moves: Array
    """Of up to 1, along the stresses that can move."""
    shrinkage: float
    """How much finer the next search with it can be."""


class Region(Space):
    @step
    def solve(self, objective: Objective, starts: Sequence[Solution] = (), *, thorough: bool = True) -> Solution:
        seeds = [self._coordinates(start.design) for start in starts]
        x = np.vstack([*seeds, self._coarse])
        found = self._weights(objective, x)
        if found.score == np.inf:
            rows = self._rows(self._lattice(_COARSE))
            raise self.constraints.refusal(self._nearest(rows))
        for attempt in range(6 if self._moving else 0):
            x, found = self._refine(objective, x, found)
            if attempt == 0 and not thorough and len(self.terms.axes) == 1:
                break
            peaks, derivatives = self._peaks(objective, found, x[found.units > 0])
            if found.dual_score - found.bound(self.total * derivatives.max()) < 1e-4:
                break
            x, found = self._with_candidates(objective, x, found.units, peaks)
        return self._solution(objective, x, found)

    @step
    def most_informative(self, objective: Objective, solution: Solution) -> Solution:
        """Equally good settings lie along a ridge, and the most informative at its ends, on the region's faces. A trace
        of the determinant is too little to hold them there, so as it falls they move only within their faces."""
        first, *lighter = (objective.with_d_weight(each) for each in (*TIE_BREAKING, objective.d_weight))
        split = self.solve(first, [solution]).design
        x = self._coordinates(split)
        on_face = np.isin(np.arange(x.shape[1]), self._moving) & (np.abs(x) > 1 - _ON_FACE)
        snapped = np.where(on_face, np.sign(x), x)
        x = np.where(self._slack(snapped)[:, None] >= -TOLERANCE, snapped, x)
        found = self._weights(first, x, split.units)
        if found.score == np.inf:
            return solution
        for each in lighter:
            x, found = self._refine_within_faces(each, x, self._weights(each, x, found.units))
        return self._solution(objective, x, found)

    @step
    def certify(self, objective: Objective, pure: Objective, solution: Solution) -> Proof:
        # The dual comes from the best shares around the design, since its own rows may not pin down the worst cases.
        own = self._coordinates(solution.design)
        x = np.vstack([own, self._coarse])
        found = self._weights(objective, x)
        bound, proving = -np.inf, found
        for _ in range(8):
            if self._moving:
                x, found = self._refine(objective, x, found)
            dual = reassessed(pure, pure.information(self._rows(x)), found)
            peaks, derivatives = self._peaks(pure, dual, x[found.units > 0])
            if (reached := float(dual.bound(self.total * derivatives.max()))) > bound:
                bound, proving = reached, dual
            if dual.score - bound < 3e-4:
                break
            x, found = self._with_candidates(objective, x, found.units, peaks)
        return Proof("equivalence theorem", bound, proving.case_weights, self._curves(pure, proving, own))

    def placement(self, design: Design) -> Placement:
        return FreePlacement(self.problem, len(design), ordered=False)

    def families(self) -> list[Family]:
        counts = range(len(self.terms), len(self.terms) + 2)
        return [Family(FreePlacement(self.problem, groups, ordered=False)) for groups in counts]

    def _solution(self, objective: Objective, x: Array, found: OptimalWeights) -> Solution:
        x, found = self._simplify(objective, x[found.units > 0], found)
        return Solution(self._rows(x).with_units(found.units).in_order(), found.score)

    def _coordinates(self, design: Design) -> Array:
        return self.terms.standard(design.points)

    @property
    def _width(self) -> int:
        """The columns of `x`."""
        return len(self.terms.axes)

    def _rows(self, x: Array) -> Design:
        levels = self.terms.levels(x)
        for index, axis in enumerate(self.terms.axes):
            if exact := axis.stress.levels or self._edges(index):  # a round trip through x blurs the last digits
                gaps = np.abs(x[:, index, None] - axis.standard(np.array(exact)))
                levels[:, index] = np.where(
                    gaps.min(axis=1) < 1e-12, np.take(exact, gaps.argmin(axis=1)), levels[:, index]
                )
        return self.problem.constant(levels)

    def _nearest(self, rows: Design) -> Design:
        """The settings that come nearest to being allowed, as few as could fix the coefficients."""
        order = np.argsort(-self.constraints.row_slack(rows), kind="stable")
        enough = next((n for n in range(1, len(order)) if self.terms.spans(rows.points[order[:n]])), len(order))
        return rows[order[:enough]].scaled_to(self.total)

    @step
    def _weights(self, objective: Objective, x: Array, start: Array | None = None) -> OptimalWeights:
        if len(x) == 0:
            return OptimalWeights(x, np.inf, np.inf, x, x, 0.0)
        return optimal_weights(objective, objective.information(self._rows(x)), self.total, start=start)

    def _with_candidates(
        self, objective: Objective, x: Array, units: Array, candidates: Array
    ) -> tuple[Array, OptimalWeights]:
        """More settings, and the best shares among all, from a start at the `units` that `x` has."""
        x = np.vstack([x, candidates])
        return x, self._weights(objective, x, np.append(units, np.zeros(len(candidates))))

    def _edges(self, index: int) -> list[float]:
        """Levels inside a stress's range at which a best group may well sit: use, and the sides of forbidden boxes."""
        axis = self.terms.axes[index]
        sides = [box[axis.stress.name] for box in self.problem.forbid if axis.stress.name in box]
        edges = [axis.stress.use, *(edge for side in sides for edge in (side.min, side.max) if edge is not None)]
        return [edge for edge in edges if axis.low < edge < axis.high]

    @cached_property
    def _moving(self) -> list[int]:
        return [index for index, axis in enumerate(self.terms.axes) if not axis.stress.levels]

    def _lattice(self, counts: dict[int, int]) -> Array:
        even = np.linspace(-1, 1, counts.get(len(self._moving), 3))
        sides = []
        for index, axis in enumerate(self.terms.axes):
            if axis.stress.levels:
                sides.append(axis.standard(np.sort(axis.stress.levels)))
            else:
                sides.append(np.union1d(even, axis.standard(np.array(self._edges(index)))))
        return lattice(sides)

    @cached_property
    def _coarse(self) -> Array:
        return self._allowed(self._lattice(_COARSE))

    @cached_property
    def _fine(self) -> Array:
        return self._allowed(self._lattice(_FINE))

    def _slack(self, x: Array) -> Array:
        return self.constraints.row_slack(self._rows(x))

    def _allowed(self, x: Array) -> Array:
        """The allowed settings; those with too few failures are moved to the edge of what is allowed."""
        if not (self.test.min_failure_fraction or self.problem.forbid):
            return x
        if self.test.min_failure_fraction and self._moving:
            x = self._harsh_enough(x, self.test.min_failure_fraction * (1 + 1e-9))
        return x[self._slack(x) >= -TOLERANCE]

    @step
    def _harsh_enough(self, x: Array, least: float) -> Array:
        """Each setting moved towards the harshest until the share `least` fails, by cutting the way in eighths."""
        short = np.flatnonzero(self.constraints.early_failed(self._rows(x)) < least)
        if len(short) == 0:
            return x
        x, each = x.copy(), np.arange(len(short))
        outside, inside = x[short], x[short]
        inside[:, self._moving] = self._harshest[self._moving]
        for _ in range(8):
            ladder = outside[:, None] + np.linspace(0, 1, 9)[:, None] * (inside - outside)[:, None]
            enough = self.constraints.early_failed(self.problem.constant(self.terms.levels(ladder))) >= least
            first = np.where(enough.any(axis=1), np.maximum(enough.argmax(axis=1), 1), 8)
            outside, inside = ladder[each, first - 1], ladder[each, first]
        x[short] = inside
        return x

    @cached_property
    def _harshest(self) -> Array:
        x = self._lattice(_COARSE)
        return x[self.constraints.early_failed(self._rows(x)).argmax()]

    @cached_property
    def _stencil(self) -> _Stencil:
        count = len(self._moving)
        if count == 1:
            moves, finer = np.linspace(-1, 1, 13)[:, None], 6.0
        elif count == 2:
            moves, finer = lattice([np.linspace(-1, 1, 5)] * 2), 2.5
        else:
            moves, finer = np.vstack([size * np.eye(count) for size in (-1, -0.4, 0.4, 1)]), 2.0
        return _Stencil(moves[moves.any(axis=1)] @ np.eye(self._width)[self._moving], finer)

    def _reaches(self, counts: dict[int, int]) -> Array:
        first, finer = 2 / (counts.get(len(self._moving), 3) - 1), self._stencil.shrinkage
        return first / finer ** np.arange(np.ceil(np.log(first / _FINEST) / np.log(finer)))

    def _neighbours(self, x: Array, reach: float) -> Array:
        return self._allowed(np.clip(x[:, None] + reach * self._stencil.moves, -1, 1).reshape(-1, x.shape[1]))

    @step
    def _refine(self, objective: Objective, x: Array, found: OptimalWeights) -> tuple[Array, OptimalWeights]:
        """Try ever closer neighbours of the settings in use."""
        for reach in self._reaches(_COARSE):
            for _ in range(6):  # a setting that still gains much may have further to go
                used, before = found.units > 0, found.score
                candidates = np.vstack([self._neighbours(x[used], reach), self._coarse])
                x, found = self._with_candidates(objective, x[used], found.units[used], candidates)
                if before - found.score < 4 * reach**2 + 1e-5:
                    break
        return x, found

    def _refine_within_faces(
        self, objective: Objective, x: Array, found: OptimalWeights
    ) -> tuple[Array, OptimalWeights]:
        """Try ever closer neighbours, with each stress that is at an end of its range held there."""
        for reach in self._reaches(_FINE) if self._moving else ():
            used = found.units > 0
            moves = self._stencil.moves * (np.abs(x[used, None]) < 1)
            near = np.clip(x[used, None] + reach * moves, -1, 1)[moves.any(axis=2)]
            if len(near):
                x, found = self._with_candidates(objective, x[used], found.units[used], self._allowed(near))
        return x, found

    @step
    def _derivatives(self, objective: Objective, found: OptimalWeights, x: Array) -> Array:
        at_once = max(1, 20_000 // len(objective.cases))
        parts = (self._rows(x[first : first + at_once]) for first in range(0, len(x), at_once))
        return np.concatenate([found.directional_derivatives(objective.information(part)) for part in parts])

    @step
    def _peaks(self, objective: Objective, found: OptimalWeights, used: Array) -> tuple[Array, Array]:
        """The maxima of the directional derivative and their values, climbed from the settings in use and from the
        highest points of a fine lattice."""
        derivatives_at = partial(self._derivatives, objective, found)
        derivatives, tops = derivatives_at(self._fine), list(used)
        for _ in range(2 * len(self.terms) + 2):
            tops.append(self._fine[derivatives.argmax()])
            derivatives[np.abs(self._fine - tops[-1]).max(axis=1) < 0.15] = -np.inf
        x = np.array(tops)
        for reach in self._reaches(_FINE) if self._moving else ():
            near = np.vstack([x, self._neighbours(x, reach)])
            within = np.abs(near - x[:, None]).max(axis=2) <= 1.5 * reach
            x = near[np.where(within, derivatives_at(near), -np.inf).argmax(axis=1)]
        return x, derivatives_at(x)

    def _simplify(self, objective: Objective, x: Array, found: OptimalWeights) -> tuple[Array, OptimalWeights]:
        """Merge settings that stand for one, and drop those that add nothing."""
        ceiling = found.score + (3 * _NEGLIGIBLE if objective.is_minimax else _NEGLIGIBLE)
        found = self._weights(objective, x, found.units[found.units > 0])
        while len(x) > 1:
            for fewer, units in self._simpler(x, found.units):
                fewer = self._allowed(fewer)
                if len(fewer) == len(units) and (trial := self._weights(objective, fewer, units)).score <= ceiling:
                    x, found = fewer, trial
                    break
            else:
                break
        return x, found

    def _simpler(self, x: Array, units: Array) -> Iterator[tuple[Array, Array]]:
        """Settings and units with fewer groups: without the empty ones, with a close pair as one, without the least."""
        if (units <= 0).any():
            yield x[units > 0], units[units > 0]
        gaps = np.abs(x[:, None] - x).max(axis=2)
        for axis in set(range(x.shape[1])) - set(self._moving):
            gaps[x[:, None, axis] != x[:, axis]] = np.inf
        gaps[np.tril_indices(len(x))] = np.inf
        for a, b in sorted(np.argwhere(gaps < 0.1).tolist(), key=lambda pair: gaps[*pair])[:8]:
            merged, together = x.copy(), units.copy()
            together[a] += units[b]
            merged[a] += (x[b] - x[a]) * units[b] / max(together[a], 1e-300)
            yield np.delete(merged, b, axis=0), np.delete(together, b)
        if len(x) > self.fewest_groups and units.min() < 200 * MIN_D_WEIGHT * self.total:
            yield np.delete(x, units.argmin(), axis=0), np.delete(units, units.argmin())

    def _curves(self, objective: Objective, found: OptimalWeights, own: Array) -> list[Json]:
        """For each stress, the highest derivative at each of its levels, relative to that of the groups in use."""
        x = np.vstack([self._fine, own])
        x = x[self._rows(x).stop > 0]  # unaged units have no level
        rows = self._rows(x)
        ratios, curves = self._derivatives(objective, found, x) * self.total / found.own_derivative, []
        for index, name in enumerate(self.terms.stress_names):
            levels, owner = np.unique(rows.points[:, index], return_inverse=True)
            tops = np.zeros(len(levels))
            np.maximum.at(tops, owner, ratios)
            shown = np.isin(levels, self._rows(self._lattice(_FINE)).points[:, index]) | (len(self.terms.axes) == 1)
            written = [self.terms.axes[index].stress.written(level) for level in levels[shown].tolist()]
            curves.append({"stress": name, "levels": written, "gain": tops[shown].tolist()})
        return curves
