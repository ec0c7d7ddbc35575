"""Planning values as users give them: numbers, ranges and priors."""

from collections.abc import Callable, Iterable
from copy import copy

import numpy as np
from scipy.special import ndtri

from altplan import belief
from altplan.belief import uncertain
from altplan.belief.uncertain import NEARLY_ALL, PLAIN, PROBABILITY, Scale, Uncertain
from altplan.belief.values import Ellipsoid, JointValues, PlanningValues
from altplan.errors import InputError
from altplan.limits import MAX_UNCERTAIN_VALUES
from altplan.numerics import Array
from altplan.request.base import path_name
from altplan.request.life import Path, Prior, Range, Uncertainty

BELIEFS: dict[str, type[belief.Belief]] = {"point": belief.Point, "ranges": belief.Ranges, "prior": belief.Prior}


class GivenValues:
    """The values of one block of a request, parted into those that are fixed and those that are uncertain."""

    def __init__(self, given: Iterable[tuple[Path, float | Range | Prior, Scale]], field: str) -> None:
        self.field = field
        self.fixed: dict[Path, float] = {}
        self.uncertain: dict[Path, Uncertain] = {}
        self.warnings: list[str] = []
        self.scales: dict[Path, Scale] = {}
        for path, value, scale in given:
            self.scales[path] = scale
            self._take(path, value, scale)
        if len(self.uncertain) > MAX_UNCERTAIN_VALUES:
            raise InputError(field, f"has more than {MAX_UNCERTAIN_VALUES} ranges or priors; fix some of the values")

    def at(self, coordinates: Array) -> dict[Path, Array]:
        """Every value, for each row of coordinates."""
        values = {path: np.full(len(coordinates), value) for path, value in self.fixed.items()}
        for index, (path, axis) in enumerate(self.uncertain.items()):
            values[path] = axis.value(coordinates[:, index])
        return values

    def nudged(self, path: Path, step: float) -> "GivenValues":
        """With one fixed value lowered by a step on its even scale."""
        other, scale = copy(self), self.scales[path]
        other.fixed = self.fixed | {path: float(scale.back(scale.forward(np.array(self.fixed[path])) - step))}
        return other

    def _take(self, path: Path, value: float | Range | Prior, scale: Scale) -> None:
        numbers = numbers_in(value)
        if not all(scale.least <= number <= scale.most for number in numbers):
            raise InputError(f"{self.field}.{path_name(path)}", f"must be {scale.allowed}")
        if scale is PROBABILITY and 1 in numbers:
            self.warnings.append(f"A {path_name(path)} of 1 has no finite slope, so it is read as {NEARLY_ALL}.")
        if isinstance(value, Prior):
            self.uncertain[path] = _distributed(value, scale)
        elif isinstance(value, Range) and value.min < value.max:
            self.uncertain[path] = uncertain.Between(scale, value.min, value.max, value.best)
        else:
            self.fixed[path] = float(scale.within(np.array(numbers[0])))


def numbers_in(value: float | Range | Prior) -> list[float]:
    """The value itself, or the bounds or mean that it is given by."""
    if not isinstance(value, Range | Prior):
        return [value]
    given = value.to_dict()
    return [given[key] for key in ("min", "max", "mean") if key in given]


def _distributed(prior: Prior, scale: Scale) -> Uncertain:
    forms: dict[str, Callable[..., Uncertain]] = {
        "uniform": uncertain.Uniform,
        "loguniform": uncertain.LogUniform,
        "normal": uncertain.Normal,
        "lognormal": uncertain.LogNormal,
    }
    settings = [value for value in (prior.min, prior.max, prior.mean, prior.sd) if value is not None]
    return forms[prior.prior](scale, *settings)


def with_covariance(centre: PlanningValues, uncertainty: Uncertainty, jacobian: Array) -> PlanningValues:
    """`jacobian` holds the derivatives of the user's parameters by those that are computed with."""
    rows, size, field = uncertainty.covariance, len(jacobian), f"{centre.field}.uncertainty.covariance"
    if {len(rows), *map(len, rows)} != {size}:
        raise InputError(field, f"must be {size} by {size}: one row for each estimated parameter")
    change = np.linalg.inv(jacobian)
    variances, directions = np.linalg.eigh(change @ np.array(rows) @ change.T)
    if not np.allclose(rows, np.transpose(rows)) or variances[0] < -1e-6 * variances[-1]:
        raise InputError(field, "must be symmetric and positive definite; give it with all its digits")
    root = (directions * np.sqrt(np.maximum(variances, 0))).T[::-1]
    if uncertainty.form == "prior":
        return JointValues(centre, root, uncertain.Normal(PLAIN, 0.0, 1.0))
    return Ellipsoid(centre, root, uncertain.Between(PLAIN, -1.0, 1.0), ndtri((1 + uncertainty.confidence) / 2))
