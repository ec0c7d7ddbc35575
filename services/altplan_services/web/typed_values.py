"""Numbers, percentages and lists as people type them. What cannot be read raises ValueError, with advice."""

import re
from decimal import Decimal
from typing import Any

_NUMBER = re.compile(r"[-+]?(\d{1,30}([.,]\d{0,30})?|[.,]\d{1,30})([eE][-+]?\d{1,2})?")
_MOST_PARTS = 1000


def number(typed: str) -> float:
    """With a decimal point or comma. A whole number comes back as an int."""
    value = _decimal(typed)
    return int(value) if value == int(value) and abs(value) < 2**53 else float(value)


def share(typed: str, *, is_high: bool = False) -> float:
    """A percentage as a fraction. One that `is_high`, as a confidence is, needs its % sign to be 1% or less."""
    percent = _decimal(typed.removesuffix("%").strip())
    if not 0 < percent < 100:
        raise ValueError("Give a percentage above 0 and below 100.")
    if is_high and percent <= 1 and not typed.endswith("%"):
        meant = text(float(percent), is_percent=True) if percent < 1 else "99.9"
        raise ValueError(f"This is in percent: for {meant}%, type {meant}. If you do mean {typed}%, type the % too.")
    return float(percent / 100)


def parts(typed: str, *, words: bool = False) -> list[str]:
    """The items of a list. Semicolons part them if there are any, else commas and, between numbers, spaces."""
    typed = typed.strip(",; ")
    if words or ";" in typed:
        found = [part.strip() for part in typed.split(";" if ";" in typed else ",")]
    else:
        has_bare_comma = re.search(r"\d,\d", typed)
        if has_bare_comma and re.search(r"\s|,0\d|^\d,\d{3}$", typed):  # as in 500, 1,000
            raise ValueError("Write it without thousands separators, with a point for decimals: 168, 500, 1000.")
        found = re.split(r"[,\s]+", typed)
    if len(found) > _MOST_PARTS:
        raise ValueError(f"Give at most {_MOST_PARTS:,} values.")
    return found


def text(value: Any, is_percent: bool = False) -> str:
    """What to type to get this value."""
    if isinstance(value, list):
        return ", ".join(text(each, is_percent) for each in value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{(Decimal(str(value)) * (100 if is_percent else 1)).normalize():f}"
    return "" if value is None else str(value)


def _decimal(typed: str) -> Decimal:
    typed = typed.replace("−", "-")
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?", typed):
        raise ValueError("Write it without thousands separators, and with a point for decimals.")
    if not _NUMBER.fullmatch(typed):
        raise ValueError("Give a number, such as 12 or 0.5.")
    return Decimal(typed.replace(",", "."))
