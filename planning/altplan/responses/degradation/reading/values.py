"""A scenario's `degradation` block as planning values, and models as such blocks."""

from collections.abc import Mapping
from copy import copy
from typing import Any

import numpy as np

from altplan.belief import Belief
from altplan.belief.uncertain import PLAIN, POSITIVE, Scale
from altplan.belief.values import PlanningValues
from altplan.errors import InputError
from altplan.numerics import Array
from altplan.reading.acceleration import acceleration_statements, known_block, usual_key
from altplan.reading.values import BELIEFS, GivenValues, numbers_in
from altplan.request.base import path_name
from altplan.request.degradation import Degradation
from altplan.responses.degradation.models import PathModelBatch
from altplan.responses.degradation.scales import SCALES, Gauge
from altplan.rounds import Json
from altplan.stress.acceleration import Factor, Path, Slope
from altplan.stress.terms import Terms
from altplan.stress.use import Mission

_FALLING = Scale(-1e30, -1e-30, lambda rate: -np.log(-rate), lambda even: -np.exp(-even), "below 0")
_NOT_NEGATIVE = Scale(0.0, 1e30, np.asarray, np.asarray, "at least 0")


def belief_of(block: Degradation, terms: Terms, field: str) -> Belief:
    return BELIEFS[block.belief](StatedPath(block, terms, field))


class StatedPath(PlanningValues):
    distributions = ("normal",)

    def __init__(self, block: Degradation, terms: Terms, field: str) -> None:
        self.block, self.terms, self.field = block, terms, field
        self.is_repeated = block.measurement == "repeated"
        for key in ("start", "rate", "sigma"):
            if getattr(block, key) is None:
                raise InputError(f"{field}.{key}", "is required to plan a test; add it, as a number, range or prior")
        if self.is_repeated and not block.given("start_sd", "rate_sd"):
            raise InputError(f"{field}.rate_sd", "is required, or start_sd: without either, all units have one life")
        self.gauge = _gauge(block, field)
        self._statements = _slopes(block, terms, field)
        self._given = GivenValues(((path, value, self._scale_of(path)) for path, value in block.values()), field)
        self.axes, self.warnings = list(self._given.uncertain.values()), self._given.warnings
        self.names = [path_name(path) for path in self._given.uncertain]

    def models(self, distribution: int, coordinates: Array) -> PathModelBatch:
        values, step, zeros = self._given.at(coordinates), self.gauge.step, np.zeros(len(coordinates))
        columns = [self.gauge.margin(values["start",]), np.log(values["sigma",] / abs(step))]
        if self.is_repeated:
            start_sd, rate_sd = (values.get((key,), zeros) for key in ("start_sd", "rate_sd"))
            columns += [(start_sd / step) ** 2, (rate_sd / values["rate",]) ** 2]
        parameters = np.column_stack([*columns, zeros, *self._slope_coefficients(values)])
        models = PathModelBatch(self.gauge, self.block.time_power, self.is_repeated, parameters)
        models.line[:, 0] = (
            np.log(step / values["rate",]) - models.log_slowness_on(rate_conditions(self.terms), self.terms)[0]
        )
        return models

    def describe(self, point: Array) -> Json:
        values = self._given.at(point[None, 1:])
        return self.block.with_values({path: float(value[0]) for path, value in values.items()})

    def describe_model(self, models: Any) -> Json:
        return degradation_block(models, self.terms, self.block)

    def describe_holding(self, models: Any, known: Mapping[str, float | None]) -> Json:
        """Holding a stress at another coefficient leaves the rate at its harshest level as it is."""
        block = self.describe_model(models)
        for axis in self.terms.axes:
            name, key = axis.stress.name, usual_key(axis.stress)
            sign = -1 if key == "exponent" else 1
            own, held = sign * block["acceleration"][name][key], known.get(name)
            held = own if held is None else held
            levels = np.array([axis.stress.use, float(axis.level(np.array(axis.harsh)))])
            block["rate"] *= float(np.exp((held - own) * np.diff(axis.stress.relationship.transform(levels))[0]))
            block["acceleration"][name] = {key: sign * held} | ({"known": True} if name in known else {})
        return block

    def to_dict(self) -> Json:
        return self.block.to_dict()

    def nudged(self, step: float) -> list["StatedPath"]:
        found = []
        for path in self._given.fixed:
            if not (path[0] == "acceleration" and path[1] in self.terms.known):
                found.append(copy(self))
                found[-1]._given = self._given.nudged(path, step)
        return found

    def _slope_coefficients(self, values: dict[Path, Array]) -> list[Array]:
        """By term after the intercept and by case, standardized."""
        if not self._statements:
            return []
        fixed = [
            each.coefficient(values[each.path])
            if isinstance(each, Slope)
            else each.fixed_value(values[each.path], self.terms)
            for each in self._statements
        ]
        return list(np.linalg.solve([each.contrast(self.terms)[1:] for each in self._statements], fixed))

    def _scale_of(self, path: Path) -> Scale:
        if path == ("rate",):
            return POSITIVE if self.gauge.step > 0 else _FALLING
        if path in (("start_sd",), ("rate_sd",)):
            return _NOT_NEGATIVE
        if path == ("start",) and self.block.scale != "linear":
            return POSITIVE if self.block.scale == "log" else _NOT_NEGATIVE
        return POSITIVE if path[-1] in ("sigma", "factor") else PLAIN


def degradation_block(models: PathModelBatch, terms: Terms, like: Degradation) -> Json:
    """The first of the models as a `degradation` block, with the settings of another."""
    gauge, slopes = models.gauge, models.line[0] @ terms.to_user
    rate = gauge.step * float(np.exp(-models.log_slowness_on(rate_conditions(terms), terms)[0][0]))
    acceleration = known_block(terms)
    for index in terms.estimated:
        stress, slope = terms.axes[index].stress, float(slopes[terms.column_of(index)])
        acceleration[stress.name] = {usual_key(stress): -slope if usual_key(stress) == "exponent" else slope}
    block = {key: value for key, value in like.to_dict().items() if key in ("measurement", "unit")} | {
        "scale": gauge.scale,
        "time_power": models.time_power,
        "threshold": gauge.threshold,
        "start": float(gauge.measurement(models.margin[0])),
        "rate": rate,
        "acceleration": acceleration,
        "sigma": float(models.sigma[0] * abs(gauge.step)),
    }
    if models.is_repeated:
        block["start_sd"] = float(np.sqrt(models.start_variance[0]) * abs(gauge.step))
        block["rate_sd"] = float(np.sqrt(models.rate_variance[0]) * abs(rate))
    return block


def rate_conditions(terms: Terms) -> Mission:
    """The conditions at which the rate is stated."""
    use = terms.stated_at({})
    if not isinstance(use, Mission):
        raise InputError("scenario.fleet", "has no one rate; give each stress the use at which the rate is stated")
    return use


def _gauge(block: Degradation, field: str) -> Gauge:
    assert block.start is not None
    assert block.rate is not None
    starts = np.array(numbers_in(block.start))
    if block.scale != "linear" and (starts.min() < 0 or (block.scale == "log" and starts.min() == 0)):
        raise InputError(f"{field}.start", f"has no value on the {block.scale} scale; it must be above 0")
    forward = SCALES[block.scale].forward
    steps = forward(np.array(block.threshold)) - forward(starts)
    if steps.min() <= 0 <= steps.max():
        raise InputError(f"{field}.start", "must lie wholly on one side of the threshold")
    if any(rate * steps[0] <= 0 for rate in numbers_in(block.rate)):
        side, sign = ("above", "positive") if steps[0] > 0 else ("below", "negative")
        message = f"never takes the path to the threshold, which lies {side} the start; it must be {sign}"
        raise InputError(f"{field}.rate", message)
    return Gauge(block.scale, block.threshold, float(steps.mean()))


def _slopes(block: Degradation, terms: Terms, field: str) -> list[Slope | Factor]:
    for index in terms.estimated:
        stress = terms.axes[index].stress
        if terms.column_of(index) is None:
            raise InputError(f"scenario.stresses[{index}]", "needs one term under degradation: no square, or two words")
        if stress.name not in block.acceleration:
            message = f"is required; give its {usual_key(stress)} or its factor"
            raise InputError(f"{field}.acceleration.{stress.name}", message)
    slopes = []
    for statement in acceleration_statements(block.acceleration, terms, field):
        if not isinstance(statement, Slope | Factor):
            message = "is not one number on a mission; give the acceleration another way, or give the stress a use"
            raise InputError(f"{field}.{path_name(statement.path)}", message)
        slopes.append(statement)
    return slopes
