"""What is believed about the life: a point, a region or a prior over the planning values."""

from functools import cached_property

import numpy as np
from scipy.special import ndtri

from altplan.belief.uncertain import NEARLY_ALL, PLAIN, PROBABILITY, SPREAD, Uncertain
from altplan.errors import InputError
from altplan.numerics import Array
from altplan.numerics.quadrature import lattice, scattered
from altplan.request import Life
from altplan.request.base import path_name
from altplan.request.life import Path, Prior, Range
from altplan.request.limits import MAX_UNCERTAIN_VALUES
from altplan.responses.lifetime.distributions import Distribution, distribution_named
from altplan.responses.lifetime.models import Cases, LifeModelBatch
from altplan.rounds import Json
from altplan.stress.terms import Terms

_SCALES = {"p_use": PROBABILITY, "p_high": PROBABILITY, "sigma": SPREAD, "shape": SPREAD}
_STANDARD_NORMAL = Prior(prior="normal", mean=0, sd=1)
_NODES_EACH = {1: 16, 2: 9, 3: 5, 4: 4, 5: 3}
_LEVELS_EACH = {1: 9, 2: 7, 3: 3, 4: 3}


class Belief:
    """Maps points (the index of a distribution, then one coordinate an uncertain value) to life models."""

    def __init__(self, life: Life, terms: Terms, duration: float | None, field: str = "scenario.life") -> None:
        self.life, self.terms, self.field = life, terms, field
        self.kind, self.p_at = life.belief, life.p_at or duration
        self.distributions = [distribution_named(name) for name in life.distributions]
        self.warnings: list[str] = []
        self._fixed: dict[Path, float] = {}
        self._uncertain: dict[Path, Uncertain] = {}
        self._check_form()
        for path, value in life.values():
            self._take(path, value)
        self.axes = list(self._uncertain.values())
        self.names = [path_name(path) for path in self._uncertain]
        if len(self.axes) > MAX_UNCERTAIN_VALUES:
            raise InputError(field, f"has more than {MAX_UNCERTAIN_VALUES} ranges or priors; fix some of the values")
        self._root = self._covariance_root()
        if self._root is not None:
            each = _STANDARD_NORMAL if self.kind == "prior" else Range(min=-1, max=1)
            self.axes = [Uncertain(each, PLAIN)] * len(self._root)
            self.names = [f"direction {index + 1}" for index in range(len(self._root))]
        self._check_acceleration()

    @cached_property
    def centre(self) -> Cases:
        """The middle of every range or the median of every prior, under the first distribution."""
        return self.cases(self._from_uniform(np.full((1, len(self.axes)), 0.5))[:1])

    def corners(self) -> Array:
        """The centre and the corners of the region; where there are too many corners, a scattered choice of them."""
        count = len(self.axes)
        ends = lattice([[0.0, 1.0]] * count) if count <= 6 else np.round(scattered(65, count)[1:])
        return self._from_uniform(np.unique(np.vstack([np.full((1, count), 0.5), ends]), axis=0))

    def grid(self, levels: int | None = None) -> Array:
        """Points that cover the region, from which the search for the worst case starts."""
        levels = levels or _LEVELS_EACH.get(len(self.axes))
        return self._from_uniform(lattice([np.linspace(0, 1, levels)] * len(self.axes))) if levels else self.corners()

    def nodes(self, most: int = 256) -> tuple[Array, Array]:
        """Points and weights that average over the prior: product Gauss rules, or scattered points if too many."""
        count = len(self.axes)
        each = min(_NODES_EACH.get(count, 0), int(most ** (1 / max(count, 1)) + 1e-9))
        if count and each < 3:
            half = scattered(most // 2 + 1, count)[1:]
            return self._from_uniform(np.vstack([half, 1 - half])), np.full(2 * len(half), 0.5 / len(half))
        rules = [axis.rule(each) for axis in self.axes]
        points = lattice([[0.0], *(nodes for nodes, _ in rules)])
        return points, lattice([weights for _, weights in rules]).prod(axis=1)

    def cases(self, points: Array) -> Cases:
        rows = [np.flatnonzero(points[:, 0] == index) for index in range(len(self.distributions))]
        pairs = zip(rows, self.distributions, strict=True)
        return Cases(points, [(own, self._lives(each, points[own, 1:])) for own, each in pairs if len(own)])

    def describe(self, point: Array) -> Json:
        """The `life` block of one case, in plain numbers."""
        if self._root is not None:
            return life_block(self.cases(point[None]).first, self.terms, self.life)
        values = self._values(point[None, 1:])
        block = self.life.with_values({path: float(value[0]) for path, value in values.items()})
        block["distribution"] = self.life.distributions[int(point[0])]
        if not self.distributions[int(point[0])].spread_keys:
            block = {key: value for key, value in block.items() if key not in ("sigma", "shape", "shape_coefficients")}
        return block

    def _from_uniform(self, uniform: Array) -> Array:
        points = np.zeros((len(self.distributions), len(uniform), 1 + len(self.axes)))
        points[..., 0] = np.arange(len(self.distributions))[:, None]
        for index, axis in enumerate(self.axes):
            points[..., 1 + index] = axis.coordinate(uniform[:, index])
        return points.reshape(-1, points.shape[-1])

    def _values(self, coordinates: Array) -> dict[Path, Array]:
        values = {path: np.full(len(coordinates), value) for path, value in self._fixed.items()}
        return values | {path: axis.value(coordinates[:, i]) for i, (path, axis) in enumerate(self._uncertain.items())}

    def _lives(self, distribution: Distribution, coordinates: Array) -> LifeModelBatch:
        values, life, terms = self._values(coordinates), self.life, self.terms

        def listed(*prefix: str | int) -> Array:
            return np.column_stack([values[path] for path in sorted(p for p in values if p[: len(prefix)] == prefix)])

        spread, estimated = np.zeros((len(coordinates), len(terms))), 0
        if distribution.spread_keys and life.shape_coefficients:
            sign = [*distribution.spread_keys.values()][-1]
            spread, estimated = sign * listed("shape_coefficients") @ terms.from_user, len(terms)
        for key, sign in distribution.spread_keys.items():
            if (key,) in values:
                spread[:, 0], estimated = sign * np.log(values[key,]), 1
        if life.modes or life.coefficients:
            lines = [("modes", index) for index in range(len(life.modes))] if life.modes else [("coefficients",)]
            coefficients = np.stack([listed(*line) for line in lines], axis=1) @ terms.from_user
        else:
            anchors = self._anchors if life.slope is None else terms.at_use[None]
            shares = np.hstack([listed("p_use"), *([listed("p_high")] if life.slope is None else [])])
            locations = np.log(self.p_at or 1.0) - distribution.log_quantile(shares, spread @ anchors.T)
            if life.slope is None:
                line = np.linalg.solve(anchors, locations.T).T
            else:
                line = listed("slope") @ terms.from_user[1:]
                line[:, 0] += locations[:, 0] - line @ terms.at_use
            coefficients = line[:, None]
        lives = LifeModelBatch(distribution, coefficients, spread, 0 if life.shape_known else estimated)
        return lives if self._root is None else self._displaced(lives, coordinates)

    def _displaced(self, lives: LifeModelBatch, coordinates: Array) -> LifeModelBatch:
        assert self.life.uncertainty
        assert self._root is not None
        if self.kind == "ranges":
            ball = 2 * coordinates - 1
            radius = ndtri((1 + self.life.uncertainty.confidence) / 2)
            coordinates = radius * ball / np.maximum(np.linalg.norm(ball, axis=1, keepdims=True), 1)
        return lives.with_parameters(lives.parameters + coordinates @ self._root)

    def _covariance_root(self) -> Array | None:
        """R in: parameters = their estimates + standard normal coordinates @ R."""
        if not self.life.uncertainty:
            return None
        self._root = None
        lives = self._lives(self.distributions[0], np.empty((1, 0)))
        rows, field = self.life.uncertainty.covariance, f"{self.field}.uncertainty.covariance"
        if {len(rows), *map(len, rows)} != {lives.size}:
            raise InputError(field, f"must be {lives.size} by {lives.size}: one row for each estimated parameter")
        change = np.linalg.inv(user_jacobian(lives, self.terms))
        covariance = change @ np.array(rows) @ change.T
        variances, directions = np.linalg.eigh(covariance)
        if not np.allclose(rows, np.transpose(rows)) or variances[0] < -1e-6 * variances[-1]:
            raise InputError(field, "must be symmetric and positive definite; give it with all its digits")
        return (directions * np.sqrt(np.maximum(variances, 0))).T[::-1]

    @cached_property
    def _anchors(self) -> Array:
        """The terms at use, then with each stress in turn at its highest."""
        levels = np.tile(self.terms.use, (len(self.terms), 1))
        np.fill_diagonal(levels[1:], [axis.high for axis in self.terms.axes])
        return self.terms(levels)

    def _take(self, path: Path, value: float | Range | Prior) -> None:
        scale, field = _SCALES.get(str(path[0]), PLAIN), f"{self.field}.{path_name(path)}"
        given = value.to_dict() if isinstance(value, Range | Prior) else {"value": value}
        numbers = [given[key] for key in ("value", "min", "max", "mean") if key in given]
        if not all(scale.least <= number <= scale.most for number in numbers) or (path == ("p_use",) and 1 in numbers):
            wanted = "a share between 0 and 1, not a percentage" if scale is PROBABILITY else "between 0.001 and 1000"
            raise InputError(field, f"must be {wanted}")
        if scale is PROBABILITY and 1 in numbers:
            self.warnings.append(f"A {path_name(path)} of 1 has no finite slope, so it is read as {NEARLY_ALL}.")
        if isinstance(value, Prior) or (isinstance(value, Range) and value.min < value.max):
            self._uncertain[path] = Uncertain(value, scale)
        else:
            self._fixed[path] = NEARLY_ALL if scale is PROBABILITY and numbers[0] == 1 else numbers[0]

    def _check_form(self) -> None:
        life, terms, field = self.life, self.terms, self.field
        check_spread(life, field, required=True)
        lines = {f"modes[{index}].coefficients": mode.coefficients or [] for index, mode in enumerate(life.modes or [])}
        for key, line in {
            "coefficients": life.coefficients,
            "shape_coefficients": life.shape_coefficients,
            **lines,
        }.items():
            if line is not None and len(line) != len(terms):
                raise InputError(f"{field}.{key}", f"needs {len(terms)} values, for: {', '.join(terms.names)}")
        if life.coefficients or life.modes:
            return
        key, given = ("p_high", life.p_high) if life.slope is None else ("slope", life.slope)
        if life.p_use is None or given is None:
            missing = "p_use" if life.p_use is None else "p_high"
            raise InputError(
                f"{field}.{missing}", "is missing; give p_use and p_high, p_use and slope, or coefficients"
            )
        if len(terms) > 1 + len(terms.axes):
            raise InputError(f"{field}.coefficients", "are required: p_use cannot fix squares or interactions")
        if len(given if isinstance(given, list) else [given]) != len(terms.axes):
            raise InputError(f"{field}.{key}", f"needs one value for each of: {', '.join(terms.stress_names)}")
        if self.p_at is None:
            raise InputError(f"{field}.p_at", "is required where test.duration is not given: p_use is a share by when?")
        if key == "p_high" and any(axis.high == axis.stress.use for axis in terms.axes):
            raise InputError(f"{field}.p_high", "cannot fix a slope where high equals use; give slope or coefficients")

    def _check_acceleration(self) -> None:
        if self.life.p_high is None:
            return
        values = self._values((self.corners() if self.kind == "ranges" else self.centre.points)[:, 1:])
        highs = sorted(path for path in values if path[0] == "p_high")
        for path, axis in zip(highs, self.terms.axes, strict=True):
            if axis.stress.use < axis.high and (values[path] <= values["p_use",]).any():
                message = "must be above p_use throughout: more units fail under high stress than at use"
                raise InputError(f"{self.field}.{path_name(path)}", message)


def check_spread(life: Life, field: str, *, required: bool) -> None:
    """Refuse a spread, or modes, that a named distribution does not have."""
    given = next((key for key in ("sigma", "shape", "shape_coefficients") if getattr(life, key) is not None), None)
    named = [distribution_named(name) for name in life.distributions]
    if given and not any(each.spread_keys for each in named):
        raise InputError(f"{field}.{given}", f"does not apply to the {named[0].label} distribution; remove it")
    for each in named:
        keys = " or ".join(each.spread_keys)
        if keys and given not in (*each.spread_keys, "shape_coefficients") and (given or required or life.shape_known):
            raise InputError(
                f"{field}.{given or next(iter(each.spread_keys))}", f"the {each.label} distribution needs {keys}"
            )
        if life.modes and not each.competes:
            raise InputError(f"{field}.modes", f"competing modes are Weibull or exponential, not {each.label}")


def user_jacobian(lives: LifeModelBatch, terms: Terms) -> Array:
    """The derivatives of the user's coefficients, then of the log spread or shape coefficients, by the parameters."""
    jacobian, width = np.eye(lives.size), len(terms)
    for block in range(lives.modes):
        jacobian[block * width : (block + 1) * width, block * width : (block + 1) * width] = terms.to_user.T
    if lives.estimated > 1:
        jacobian[-width:, -width:] = [*lives.distribution.spread_keys.values()][-1] * terms.to_user.T
    return jacobian


def life_block(lives: LifeModelBatch, terms: Terms, like: Life) -> Json:
    """The first of the models as a `life` block, with the names and settings of another."""
    block = {key: value for key, value in like.to_dict().items() if key in ("interactions", "shape_known")}
    name = next(name for name in like.distributions if distribution_named(name) is lives.distribution)
    lines = (lives.coefficients[0] @ terms.to_user).tolist()
    if like.modes:
        block["modes"] = [{"name": m, "coefficients": line} for m, line in zip(like.mode_names, lines, strict=True)]
    else:
        block["coefficients"] = lines[0]
    if keys := lives.distribution.spread_keys:
        if lives.estimated > 1 or lives.spread[0, 1:].any():
            block["shape_coefficients"] = ([*keys.values()][-1] * lives.spread[0] @ terms.to_user).tolist()
        else:
            block[next(iter(keys))] = float(np.exp(lives.spread[0, 0]))
    return {"distribution": name, **block}
