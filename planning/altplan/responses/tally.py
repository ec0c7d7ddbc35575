"""Sums over simulated tests, which add up across tasks, and the Monte Carlo metrics that follow from them."""

import math
from collections.abc import Iterable

import numpy as np

from altplan.responses.simulation import Outcomes, Simulator
from altplan.rounds import Json

_BINS, _REACH = 60, 5.0


def tally(blocks: Iterable[Outcomes], spread: float) -> Json:
    """`spread` is the expected size of an error on the working scale; it sets the histogram's bins."""
    sums, counts = np.zeros(6), np.zeros(_BINS + 2, dtype=np.int64)
    for fitted, working_errors, errors, covered in blocks:
        squares = errors * errors
        sums += (len(fitted), fitted.sum(), covered.sum(), errors.sum(), squares.sum(), (squares * squares).sum())
        bins = np.clip((working_errors[fitted] / spread + _REACH) * (_BINS / 2 / _REACH) + 1, 0, _BINS + 1)
        counts += np.bincount(bins.astype(np.int64), minlength=len(counts))
    return {"sums": sums.tolist(), "counts": counts.tolist(), "spread": spread}


def added(first: Json | None, second: Json) -> Json:
    return second | {key: np.add(first[key], second[key]).tolist() for key in ("sums", "counts")} if first else second


def summarize(simulator: Simulator, tallied: Json) -> Json:
    """The metrics and the histogram. With under two fitted tests there is only the share that could not be fitted."""
    replicates, fitted, covered, total, squares, fourths = tallied["sums"]
    metrics: Json = {"replicates": round(replicates), **_share("unfit_share", replicates - fitted, replicates)}
    if fitted < 2:
        return {"metrics": metrics}
    bias, square, unit = total / fitted, squares / fitted, simulator.unit
    square_error = math.sqrt(max(fourths / fitted - square**2, 0) / (fitted - 1))
    metrics |= {
        "rmse": unit * math.sqrt(square),
        "rmse_standard_error": unit * square_error / (2 * math.sqrt(square)),
        "bias": unit * bias,
        "bias_standard_error": unit * math.sqrt(max(square - bias**2, 0) / (fitted - 1)),
        **_share("coverage", covered, fitted),
    }
    counts = tallied["counts"]
    natural = simulator.target.natural
    edges = natural(simulator.true_value + tallied["spread"] * np.linspace(-_REACH, _REACH, _BINS + 1))
    histogram = {"edges": edges.tolist(), "counts": counts[1:-1], "below": counts[0], "above": counts[-1]}
    return {"metrics": metrics, "true_value": float(natural(simulator.true_value)[0]), "histogram": histogram}


def _share(name: str, count: float, total: float) -> Json:
    share = count / total
    return {name: share, f"{name}_standard_error": math.sqrt(share * (1 - share) / total)}
