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
    return f"{figure(100 * share, digits if share < 0.99 else max(digits, 4))}%"


def tidy(value: SupportsFloat) -> float:
    """Without the last digits, which hold only rounding error."""
    return float(f"{float(value):.13g}")
