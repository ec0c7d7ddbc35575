"""What is believed once there are data: the prior times their likelihood, which a response supplies."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax
from scipy.stats import chi2

from altplan.belief.beliefs import Belief
from altplan.belief.cases import Cases, Models
from altplan.belief.values import PlanningValues
from altplan.belief.widening import WidePrior
from altplan.numerics import Array
from altplan.numerics.importance import Weighted, moments, sample_posterior, weighted_quantiles
from altplan.numerics.quadrature import scattered
from altplan.numerics.streams import generator
from altplan.rounds import Json

ByCase = Callable[[Any], Array]
"""From `Models` to one number for each."""

_NODES, _NEGLIGIBLE = 40, 0.02


@dataclass(frozen=True)
class Draws:
    """A weighted sample of the posterior, with one part for each distribution. These are equally likely beforehand."""

    priors: Sequence[WidePrior]
    samples: Sequence[Weighted]

    @classmethod
    def of(cls, priors: Sequence[WidePrior], log_likelihood: ByCase, effective: int = 2000) -> Self:
        """The random numbers are fixed, so the same data always give the same posterior. Raises `SamplingError`."""

        def sample(prior: WidePrior) -> Weighted:
            random, near = generator(0, "posterior"), prior.near_posterior()
            return sample_posterior(
                lambda at: log_likelihood(prior.models(at)), prior.dimension, random, effective, near
            )

        with np.errstate(all="ignore"):  # a proposal's far tail may overflow; it then has no weight
            return cls(priors, [sample(prior) for prior in priors])

    @cached_property
    def probabilities(self) -> Array:
        """Of the distributions."""
        return softmax([sample.log_evidence for sample in self.samples])

    @property
    def effective_size(self) -> float:
        return float(1 / np.sum(self.probabilities**2 / [sample.effective_size for sample in self.samples]))

    def under(self, distribution: int) -> tuple[Models, Array]:
        """The draws that have any weight, and their weights."""
        sample = self.samples[distribution]
        weights = sample.weights
        counts = weights > 1e-12
        return self.priors[distribution].models(sample.points[counts]), weights[counts]

    def quantiles(self, quantity: ByCase, shares: Sequence[float]) -> Array:
        parts = [self.under(index) for index in range(len(self.samples))]
        values = np.concatenate([quantity(models) for models, _ in parts])
        weights = np.concatenate([chance * own for chance, (_, own) in zip(self.probabilities, parts, strict=True)])
        has_value = ~np.isnan(values)
        return weighted_quantiles(values[has_value], weights[has_value], np.array(shares))

    def p_value(self, log_likelihood: ByCase) -> float:
        """Of the planning values as they were stated, by the ratio of the best likelihood among them to the best among
        the draws. The draws fall short of a maximum that few data leave at infinity, so it errs on the high side."""
        stated = max(_best_stated(prior, log_likelihood) for prior in self.priors)
        best = max(sample.log_likelihoods.max() for sample in self.samples)
        return float(chi2.sf(2 * (best - stated), max(prior.centre.size for prior in self.priors)))


def _best_stated(prior: WidePrior, log_likelihood: ByCase) -> float:
    """The highest log-likelihood anywhere in the ranges, or between the 0.1% and 99.9% points of the priors."""
    axes = prior.values.axes
    if not axes:
        return float(log_likelihood(prior.centre)[0])
    margins = np.where(np.isin(range(len(axes)), prior.with_priors), 1e-3, 0.0)
    low, high = np.transpose([axis.coordinate(np.array([m, 1 - m])) for axis, m in zip(axes, margins, strict=True)])

    def losses(places: Array) -> Array:
        models = prior.values.models(prior.distribution, low + places * (high - low))
        return np.fmin(-log_likelihood(models), 1e100)

    def loss_and_gradient(place: Array) -> tuple[float, Array]:
        here, *beside = losses(np.vstack([place, place + 1e-7 * np.eye(len(place))]))
        return here, (np.array(beside) - here) / 1e-7

    starts = scattered(128, len(axes))
    return -float(
        minimize(loss_and_gradient, starts[losses(starts).argmin()], jac=True, bounds=[(0, 1)] * len(axes)).fun
    )


class _Parameters(PlanningValues):
    """Coordinates that are the models' own parameters, padded with zeros to the longest."""

    def __init__(self, priors: Sequence[WidePrior]) -> None:
        self.stated, self.forms = priors[0].values, [prior.centre for prior in priors]
        self.distributions, self.field = self.stated.distributions, self.stated.field
        self.reference_time, self.warnings = self.stated.reference_time, self.stated.warnings
        self.axes, self.names = [], []

    def points(self, distribution: int, parameters: Array) -> Array:
        points = np.zeros((len(parameters), 1 + max(form.size for form in self.forms)))
        points[:, 0], points[:, 1 : 1 + parameters.shape[1]] = distribution, parameters
        return points

    def models(self, distribution: int, coordinates: Array) -> Models:
        form = self.forms[distribution]
        return form.with_parameters(coordinates[:, : form.size])

    def describe(self, point: Array) -> Json:
        return self.describe_model(self.models(int(point[0]), point[None, 1:]))

    def describe_model(self, models: Models) -> Json:
        return self.stated.describe_model(models)

    def describe_holding(self, models: Models, known: Mapping[str, float | None]) -> Json:
        return self.stated.describe_holding(models, known)

    def to_dict(self) -> Json:
        return self.stated.to_dict()


class Posterior(Belief):
    """A few dozen weighted nodes that stand for the draws, spread evenly over the quantiles of the `target`.

    Plans are judged under all of them. The centre, and what is expected, are under the likeliest distribution.
    """

    qualifier = "average"

    def __init__(self, draws: Draws, target: ByCase) -> None:
        values = _Parameters(draws.priors)
        super().__init__(values)
        self.likeliest = int(draws.probabilities.argmax())
        points, weights = [], []
        for index in np.flatnonzero(draws.probabilities > _NEGLIGIBLE).tolist():
            chance = draws.probabilities[index]
            nodes = _nodes(*draws.under(index), target, max(round(_NODES * chance), 4))
            points.append(values.points(index, nodes))
            weights.append(np.full(len(nodes), chance / len(nodes)))
        self.points, self.weights = np.vstack(points), np.concatenate(weights) / np.concatenate(weights).sum()
        self._own = self.points[self.points[:, 0] == self.likeliest]

    @cached_property
    def centre(self) -> Cases:
        """The mean of the parameters."""
        return self.cases(self._own.mean(axis=0, keepdims=True))

    @cached_property
    def expected(self) -> tuple[Cases, Array]:
        return self.cases(self._own), np.full(len(self._own), 1 / len(self._own))

    @property
    def evaluation_cases(self) -> tuple[Cases, Array]:
        return self.cases(self.points), self.weights

    def simulation_points(self) -> tuple[Array, Array]:
        return self.points, self.weights

    def outlying_points(self) -> Array:
        """The nodes near the 5% and 95% points of the target."""
        inset = len(self._own) // 20
        return self._own[[inset, -1 - inset]]

    def emphasizing(self, factors: Array) -> Self:
        """With plans judged under weights that are multiplied by these. A node with a factor of 0 is left out."""
        other, weights = copy(self), self.weights * factors
        other.points, other.weights = self.points[weights > 0], weights[weights > 0] / weights.sum()
        return other


def _nodes(models: Models, weights: Array, target: ByCase, count: int) -> Array:
    """Parameters at even quantiles of the target, then moved to have the mean and covariance of all the draws."""
    order, parameters = np.argsort(target(models)), models.parameters
    chosen = parameters[order[np.searchsorted(np.cumsum(weights[order]), (np.arange(count) + 0.5) / count)]]
    mean, covariance = moments(parameters, weights / weights.sum())
    centred = chosen - chosen.mean(axis=0)
    if count < 3 * models.size:
        return mean + centred
    return mean + centred @ _power(centred.T @ centred / count, -0.5) @ _power(covariance, 0.5)


def _power(covariance: Array, exponent: float) -> Array:
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.maximum(variances, 1e-14 * variances[-1]) ** exponent @ directions.T
