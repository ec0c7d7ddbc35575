"""A life that a test has to show, and the lower confidence bound that decides whether it has.

The bound is the lowest of three: Wald's, that from the signed root r of the likelihood ratio, and that from r*.
r* is the Laplace approximation to the tail of the posterior that is flat in the parameters. For a location-scale model
with no time censoring that tail is the exact p-value. r and r* follow from one fit with the life held at
the limit. r* needs a maximum inside the parameter space, so it is left out where a variance is estimated as 0.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from altplan.numerics import Array, Integers, Mask
from altplan.responses.base import Fits, Response
from altplan.responses.targets import Target

_NEAREST = 0.02
"""In standard errors under the estimate, the highest that a bound can be: r* is 0/0 at the estimate."""
_LADDER = np.array([0.5, 1.0, 2.0, 4.0, 8.0])
"""In standard errors under the Wald bound, where a bound is sought in turn. A fit held far out may not converge."""
_MAX_STEPS = 40
_SMALL_GAIN = 1e-6
_DIFFERENCE = 1e-3


@dataclass(frozen=True)
class Requirement:
    target: Target
    """A life, on the log scale, with the one-sided confidence that is asked for."""
    limit: float
    """The log of the least life."""

    def margins(self, models: Any) -> Array:
        """By case, the log of the life over the least."""
        return self.target.value(models) - self.limit

    def just_missed(self, response: Response, models: Any) -> Any:
        """The same products, with all their lives scaled so that they sit on the limit."""
        return response.scaled(models, -self.margins(models))

    def passed(self, response: Response, fits: Fits) -> Mask:
        """By data set, whether its lower bound clears the limit. One with no estimate shows nothing."""
        passed, rows = np.zeros(len(fits.estimates.found), dtype=bool), np.flatnonzero(fits.estimates.found)
        if len(rows) == 0:
            return passed
        with np.errstate(all="ignore"):  # a wild estimate may have no finite life
            life, error = self._estimates(fits, rows)
            distances, z = (life - self.limit) / error, self.target.z
            going = np.flatnonzero(distances >= max(z, _NEAREST))
            for rung in z + _LADDER:
                if len(going):
                    clears = self._roots(response, fits, rows[going], np.minimum(distances[going], rung)) >= z
                    passed[rows[going[clears]]] = True
                    going = going[~clears & (distances[going] > rung)]
        return passed

    def lower_bound(self, response: Response, fits: Fits) -> float | None:
        """Of the log life, from one data set. None if the data leave it open."""
        rows, z = np.arange(1), self.target.z

        def beyond(distance: float) -> float:
            return float(self._roots(response, fits, rows, np.array([distance]))[0]) - z

        with np.errstate(all="ignore"):
            [life], [error] = self._estimates(fits, rows)
            inside = None
            for distance in (max(z, _NEAREST), *(z + _LADDER)) if np.isfinite(life + error) else ():
                if (excess := beyond(distance)) >= 0:
                    if inside is not None:
                        distance = brentq(lambda at: np.nan_to_num(beyond(at), nan=-1), inside, distance, xtol=1e-6)
                    return float(life - distance * error)
                inside = distance if excess < 0 else inside
        return None

    def _estimates(self, fits: Fits, rows: Integers) -> tuple[Array, Array]:
        """The log life and its standard error."""
        parameters, covariance, _ = fits.estimates
        life, gradient = self.target.working(fits.form.with_parameters(parameters[rows]))
        return life, np.sqrt(np.einsum("ri,rij,rj->r", gradient, covariance[rows], gradient))

    def _roots(self, response: Response, fits: Fits, rows: Integers, distances: Array) -> Array:
        """The lesser of r and r*, for a life so many standard errors under each estimate. NaN if it has no fit.

        See methods.md, equation 15.
        """
        best, covariance = fits.estimates.parameters[rows], fits.estimates.covariance[rows]
        life, gradient = self.target.working(fits.form.with_parameters(best))
        direction = np.einsum("rij,rj->ri", covariance, gradient)
        error = np.sqrt((direction * gradient).sum(axis=1))
        start = best - direction * (distances / error)[:, None]
        held = _Holding(self.target, response, fits).maximize(rows, life - distances * error, start)
        root = np.sqrt(2 * (fits.log_likelihood(rows, best)[0] - held.log_likelihood))
        log_score = np.log(held.slope) + (held.log_determinant + np.linalg.slogdet(covariance).logabsdet) / 2
        return root + np.where(
            _on_boundary(covariance).any(axis=1), 0, np.minimum((log_score - np.log(root)) / root, 0)
        )


def _on_boundary(covariance: Array) -> Mask:
    """By data set and parameter, whether the estimate is the least value that the parameter can have."""
    return np.einsum("rii->ri", covariance) == 0


class _Held(NamedTuple):
    """By data set, the maximum with the life held; NaN where none was found."""

    log_likelihood: Array
    slope: Array
    """Of the profile log-likelihood, by the log life."""
    log_determinant: Array
    """Of the information on the other parameters."""


@dataclass(frozen=True)
class _Holding:
    """Newton's method for many data sets at once. After each step all lives are scaled back to the limit."""

    target: Target
    response: Response
    fits: Fits

    def maximize(self, rows: Integers, limits: Array, start: Array) -> _Held:
        held = _Held(*np.full((3, len(rows)), np.nan))
        here = self.fits.estimates.parameters[rows]
        floors = np.where(_on_boundary(self.fits.estimates.covariance[rows]), here, -np.inf)
        steps, reached, going = start - here, np.full(len(rows), -np.inf), np.arange(len(rows))
        for _ in range(_MAX_STEPS):
            models = self.fits.form.with_parameters(np.maximum(here[going] + steps[going], floors[going]))
            trial = self.response.scaled(models, limits[going] - self.target.value(models)).parameters
            value, gradient, information = self.fits.log_likelihood(rows[going], trial)
            rose = np.isfinite(value + information.sum(axis=(1, 2))) & (value >= reached[going] - 1e-9)
            steps[going[~rose]] /= 2
            if not rose.any():
                continue
            moved = going[rose]
            here[moved], reached[moved] = trial[rose], value[rose]
            slope, ascent, curvature = self._along_limit(trial[rose], gradient[rose], information[rose])
            stays = (trial[rose] <= floors[moved]) & (ascent <= 0)
            ascent = np.where(stays, 0, ascent)
            curvature = np.where(stays[:, :, None] | stays[:, None], np.eye(stays.shape[1]), curvature)
            sizes, axes = np.linalg.eigh(np.nan_to_num(curvature, posinf=0, neginf=0))
            step = np.einsum("rij,rj->ri", axes, np.einsum("rij,ri->rj", axes, ascent) / (np.abs(sizes) + 1e-12))
            steps[moved] = step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / 4, 1)
            gain, drop = (step * ascent).sum(axis=1), np.minimum(np.abs(slope), 1) ** 2
            done = (gain < _SMALL_GAIN * drop + 1e-12) & (sizes[:, 0] > 0)
            found = (value[rose] + gain / 2, slope, np.log(sizes).sum(axis=1))
            for column, values in zip(held, found, strict=True):
                column[moved[done]] = values[done]
            going = np.setdiff1d(going, moved[done])
            if len(going) == 0:
                break
        return held

    def _along_limit(self, parameters: Array, gradient: Array, information: Array) -> tuple[Array, Array, Array]:
        """The Lagrange multiplier, and the likelihood's gradient and information among models of the same life.

        Across the limit the information is given a curvature of 1, which leaves its determinant as it is.
        """
        form, unit = self.fits.form, np.eye(parameters.shape[1])
        models = form.with_parameters(parameters)
        _, normal = self.target.working(models)
        beside = [self.target.working(form.with_parameters(parameters + _DIFFERENCE * axis))[1] for axis in unit]
        bend = (np.stack(beside, axis=1) - normal[:, None]) / _DIFFERENCE
        scaling = self.response.scaled(models, np.full(len(models), _DIFFERENCE)).parameters - parameters
        scaling /= (scaling * normal).sum(axis=1, keepdims=True)
        slope = (gradient * scaling).sum(axis=1)
        lagrangian = information + slope[:, None, None] * (bend + bend.swapaxes(1, 2)) / 2
        onto = unit - scaling[:, :, None] * normal[:, None]
        curvature = onto.swapaxes(1, 2) @ lagrangian @ onto + normal[:, :, None] * normal[:, None]
        return slope, gradient - slope[:, None] * normal, curvature
