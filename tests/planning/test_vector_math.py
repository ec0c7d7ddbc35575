"""The vectorized exp and log against numpy's, compiled as the kernels compile them."""

import numba
import numpy as np
import pytest

from altplan.numerics import vector_math
from altplan.numerics.compiled import _FAST

RANDOM = np.random.default_rng(1)
SHARES = np.concatenate([RANDOM.random(50_000), np.geomspace(1e-300, 0.5, 5000), 1 - np.geomspace(2**-53, 0.5, 5000)])


def applied(function, values):
    @numba.njit(fastmath=_FAST, error_model="numpy")
    def loop(values):
        out = np.empty(len(values))
        for i in range(len(values)):
            out[i] = function(values[i])
        return out

    return loop(values)


@pytest.mark.parametrize(
    ("function", "reference", "values", "tolerance"),
    [
        (vector_math.exp, np.exp, np.append(np.linspace(-700, 700, 50_001), np.linspace(-2, 2, 50_001)), 1e-13),
        (vector_math.log, np.log, np.append(SHARES, np.geomspace(1e-300, 1e300, 5000)), 1e-15),
        (vector_math.log_complement, lambda p: np.log1p(-p), SHARES, 1e-15),
    ],
    ids=["exp", "log", "log_complement"],
)
def test_it_is_as_precise_as_it_says(function, reference, values, tolerance):
    np.testing.assert_allclose(applied(function, values), reference(values), rtol=tolerance)


def test_exp_saturates():
    found = applied(vector_math.exp, np.array([-np.inf, -1e9, 1e9, np.inf]))
    np.testing.assert_allclose(found, np.exp([-700, -700, 700, 700]), rtol=1e-13)
