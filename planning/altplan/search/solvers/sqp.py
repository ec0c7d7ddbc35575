"""The best member of a family near a start, by sequential quadratic programming."""

import warnings
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from altplan.criteria.objective import Objective
from altplan.design.constraints import TOLERANCE
from altplan.design.family import Family
from altplan.numerics import Array
from altplan.search.solvers.merits import BROKEN_MERIT, SINGULAR_MERIT, merits

_DIFFERENCE = 1e-7
_PATIENCE = 40
_MARGIN = 1e-7
"""Kept from each limit that the search can press against, so that its last digits do not break the limit."""
_BY_CONSTRUCTION = ("min_units", "max_units", "min_share", "failures", "max_ramp_rate", "forbid")
_CAUTION = 0.2
"""Scales the score, so that the first step, made with no knowledge of curvature, stays inside the cube."""


class Member(NamedTuple):
    """Of a family."""

    merit: float
    numbers: Array


class _Linearization(NamedTuple):
    losses: Array
    """By case in a minimax problem; otherwise the score alone."""
    loss_gradients: Array
    slacks: Array
    slack_gradients: Array


class _Stalled(Exception):
    """SLSQP goes on to its last iteration where the limits cannot be met."""


class _Program:
    """Minimize the score within the limits. Gradients come from one batch of differences; the best point is kept."""

    def __init__(self, objective: Objective, family: Family) -> None:
        self.objective, self.family = objective, family
        self.best = Member(np.inf, np.empty(0))
        self._latest_key, self._least_penalized, self._idle = b"unset", np.inf, 0

    def first_point(self, numbers: Array) -> Array:
        return numbers

    def bounds(self) -> list[tuple[float | None, float | None]]:
        return [(0, 1)] * self.family.size

    def value_and_gradient(self, point: Array) -> tuple[float, Array]:
        here = self.at(point)
        return _CAUTION * here.losses[0], _CAUTION * here.loss_gradients[0]

    def limits(self, point: Array) -> Array:
        return self.at(point).slacks

    def limit_gradients(self, point: Array) -> Array:
        return self.at(point).slack_gradients

    def at(self, point: Array) -> _Linearization:
        numbers = np.clip(point[: self.family.size], 0, 1)
        if numbers.tobytes() != self._latest_key:
            self._latest_key, self._latest = numbers.tobytes(), self._linearize(numbers)
        return self._latest

    def _to_minimize(self, losses: Array) -> Array:
        return self.objective.combine(losses)[None]

    def _linearize(self, numbers: Array) -> _Linearization:
        differences = np.where(numbers > 0.5, -_DIFFERENCE, _DIFFERENCE)
        designs = self.family.designs(np.vstack([numbers, numbers + np.diag(differences)]))
        losses = np.minimum(self._to_minimize(self.objective.losses(designs)), SINGULAR_MERIT)
        named = self.family.constraints.slacks(designs)
        violation = sum(-slack[0][slack[0] < -TOLERANCE].sum() for slack in named.values())
        self._note_progress(numbers, float(losses[:, 0].max()), violation)
        kept = [slack + (TOLERANCE if key in _BY_CONSTRUCTION else -_MARGIN) for key, slack in named.items()]
        slacks = np.hstack([np.ones((len(designs), 1)), *kept]).T
        loss_gradients, slack_gradients = ((each[:, 1:] - each[:, :1]) / differences for each in (losses, slacks))
        return _Linearization(losses[:, 0], np.clip(loss_gradients, -1e6, 1e6), slacks[:, 0], slack_gradients)

    def _note_progress(self, numbers: Array, score: float, violation: float) -> None:
        merit, noticeable = score, 1e-9
        if violation:
            merit, noticeable = BROKEN_MERIT * (1 + violation), 1e-9 * (BROKEN_MERIT * 100)
        penalized = score + 30 * violation
        self._idle += 1
        if merit < self.best.merit - noticeable or penalized < self._least_penalized - 1e-7:
            self._idle = 0
        self._least_penalized = min(penalized, self._least_penalized)
        if merit < self.best.merit:
            self.best = Member(merit, numbers)
        if self._idle > _PATIENCE:
            raise _Stalled


class _MinimaxProgram(_Program):
    """Minimize a ceiling that all losses stay under. It is the last entry of a point."""

    def first_point(self, numbers: Array) -> Array:
        return np.append(numbers, self.at(numbers).losses.max())

    def bounds(self) -> list[tuple[float | None, float | None]]:
        return [*super().bounds(), (None, None)]

    def value_and_gradient(self, point: Array) -> tuple[float, Array]:
        return _CAUTION * point[-1], _CAUTION * np.eye(len(point))[-1]

    def limits(self, point: Array) -> Array:
        here = self.at(point)
        return np.concatenate([here.slacks, point[-1] - here.losses])

    def limit_gradients(self, point: Array) -> Array:
        here = self.at(point)
        of_slacks = [here.slack_gradients, np.zeros((len(here.slacks), 1))]
        of_losses = [-here.loss_gradients, np.ones((len(here.losses), 1))]
        return np.block([of_slacks, of_losses])

    def _to_minimize(self, losses: Array) -> Array:
        return losses


def local_optimum(objective: Objective, family: Family, start: Array) -> Member:
    """From the numbers `start`. It may still break a limit, which its merit shows."""
    program = _MinimaxProgram(objective, family) if objective.is_minimax else _Program(objective, family)
    program.at(start)
    if family.size:
        with warnings.catch_warnings(), suppress(_Stalled):
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            minimize(
                program.value_and_gradient,
                program.first_point(start),
                jac=True,
                method="SLSQP",
                bounds=program.bounds(),
                constraints={"type": "ineq", "fun": program.limits, "jac": program.limit_gradients},
                options={"ftol": objective.tolerance, "maxiter": 60 + 10 * family.size},
            )
    return _snapped(objective, family, program.best)


def _snapped(objective: Objective, family: Family, found: Member) -> Member:
    """With numbers that are all but at an end put there, if that costs nothing."""
    ends = np.round(found.numbers)
    numbers = np.where(np.abs(found.numbers - ends) < 1e-6, ends, found.numbers)
    merit = float(merits(objective, family, numbers[None])[0])
    if merit <= found.merit + 1e-8:
        return Member(merit, numbers)
    return found
