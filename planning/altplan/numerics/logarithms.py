"""Sums of numbers that are held as logarithms."""

import numpy as np

from altplan.numerics import Array


def log_sum(logs: Array, axis: int) -> Array:
    """ln Σ e^x along an axis. On the small arrays of a search, SciPy's `logsumexp` takes ten times as long."""
    largest = logs.max(axis=axis, keepdims=True)
    shift = np.where(np.isfinite(largest), largest, 0.0)
    with np.errstate(divide="ignore", over="ignore"):
        return np.log(np.exp(logs - shift).sum(axis=axis)) + shift.squeeze(axis)
