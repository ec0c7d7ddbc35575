"""From a measurement in its own unit to the margin that the model is computed in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array


class Scale(NamedTuple):
    """On which a path is straight in time^power."""

    forward: Callable[[Array], Array]
    back: Callable[[Array], Array]
    log_derivative: Callable[[Array], Array]
    """Of `forward`. Its sum over the data puts likelihoods under different scales on one scale."""


SCALES = {
    "linear": Scale(np.asarray, np.asarray, np.zeros_like),
    "log": Scale(np.log, np.exp, lambda value: -np.log(value)),
    "sqrt": Scale(np.sqrt, lambda root: np.maximum(root, 0) ** 2, lambda value: -np.log(4 * value) / 2),
}


@dataclass(frozen=True)
class Gauge:
    """The margin is the distance left to the threshold, on the scale, over `step`. A unit fails when it reaches 0."""

    scale: str
    threshold: float
    """In the measurement's unit."""
    step: float
    """On the scale: about the way from the start to the threshold, with its sign. It only keeps numbers near 1."""

    def margin(self, measurement: Array) -> Array:
        return (self._limit - SCALES[self.scale].forward(measurement)) / self.step

    def measurement(self, margin: Array) -> Array:
        return SCALES[self.scale].back(self._limit - self.step * margin)

    def margin_from(self, other: "Gauge", margin: Array) -> Array:
        """The same measurements as these margins in another gauge."""
        if other.scale != self.scale:
            return self.margin(other.measurement(margin))
        return (self._limit - other._limit + other.step * margin) / self.step

    @property
    def _limit(self) -> Array:
        return SCALES[self.scale].forward(np.array(self.threshold))
