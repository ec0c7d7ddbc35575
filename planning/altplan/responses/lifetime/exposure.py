"""Cumulative exposure: under a changing stress, the age of a unit is ∫ dt / scale(stress(t)).

Designs here are flat, lives have one mode, and their spread does not move with stress. See methods.md, equation 3.
"""

import math
from functools import cache

import numpy as np

from altplan.numerics import Array, Integers
from altplan.numerics.compiled import kernel
from altplan.numerics.quadrature import gauss_legendre
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.pieces import DOSE, EXPOSED, GROWTH, WEIGHTED, accumulate, pieces_of, share_of_piece
from altplan.stress.profiles import NEVER, Design
from altplan.stress.terms import Terms

_RAMP_NODES = 16


def _segment_ends(design: Design) -> Array:
    return np.column_stack([design.starts[:, 1:], np.full(len(design), NEVER)])


@cache
def _rule(ramping: tuple[bool, ...]) -> tuple[Integers, Array, Array]:
    """The segment of each span, and its node and weight within that."""
    nodes, weights = zip(*(gauss_legendre(_RAMP_NODES if ramps else 1) for ramps in ramping), strict=True)
    segments = np.repeat(np.arange(len(ramping)), [len(each) for each in nodes])
    return segments, np.concatenate(nodes), np.concatenate(weights)


def history(terms: Terms, design: Design, times: Array) -> tuple[Array, Array]:
    """Spans of time, and the terms during each, that add up to each row's history until each of its times.

    The axes are row, time, span and term. Any offset of the relationship is in the spans, as a faster clock.
    """
    spans = np.minimum(times[..., None], _segment_ends(design)[:, None]) - design.starts[:, None]
    segments, nodes, weights = _rule(design.ramping)
    spans = np.maximum(spans, 0).take(segments, axis=-1)
    rises = (spans * nodes)[..., None] * design.rates.take(segments, axis=1)[:, None]
    levels = design.levels.take(segments, axis=1)[:, None] + rises
    return spans * weights * (np.exp(-terms.offset(levels)) if terms.has_offset else 1.0), terms(levels)


def levels_at(design: Design, times: Array) -> Array:
    """The stresses just before each of each row's times."""
    segment = np.maximum((design.starts[:, None] < times[..., None]).sum(axis=-1) - 1, 0)
    rows = np.arange(len(design))[:, None]
    return (
        design.levels[rows, segment] + design.rates[rows, segment] * (times - design.starts[rows, segment])[..., None]
    )


def ages(lives: LifeModelBatch, terms: Terms, design: Design, times: Array) -> tuple[Array, Array]:
    """The log age by case, row and time; and the mean of the terms so far, weighted by exposure."""
    spans, during = history(terms, design, times)
    coefficients = np.array(lives.coefficients[:, 0], dtype=float, order="C")
    return _ages(coefficients, np.ascontiguousarray(spans), np.ascontiguousarray(during))


def trace(lives: LifeModelBatch, terms: Terms, design: Design, log_ages: Array) -> Array:
    """The inverse of `ages`: by case, row and log age, when that age is reached."""
    coefficients, spans, knots, _, _ = pieces_of(lives, terms, design)
    return _times(coefficients, spans, knots, np.array(log_ages, order="C"))


@kernel
def _ages(coefficients: Array, spans: Array, during: Array) -> tuple[Array, Array]:
    """ln Σ span · e^(−β·x), and the mean of x by those weights, for `coefficients` β (case, term) and a `history`."""
    rows, times, count, width = during.shape
    log_ages, means = np.empty((len(coefficients), rows, times)), np.zeros((len(coefficients), rows, times, width))
    log_paces = np.empty(count)
    for case in range(len(coefficients)):
        for row in range(rows):
            for time in range(times):
                fastest, total = -math.inf, 0.0
                for span in range(count):
                    log_paces[span] = 0.0
                    for term in range(width):
                        log_paces[span] -= coefficients[case, term] * during[row, time, span, term]
                    if span == 0 or spans[row, time, span] > 0:
                        fastest = max(fastest, log_paces[span])
                for span in range(count):
                    if span == 0 or spans[row, time, span] > 0:
                        weight = max(spans[row, time, span], 1e-300) * math.exp(log_paces[span] - fastest)
                        total += weight
                        for term in range(width):
                            means[case, row, time, term] += weight * during[row, time, span, term]
                log_ages[case, row, time] = fastest + math.log(total)
                for term in range(width):
                    means[case, row, time, term] /= total
    return log_ages, means


@kernel
def _times(coefficients: Array, spans: Array, knots: Array, log_ages: Array) -> Array:
    """Solve ∫₀ᵗ e^(−β·x(u)) du = e^w for t, given `Pieces` and the `log_ages` w (case, row, n)."""
    cases, rows, count = log_ages.shape
    times, begun = np.empty(log_ages.shape), np.zeros(knots.shape[1])
    ledger = np.zeros((knots.shape[1], WEIGHTED + knots.shape[2]))
    for row in range(rows):
        final = 0
        for piece in range(spans.shape[1]):
            begun[piece + 1] = begun[piece] + spans[row, piece]
            if spans[row, piece] > 0:
                final = piece
        for case in range(cases):
            accumulate(coefficients[case], spans[row], knots[row], ledger)
            for index in range(count):
                age = math.exp(min(max(log_ages[case, row, index], -600.0), 600.0))
                piece, latest = 0, final
                while piece < latest:
                    middle = (piece + latest + 1) // 2
                    piece, latest = (middle, latest) if ledger[middle, EXPOSED] < age else (piece, middle - 1)
                share = share_of_piece(age, ledger[piece, EXPOSED], ledger[piece, DOSE], ledger[piece, GROWTH])
                times[case, row, index] = begun[piece] + share * spans[row, piece]
    return times
