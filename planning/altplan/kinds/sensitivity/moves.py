"""How a planning value is moved: by a percentage, or as far as values of its kind are often wrong."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from altplan.figures import figure
from altplan.request.degradation import Degradation
from altplan.request.life import Life, Path, Prior, Range, StatedValues
from altplan.responses.degradation.scales import SCALES
from altplan.stress.terms import Terms

Value = float | Range | Prior


class Move(ABC):
    """A change to one planning value."""

    @abstractmethod
    def __call__(self, number: float) -> float: ...

    @property
    @abstractmethod
    def text(self) -> str:
        """To follow the name of the value."""

    def percentage(self, value: Value) -> float:
        """The change in the middle of a value. From 0, it is ±100."""
        middle = _middle(value)
        return 100 * (self(middle) / middle - 1) if middle else math.copysign(100, self(middle))

    def of(self, value: Value) -> Any:
        """As JSON. A range or a prior moves as a whole."""
        if isinstance(value, float):
            return self(value)
        block = value.to_dict()
        moved = block | {key: self(block[key]) for key in ("min", "max", "best", "mean") if key in block}
        if "sd" in block:
            moved["sd"] = self.spread(block["mean"], block["sd"])
        return moved

    def spread(self, mean: float, sd: float) -> float:
        """The standard deviation of a moved prior."""
        return sd

    def changes(self, life: StatedValues, path: Path, terms: Terms) -> dict[Path, Any]:
        """The values of a life that are replaced when that at `path` is moved."""
        return {path: self.of(dict(life.values())[path])}


@dataclass(frozen=True)
class Times(Move):
    factor: float

    def __call__(self, number: float) -> float:
        return number * self.factor

    def spread(self, mean: float, sd: float) -> float:
        return self(sd)

    @property
    def text(self) -> str:
        return _by(self.factor)


class Percent(Times):
    def __init__(self, change: float) -> None:
        super().__init__(1 + change / 100)
        self.change = change

    def percentage(self, value: Value) -> float:
        return self.change

    @property
    def text(self) -> str:
        return f"{self.change:+g}%"


class Odds(Times):
    """Multiplies the odds of a share, which so stays between 0 and 1."""

    def __call__(self, number: float) -> float:
        return self.factor * number / (1 + (self.factor - 1) * number)

    def spread(self, mean: float, sd: float) -> float:
        return sd * self.factor / (1 + (self.factor - 1) * mean) ** 2

    @property
    def text(self) -> str:
        return f"{_by(self.factor)} in odds"


@dataclass(frozen=True)
class Shift(Move):
    """Of an intercept, so that the life or the spread of which it is the logarithm is multiplied."""

    amount: float

    def __call__(self, number: float) -> float:
        return number + self.amount

    @property
    def text(self) -> str:
        return f"{'+' if self.amount > 0 else '−'} ln {figure(math.exp(abs(self.amount)))}"


class Pivot(Times):
    """Multiplies a coefficient, and moves the intercept so that nothing changes at the harshest setting, which is
    known best. Alone, the coefficient of an uncentred stress would swing every life by orders of magnitude."""

    def changes(self, life: StatedValues, path: Path, terms: Terms) -> dict[Path, Any]:
        given, intercept = dict(life.values()), (*path[:-1], 0)
        harshest = terms.levels(np.array([axis.harsh for axis in terms.axes]))
        term = float(terms.from_user[int(path[-1])] @ terms(harshest))
        offset = Shift((1 - self.factor) * _middle(given[path]) * term)
        return {path: self.of(given[path]), intercept: offset.of(given[intercept])}

    @property
    def text(self) -> str:
        return f"{_by(self.factor)} about the harshest setting"


class Rate(Times):
    """Multiplies every unit's rate, so their deviation moves with it."""

    def changes(self, life: StatedValues, path: Path, terms: Terms) -> dict[Path, Any]:
        return {own: self.of(value) for own, value in life.values() if own in (path, ("rate_sd",))}


@dataclass(frozen=True)
class Start(Move):
    """Multiplies the way from the start to the threshold, on the scale. A factor on the start itself would depend on
    where the measurement has its zero."""

    factor: float
    block: Degradation

    def __call__(self, number: float) -> float:
        scale = SCALES[self.block.scale]
        start, threshold = scale.forward(np.array([number, self.block.threshold]))
        return float(scale.back(threshold + self.factor * (start - threshold)))

    @property
    def text(self) -> str:
        return f"{_by(self.factor)} in its way to the threshold"


def _log_shift(factor: float) -> Move:
    return Shift(math.log(factor))


USUAL: dict[str, tuple[Callable[[float], Move], float]] = {
    "life at use": (Times, 3),
    "life under stress": (Times, 2),
    "activation_energy": (Times, 1.25),
    "exponent": (Times, 1.25),
    "coefficient": (Times, 1.25),
    "factor": (Times, 3),
    "p_use": (Odds, 10),
    "p_high": (Odds, 3),
    "slope": (Times, 1.25),
    "sigma": (Times, 1.3),
    "shape": (Times, 1.3),
    "rate": (Rate, 3),
    "start_sd": (Times, 1.5),
    "rate_sd": (Times, 1.5),
    "coefficients[0]": (_log_shift, 2),
    "coefficients": (Pivot, 1.25),
    "shape_coefficients[0]": (_log_shift, 1.3),
    "shape_coefficients": (Pivot, 1.25),
}
"""By kind of value: how it is moved by default, and the factor, which is taken both ways."""
_START = 1.15


def usual_moves(life: StatedValues, path: Path, terms: Terms) -> list[Move]:
    """Down, and up. A life under stress has often been seen, so it is known better than one at use."""
    key = next(part for part in reversed(path) if isinstance(part, str))
    if isinstance(life, Degradation) and key == "start":
        return [Start(1 / _START, life), Start(_START, life)]
    if isinstance(life, Life) and path[0] == "percentiles":
        use = dict(zip(terms.stress_names, terms.use, strict=True))
        at_use = all(level == use[name] for name, level in life.percentiles[int(path[1])].stress.items())
        key = "life at use" if at_use else "life under stress"
    move, factor = USUAL.get(f"{key}[{path[-1]}]") or USUAL[key]
    return [move(1 / factor), move(factor)]


def _by(factor: float) -> str:
    return f"× {figure(factor)}" if factor >= 1 else f"÷ {figure(1 / factor)}"


def _middle(value: Value) -> float:
    if isinstance(value, float):
        return value
    block = value.to_dict()
    return block["mean"] if "mean" in block else block.get("best", (block["min"] + block["max"]) / 2)
