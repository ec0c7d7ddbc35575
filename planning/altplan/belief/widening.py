"""Planning values as a prior that data can update.

A value that has a prior keeps it. Numbers and ranges are guesses, and get a wide normal spread. That spread is set on
quantities that the response names, such as a life and an acceleration factor, so it does not depend on how the values
were stated. Where some values have priors, it is confined to the directions in which the others move the model.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import orth
from scipy.special import ndtr

from altplan.belief.cases import Models
from altplan.belief.uncertain import Distributed
from altplan.belief.values import PlanningValues
from altplan.numerics import Array

_STEP = 1e-4


class Doubts(NamedTuple):
    """How wrong guesses tend to be: as many independent quantities as a model has parameters, each a logarithm."""

    names: Sequence[str]
    contrasts: Array
    """By quantity and parameter."""
    deviations: Array


class WidePrior:
    """Under one of the distributions: the map from a standard normal point to a model."""

    def __init__(self, values: PlanningValues, distribution: int, doubts: Callable[[Any], Doubts]) -> None:
        self.values, self.distribution = values, distribution
        self.middle = np.array([[axis.middle for axis in values.axes]])
        self.centre = values.models(distribution, self.middle)
        self.doubts = doubts(self.centre)
        self.with_priors = [index for index, axis in enumerate(values.axes) if isinstance(axis, Distributed)]

    @property
    def dimension(self) -> int:
        return len(self.with_priors) + len(self.root)

    def models(self, points: Array) -> Models:
        """One for each row: a coordinate for each value with a prior, then one for each row of `root`."""
        coordinates = np.repeat(self.middle, len(points), axis=0)
        for column, index in enumerate(self.with_priors):
            coordinates[:, index] = self.values.axes[index].coordinate(ndtr(points[:, column]))
        stated = self.values.models(self.distribution, coordinates).parameters
        return self.centre.with_parameters(stated + points[:, len(self.with_priors) :] @ self.root)

    @cached_property
    def root(self) -> Array:
        """R, where RᵀR is the covariance that is added to the parameters.

        A range adds the mean square of a uniform value about its best guess, or its middle.
        """
        values, size = self.values, self.centre.size
        steps = _STEP * np.delete(np.eye(len(values.axes)), self.with_priors, axis=0)
        of_ranges = self._moves([values.models(self.distribution, self.middle + step) for step in steps])
        of_numbers = self._moves([each.models(self.distribution, self.middle) for each in values.nudged(_STEP)])
        moves = np.vstack([of_ranges, of_numbers])
        lengths = np.linalg.norm(moves, axis=1)
        if not lengths.any():
            return np.empty((0, size))
        basis = orth((moves[lengths > 0] / lengths[lengths > 0, None]).T, rcond=1e-7)
        scaled, spanned = self.doubts.contrasts @ basis / self.doubts.deviations[:, None], of_ranges @ basis
        squares = 1 / 12 + (np.delete(self.middle[0], self.with_priors) - 0.5) ** 2
        return (basis @ np.linalg.cholesky(np.linalg.inv(scaled.T @ scaled) + spanned.T * squares @ spanned)).T

    def near_posterior(self) -> tuple[Array, Array] | None:
        """The posterior's mode and a rough covariance, among the points, where the response can find them."""
        return None

    def added_deviations(self) -> dict[str, float]:
        """The standard deviation that numbers and ranges give to each of the response's quantities."""
        deviations = np.linalg.norm(self.root @ self.doubts.contrasts.T, axis=0)
        return {name: float(each) for name, each in zip(self.doubts.names, deviations, strict=True) if each > 1e-6}

    def _moves(self, moved: Sequence[Models]) -> Array:
        """The derivatives of the parameters, by value."""
        parameters = np.reshape([each.parameters for each in moved], (-1, self.centre.size))
        return (parameters - self.centre.parameters) / _STEP
