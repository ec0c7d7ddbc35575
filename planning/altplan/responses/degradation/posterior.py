"""A degradation model's planning values as a prior: how wrong they tend to be."""

from functools import cached_property, partial

import numpy as np
from scipy.linalg import block_diag

from altplan.belief.values import PlanningValues
from altplan.belief.widening import Doubts, WidePrior
from altplan.numerics import Array
from altplan.numerics.streams import generator
from altplan.responses.degradation.likelihood import Likelihood
from altplan.responses.degradation.models import RATE_VARIANCE, START_VARIANCE, PathModelBatch
from altplan.stress.terms import Terms

_RATE, _SPREAD = np.log(10) / 2, np.log(2) / 2
"""Standard deviations of logarithms: two of them are a factor of 10, and of 2."""
_MARGIN = 0.25
"""The standard deviation of the way from the start to the threshold, as a share of itself."""
_SHARE_OF_EFFECT, _LEAST_OF_EFFECT = 1 / 3, 1.0
"""That of a log acceleration factor, as a share of itself, and at least."""
_VARIANCE, _UNSTATED_VARIANCE = 1.0, 2.0
"""Those of the log of a variance between units: one that is stated, and one that is given as 0 or left out."""
_STEP, _MAX_STEPS = 1e-5, 300


def _variances(model: PathModelBatch) -> Array:
    """Of a and b. For one that is 0: a start as variable as the error, or a rate that varies by 10%."""
    stated = model.parameters[0, [START_VARIANCE, RATE_VARIANCE]]
    return np.where(stated > 0, stated, [model.sigma[0] ** 2, 0.1**2])


def _doubts(terms: Terms, model: PathModelBatch, width: float) -> Doubts:
    """Each quantity is a logarithm, at least to first order."""
    harshest = terms(terms.levels(np.array([axis.harsh for axis in terms.axes])))
    line = np.diag(np.maximum(np.abs(harshest - terms(terms.use)), 1.0))
    line[0] = harshest
    others = {"way to the threshold": (1 / model.margin[0], _MARGIN), "sigma": (1.0, _SPREAD)}
    if model.is_repeated:
        for name, variance in zip(("start", "rate"), _variances(model), strict=True):
            others[f"variance of the {name}"] = (1 / variance, _VARIANCE)
    contrasts, deviations = np.transpose(list(others.values()))
    effects = np.maximum(_SHARE_OF_EFFECT * np.abs(line[1:] @ model.line[0]), _LEAST_OF_EFFECT)
    names = [*others, "rate at the harshest setting", *(f"effect of {name}" for name in terms.names[1:])]
    return Doubts(names, block_diag(np.diag(contrasts), line), width * np.array([*deviations, _RATE, *effects]))


class PathPrior(WidePrior):
    """The doubt about a variance between units is lognormal. None is held at 0, for the data could never move it."""

    centre: PathModelBatch

    def __init__(self, values: PlanningValues, terms: Terms, likelihood: Likelihood, width: float = 1.0) -> None:
        super().__init__(values, 0, partial(_doubts, terms, width=width))
        self.likelihood = likelihood
        self._columns = [START_VARIANCE, RATE_VARIANCE] if self.centre.is_repeated else []
        self._unstated = [column for column in self._columns if self.centre.parameters[0, column] == 0]

    @cached_property
    def _own(self) -> int:
        return super().dimension

    @property
    def dimension(self) -> int:
        return self._own + len(self._unstated)

    def models(self, points: Array) -> PathModelBatch:
        parameters = super().models(points[:, : self._own]).parameters
        added = points[:, len(self.with_priors) : self._own] @ self.root
        for column, typical in zip(self._columns, _variances(self.centre) if self._columns else (), strict=True):
            if column in self._unstated:
                score = points[:, self._own + self._unstated.index(column)]
                parameters[:, column] = typical * np.exp(_UNSTATED_VARIANCE * score)
            else:
                stated = np.maximum(parameters[:, column] - added[:, column], 0)
                parameters[:, column] = stated * np.exp(added[:, column] / typical)
        return self.centre.with_parameters(parameters)

    def near_posterior(self) -> tuple[Array, Array]:
        """Readings can fix the model so sharply that tempering from the prior loses its way."""
        draws = generator(0, "starts").standard_normal((400, self.dimension))
        starts = [np.zeros(self.dimension), *draws[np.argsort(-self._log_posterior(draws))[:2]]]
        mode, precision = max(map(self._climb, starts), key=lambda top: self._log_posterior(top[0][None])[0])
        return mode, np.linalg.inv(precision).astype(float)

    def _log_posterior(self, points: Array) -> Array:
        values = self.likelihood.values(self.models(points).parameters) - np.square(points).sum(axis=1) / 2
        return np.where(np.isfinite(values), values, -np.inf)

    def _climb(self, point: Array) -> tuple[Array, Array]:
        """By Fisher scoring, to a mode and the precision there."""
        identity, lengths = np.eye(self.dimension), np.append(0.0, 0.5 ** np.arange(16))[:, None]
        precision = identity
        for _ in range(_MAX_STEPS):
            parameters = self.models(np.vstack([point, point + _STEP * identity])).parameters
            jacobian = (parameters[1:] - parameters[0]) / _STEP
            _, [gradient], _, [expected] = self.likelihood.evaluate(np.zeros(1, dtype=np.int64), parameters[:1])
            if not np.abs(information := jacobian @ expected @ jacobian.T).max() < 1e14:
                break
            precision = identity + information
            step = np.linalg.solve(precision, jacobian @ gradient - point)
            trials = point + lengths * step / max(np.abs(step).max(), 1.0)
            values = self._log_posterior(trials)
            point = trials[values.argmax()]
            if not values.max() - values[0] > 1e-3:
                break
        return point, precision
