"""Numbers as they are written in a sentence."""

import math
from typing import SupportsFloat


def figure(value: float, digits: int = 3) -> str:
    """Rounded, with an exponent only where digits would be hard to count."""
    if value == 0 or not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(share: float, digits: int = 2) -> str:
    """A share under a million millionth is rounding error, and is written as 0."""
    if abs(share) < 1e-12:
        return "0%"
    return f"{figure(100 * share, digits if share < 0.99 else max(digits, 4))}%"


def apart_from(value: float, bound: float, digits: int = 2) -> str:
    """With as many digits as it takes not to read as the bound that it is said to miss."""
    while digits < 15 and figure(value, digits) == figure(bound, digits):
        digits += 1
    return figure(value, digits)


def counted(count: int, noun: str) -> str:
    """Such as `1 row` and `2,000 rows`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def tidy(value: SupportsFloat) -> float:
    """Without the last digits, which hold only rounding error."""
    return float(f"{float(value):.13g}")
