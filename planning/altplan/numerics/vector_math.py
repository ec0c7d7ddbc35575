"""exp and log as branch-free arithmetic, which the compiler vectorizes where it cannot vectorize libm's."""

import math

import numpy as np

from altplan.numerics.compiled import inlined

_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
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
    twos = np.floor(x * (1 / _LN2) + 0.5)
    power = np.int64((np.int64(np.int32(twos)) + 1023) << 52).view(np.float64)
    return polynomial(_EXP_SERIES, x - twos * _LN2) * power


@inlined
def log(x: float) -> float:
    """ln x to 1e-15, for positive normal numbers."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _SQRT_HALF_BITS) >> 52
    mantissa = np.int64(bits - (twos << 52)).view(np.float64)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return np.int32(twos) * _LN2 + ratio * polynomial(_ATANH_SERIES, ratio * ratio)


@inlined
def log1p(x: float) -> float:
    """ln(1 + x); the second term restores what rounding 1 + x lost."""
    rounded = 1.0 + x
    return log(rounded) + (x - (rounded - 1.0)) / rounded
