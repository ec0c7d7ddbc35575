"""The units that headers name, and conversion within a quantity."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from altplan.lifedata.cells import tidy


@dataclass(frozen=True)
class Unit:
    """A value v in this unit is (v + offset) * size in the smallest common measure of its quantity."""

    name: str
    quantity: str
    size: float
    offset: float = 0.0


_SPELLINGS = {
    Unit("seconds", "time", 1): "s sec secs second",
    Unit("milliseconds", "time", 1e-3): "ms msec millisecond",
    Unit("minutes", "time", 60): "min mins minute minuten",
    Unit("hours", "time", 3600): "h hr hrs hour stunden heures horas",
    Unit("kilohours", "time", 3.6e6): "kh khr khrs khours",
    Unit("days", "time", 86400): "d day tage jours",
    Unit("weeks", "time", 604800): "wk wks week",
    Unit("months", "calendar time", 1): "mo month",
    Unit("years", "calendar time", 12): "y yr yrs year",
    Unit("cycles", "cycles", 1): "cycle cyc zyklen",
    Unit("kilocycles", "cycles", 1e3): "kilocycle kcycles kcyc",
    Unit("megacycles", "cycles", 1e6): "megacycle",
    Unit("km", "distance", 1): "kilometers kilometres",
    Unit("miles", "distance", 1.609344): "mi mile",
    Unit("C", "temperature", 9): "celsius centigrade",
    Unit("K", "temperature", 9, -273.15): "kelvin kelvins",
    Unit("F", "temperature", 5, -32): "fahrenheit",
    Unit("mV", "voltage", 1): "millivolt millivolts",
    Unit("V", "voltage", 1e3): "volt volts vdc",
    Unit("kV", "voltage", 1e6): "kilovolt kilovolts",
    Unit("mA", "current", 1): "milliamps",
    Unit("A", "current", 1e3): "amp amps ampere amperes",
    Unit("Pa", "pressure", 1): "pascal",
    Unit("kPa", "pressure", 1e3): "",
    Unit("MPa", "pressure", 1e6): "n/mm2",
    Unit("GPa", "pressure", 1e9): "",
    Unit("bar", "pressure", 1e5): "",
    Unit("psi", "pressure", 6894.757293168): "",
    Unit("ksi", "pressure", 6894757.293168): "kpsi",
    Unit("Hz", "frequency", 1): "hertz",
    Unit("kHz", "frequency", 1e3): "",
    Unit("%", "percent", 1): "percent pct %rh rh% rh %r.h.",
}
_UNITS = {word.casefold(): unit for unit, words in _SPELLINGS.items() for word in (unit.name, *words.split())}
_OTHER_PREFIX = frozenset({"MV", "mPa"})  # mega and milli differ by case alone
_DEGREES = re.compile(r"^(?:°|degrees?|deg\.?|grad)_?(?=[cfk])")
LIFE_QUANTITIES = frozenset({"time", "calendar time", "cycles", "distance"})


def _squeezed(text: str) -> str:
    return tidy(text).replace(" ", "").casefold()


def find_unit(text: str) -> Unit | None:
    if text.strip() in _OTHER_PREFIX:
        return None
    word = _DEGREES.sub("", _squeezed(text))
    return _UNITS.get(word) or _UNITS.get(word.removesuffix("."))


def unit_key(text: str) -> str:
    """Equal for two spellings of one unit."""
    unit = find_unit(text)
    if unit:
        return unit.name
    return text.strip() if text.strip() in _OTHER_PREFIX else _squeezed(text)


def convert(values: NDArray[np.float64], source: str, target: str) -> NDArray[np.float64] | None:
    """The values in the target unit, or None if the two units do not measure the same thing."""
    old, new = find_unit(source), find_unit(target)
    if old is None or new is None or old.quantity != new.quantity:
        return None
    with np.errstate(over="ignore"):
        converted = (values + old.offset) * old.size / new.size - new.offset
        # 358.15 K must be the same level as 85 C, not 84.99999999999997.
        return np.round(converted, 10) if old.quantity == "temperature" else converted
