"""exp and log as branch-free arithmetic, which the compiler vectorizes where it cannot vectorize libm's."""

import math

import numpy as np

from altplan.numerics.compiled import inlined

# The Taylor series of e^x, economized with Chebyshev polynomials on |x| ≤ ln 2 / 2.
# fmt: off
_EXP_SERIES = (2.7640194893802356e-6, 2.4884474288452294e-5, 1.9841170236135905e-4, 1.388880171853215e-3,
               8.333333385695266e-3, 0.041666667040757055, 0.16666666666554325, 0.49999999999438166,
               1.0000000000000067, 1.0000000000000135)
# fmt: on
_ROUNDER = 1.5 * 2**52 + 1023
"""Adding this rounds to a whole number n, and leaves the exponent of 2^n in the lowest bits."""
_ATANH_SERIES = tuple(2 / n for n in range(19, 0, -2))
_LN2 = math.log(2)
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD


@inlined
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule, highest power first."""
    total = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@inlined
def exp(x: float) -> float:
    """e^x to 1e-13, saturating outside ±700."""
    x = x if x < 700.0 else 700.0
    x = x if x > -700.0 else -700.0
    rounded = x * (1 / _LN2) + _ROUNDER
    power = np.int64(np.float64(rounded).view(np.int64) << 52).view(np.float64)
    return polynomial(_EXP_SERIES, x - (rounded - _ROUNDER) * _LN2) * power


@inlined
def log(x: float) -> float:
    """ln x to 1e-15, for positive normal numbers."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (twos << 52)).view(np.float64)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return np.int32(twos) * _LN2 + ratio * polynomial(_ATANH_SERIES, ratio * ratio)


@inlined
def log_complement(p: float) -> float:
    """ln(1 − p), for p from 0 to 1. The second term restores what rounding 1 − p lost."""
    rounded = 1.0 - p
    return log(rounded) + ((1.0 - rounded) - p)
