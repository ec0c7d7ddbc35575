"""Life-stress relationships: ln(life) = intercept + coefficient · transform(level) + offset(level).

A new one is a class here and a line in `catalog.RELATIONSHIPS`.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from altplan.numerics import Array

KELVIN_PER_EV = 11604.518
"""One over Boltzmann's constant."""

_TO_KELVIN = {"k": (1.0, 0.0), "c": (1.0, 273.15), "f": (5 / 9, 459.67)}
_UNIT_WORDS = {"kelvin": "k", "celsius": "c", "fahrenheit": "f"}


def to_kelvin(unit: str | None) -> tuple[float, float] | None:
    """The factor and shift in kelvin = factor × (level + shift); None if the unit is no temperature."""
    word = (unit or "").lower().removeprefix("deg").strip("°º ")
    return _TO_KELVIN.get(_UNIT_WORDS.get(word, word))


class Relationship(ABC):
    """How one stress acts on life. Levels are in the stress's own `unit`."""

    label: ClassVar[str]
    usual_for: ClassVar[str] = ""
    """The stresses that it commonly describes, as a hint beside its label."""
    is_thermal: ClassVar[bool] = False
    """Whether the stress is a temperature, and its coefficient an activation energy in eV."""
    ramps_from_zero: ClassVar[bool] = False
    """Whether a ramp may start at 0, though `transform` has no value there."""

    def __init__(self, unit: str | None = None) -> None:
        self.unit = unit

    @abstractmethod
    def transform(self, level: Array) -> Array:
        """g(level), in which ln(life) is linear. It must be monotonic."""

    @abstractmethod
    def inverse(self, transformed: Array) -> Array:
        """The level at which g has this value."""

    def offset(self, level: Array) -> Array:
        """The part of ln(life) that has no coefficient to estimate."""
        return np.zeros(np.shape(level))

    def check_level(self, level: float) -> str | None:
        """Why the relationship has no value at this level, if it has none."""
        return None

    def check_unit(self) -> str | None:
        """Why the unit will not do, if it will not."""
        return None

    @property
    def has_offset(self) -> bool:
        return type(self).offset is not Relationship.offset


class Linear(Relationship):
    """g = S."""

    label = "log-linear"

    def transform(self, level: Array) -> Array:
        return np.asarray(level)

    def inverse(self, transformed: Array) -> Array:
        return np.asarray(transformed)


class Category(Linear):
    """The levels are words, which are coded 0 for the one in use, then 1, 2 and so on. See `terms.CategoryAxis`."""

    label = "category"
    usual_for = "lot, design, supplier"


class Power(Relationship):
    """g = ln S."""

    label = "inverse power"
    usual_for = "voltage, load"
    ramps_from_zero = True

    def transform(self, level: Array) -> Array:
        return np.log(level)

    def inverse(self, transformed: Array) -> Array:
        return np.exp(transformed)

    def check_level(self, level: float) -> str | None:
        if level <= 0:
            return f"must be above 0 under a power relationship, not {level:g}"
        return None


class SquareRoot(Relationship):
    """g = √S."""

    label = "square root"

    def transform(self, level: Array) -> Array:
        return np.sqrt(level)

    def inverse(self, transformed: Array) -> Array:
        return np.square(transformed)

    def check_level(self, level: float) -> str | None:
        if level < 0:
            return f"cannot be negative under a square-root relationship, as {level:g} is"
        return None


class Reciprocal(Relationship):
    """g = 1 / S."""

    label = "reciprocal"
    usual_for = "humidity, electric field"

    def transform(self, level: Array) -> Array:
        return 1 / np.asarray(level)

    def inverse(self, transformed: Array) -> Array:
        return 1 / np.asarray(transformed)

    def check_level(self, level: float) -> str | None:
        if level <= 0:
            return f"must be above 0 under a reciprocal relationship, not {level:g}"
        return None


class Logit(Relationship):
    """g = ln(S / (100 − S)), for a percentage."""

    label = "logit"
    usual_for = "humidity in percent"

    def transform(self, level: Array) -> Array:
        return np.log(level / (100 - level))

    def inverse(self, transformed: Array) -> Array:
        return 100 / (1 + np.exp(-transformed))

    def check_level(self, level: float) -> str | None:
        if not 0 < level < 100:
            return f"must be a percentage above 0 and below 100 under a logit relationship, not {level:g}"
        return None


class Arrhenius(Relationship):
    """g = 1 / (k T), with T in kelvin and Boltzmann's k in eV per kelvin."""

    label = "Arrhenius"
    usual_for = "temperature"
    is_thermal = True

    def __init__(self, unit: str | None = None) -> None:
        super().__init__(unit)
        self.factor, self.shift = to_kelvin(unit) or (1.0, 0.0)

    def transform(self, level: Array) -> Array:
        return KELVIN_PER_EV / self.factor / (level + self.shift)

    def inverse(self, transformed: Array) -> Array:
        return KELVIN_PER_EV / self.factor / transformed - self.shift

    def check_level(self, level: float) -> str | None:
        if level + self.shift <= 0:
            return f"{level:g} is not above absolute zero"
        return None

    def check_unit(self) -> str | None:
        if to_kelvin(self.unit) is None:
            return f"must be C, K or F under the {self.label} relationship"
        return None


class Eyring(Arrhenius):
    """Life ∝ exp(activation energy / (k T)) / T: the Arrhenius term, and −ln T with no coefficient."""

    label = "Eyring"

    def offset(self, level: Array) -> Array:
        return -np.log(self.factor * (level + self.shift))
