"""The best member of a family near a start, by sequential quadratic programming."""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from altplan.criteria.objective import Objective
from altplan.design.constraints import TOLERANCE
from altplan.design.family import Family, FreeTotalFamily
from altplan.numerics import Array
from altplan.numerics.journal import spend, step
from altplan.search.solvers.merits import BROKEN_MERIT, SINGULAR_MERIT, is_usable, merits

ROUGH = 1e-8
"""With at least this tolerance a search is its own rival: it ends once it gains little."""
_DIFFERENCE = 1e-7
_PATIENCE, _NOTICEABLE = 40, 1e-5
"""A search ends after so many points with less of a gain than this."""
_LAP, _LAPS_AHEAD = 15, 3
"""A search gives up if it would still trail its rival after so many more laps, each as good as its last points."""
_WORTH_WINNING = 1e-4
_SMALL_BATCH = 400
"""Of rows times cases: so few that the differences around a point take little longer than the point alone."""
_MARGIN = 1e-7
"""Kept from each limit that the search can press against, so that its last digits do not break the limit."""
_BY_CONSTRUCTION = ("min_units", "max_units", "min_share", "failures", "max_ramp_rate", "forbid")
_CAUTION = 0.2
"""Scales the score, so that the first step, made with no knowledge of curvature, stays inside the cube."""


class Member(NamedTuple):
    """Of a family."""

    merit: float
    numbers: Array


class _Values(NamedTuple):
    """At a point; or their gradients there, on a further axis."""

    losses: Array
    """By case in a minimax problem; otherwise the score alone."""
    slacks: Array


class _Stalled(Exception):
    """SLSQP goes on to its last iteration where the limits cannot be met, or along a kink."""


class _Program:
    """Minimize the score within the limits. Gradients come from one batch of differences; the best point is kept."""

    def __init__(self, objective: Objective, family: Family, rival: float) -> None:
        self.objective, self.family, self.rival = objective, family, rival
        self.best = self.nearest = Member(np.inf, np.empty(0))
        """By the merit; and by the score plus a penalty on broken limits."""
        self._key, self._idle = b"unset", 0
        self._gradients: _Values | None = None
        self._penalized: list[float] = []
        """After each point, the penalized score of the `nearest` so far."""
        self._marks = (np.inf, np.inf)
        """The merit and the penalized score at the last gain that was noticed."""
        self._is_small = family.size * family.rows * len(objective.cases) <= _SMALL_BATCH
        self._is_step = True
        """Whether the next point is a full step, which is mostly accepted, and not a retreat along a line."""

    def first_point(self, numbers: Array) -> Array:
        return numbers

    def bounds(self) -> list[tuple[float | None, float | None]]:
        return [(0, 1)] * self.family.size

    def value(self, point: Array) -> float:
        return _CAUTION * self.at(point).losses[0]

    def gradient(self, point: Array) -> Array:
        return _CAUTION * self.gradients_at(point).losses[0]

    def limits(self, point: Array) -> Array:
        return self.at(point).slacks

    def limit_gradients(self, point: Array) -> Array:
        return self.gradients_at(point).slacks

    def at(self, point: Array) -> _Values:
        numbers = point[: self.family.size].clip(0, 1)
        if numbers.tobytes() != self._key:
            self._key, self._numbers = numbers.tobytes(), numbers
            self._values, self._gradients, violation = self._evaluate(numbers, self._is_small and self._is_step)
            self._is_step = False
            self._note_progress(numbers, float(self._values.losses.max()), violation)
        return self._values

    def gradients_at(self, point: Array) -> _Values:
        self.at(point)
        if self._gradients is None:
            _, self._gradients, _ = self._evaluate(self._numbers, with_gradients=True)
        assert self._gradients is not None
        self._is_step = True
        return self._gradients

    def _to_minimize(self, losses: Array) -> Array:
        return self.objective.combine(losses)[None]

    @step
    def _evaluate(self, numbers: Array, with_gradients: bool) -> tuple[_Values, _Values | None, float]:
        """The values at some numbers, their gradients, and by how much the limits are broken."""
        spend(3e-4 + 2e-8 * len(numbers) ** 3 * with_gradients)  # the limits, and the solver's own step
        differences = np.where(numbers > 0.5, -_DIFFERENCE, _DIFFERENCE)
        batch = np.vstack([numbers, numbers + np.diag(differences)]) if with_gradients else numbers[None]
        designs = self.family.designs(batch)
        losses = np.minimum(self._to_minimize(self.objective.losses(designs)), SINGULAR_MERIT)
        named = self.family.constraints.slacks(designs)
        violation = sum(-slack[0][slack[0] < -TOLERANCE].sum() for slack in named.values())
        kept = [slack + (TOLERANCE if key in _BY_CONSTRUCTION else -_MARGIN) for key, slack in named.items()]
        slacks = np.concatenate([np.ones((len(designs), 1)), *kept], axis=1).T
        values = _Values(losses[:, 0], slacks[:, 0])
        if not with_gradients:
            return values, None, violation
        of_losses, of_slacks = ((each[:, 1:] - each[:, :1]) / differences for each in (losses, slacks))
        return values, _Values(of_losses.clip(-1e6, 1e6), of_slacks), violation

    def _note_progress(self, numbers: Array, score: float, violation: float) -> None:
        merit, noticeable = score, _NOTICEABLE
        if violation:
            merit, noticeable = BROKEN_MERIT * (1 + violation), BROKEN_MERIT * (1e-7 + 1e-3 * violation)
        if merit < self.best.merit:
            self.best = Member(merit, numbers)
        if score + 30 * violation < self.nearest.merit:
            self.nearest = Member(score + 30 * violation, numbers)
        least = self.nearest.merit
        self._penalized.append(least)
        self._idle += 1
        if self.best.merit < self._marks[0] - noticeable or least < self._marks[1] - _NOTICEABLE - 0.03 * violation:
            self._idle, self._marks = 0, (self.best.merit, least)
        if self._idle > _PATIENCE or self._is_outrun():
            raise _Stalled

    def _is_outrun(self) -> bool:
        rival = min(self.rival, self.best.merit) if self.objective.tolerance >= ROUGH else self.rival
        if len(self._penalized) <= _LAP or not is_usable(rival):
            return False
        before, now = self._penalized[-1 - _LAP], self._penalized[-1]
        return now - _LAPS_AHEAD * (before - now) > rival - _WORTH_WINNING


class _MinimaxProgram(_Program):
    """Minimize a ceiling that all losses stay under. It is the last entry of a point."""

    def first_point(self, numbers: Array) -> Array:
        return np.append(numbers, self.at(numbers).losses.max())

    def bounds(self) -> list[tuple[float | None, float | None]]:
        return [*super().bounds(), (None, None)]

    def value(self, point: Array) -> float:
        return _CAUTION * point[-1]

    def gradient(self, point: Array) -> Array:
        return _CAUTION * np.eye(len(point))[-1]

    def limits(self, point: Array) -> Array:
        here = self.at(point)
        return np.concatenate([here.slacks, point[-1] - here.losses])

    def limit_gradients(self, point: Array) -> Array:
        here = self.gradients_at(point)
        of_slacks = [here.slacks, np.zeros((len(here.slacks), 1))]
        of_losses = [-here.losses, np.ones((len(here.losses), 1))]
        return np.block([of_slacks, of_losses])

    def _to_minimize(self, losses: Array) -> Array:
        return losses


def local_optimum(objective: Objective, family: Family, start: Array, rival: float = np.inf) -> Member:
    """From the numbers `start`. It may still break a limit, which its merit shows.

    Args:
        rival: A merit that is already reached. A search that will not beat it is left unfinished.
    """
    if family.has_kink:
        smooth = FreeTotalFamily(family.placement)
        program = _searched(objective, smooth, np.append(start, smooth.total_number(family, start)), rival)
        ends = np.vstack([program.nearest.numbers[:-1], program.best.numbers[:-1], start])
        of_ends = merits(objective, family, ends)
        best = Member(float(of_ends.min()), ends[of_ends.argmin()])
        if is_usable(best.merit) and best.merit < program.nearest.merit + _NOTICEABLE:  # more units need not help
            return _snapped(objective, family, best)
        start = best.numbers
    return _snapped(objective, family, _searched(objective, family, start, rival).best)


def _searched(objective: Objective, family: Family, start: Array, rival: float) -> _Program:
    program = (_MinimaxProgram if objective.is_minimax else _Program)(objective, family, rival)
    program.at(start)
    if family.size:
        with warnings.catch_warnings(), suppress(_Stalled):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            minimize(
                program.value,
                program.first_point(start),
                jac=program.gradient,
                method="SLSQP",
                bounds=program.bounds(),
                constraints={"type": "ineq", "fun": program.limits, "jac": program.limit_gradients},
                options={"ftol": objective.tolerance, "maxiter": 60 + 10 * family.size},
            )
    return program


def _snapped(objective: Objective, family: Family, found: Member) -> Member:
    """With numbers that are all but at an end put there, if that costs nothing."""
    ends = np.round(found.numbers)
    numbers = np.where(np.abs(found.numbers - ends) < 1e-6, ends, found.numbers)
    if np.array_equal(numbers, found.numbers):
        return found
    merit = float(merits(objective, family, numbers[None])[0])
    if merit <= found.merit + 1e-8:
        return Member(merit, numbers)
    return found
