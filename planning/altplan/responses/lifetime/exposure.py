"""Cumulative exposure: under a changing stress, the age of a unit is ∫ dt / scale(stress(t)).

Designs here are flat, lives have one mode, and their spread does not move with stress.
"""

import math
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array
from altplan.numerics.compiled import inlined, kernel
from altplan.numerics.quadrature import gauss_legendre
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.stress.profiles import NEVER, Design
from altplan.stress.terms import Terms

_RAMP_NODES = 16
_RAMP_PIECES = 192


class Course(NamedTuple):
    """By case, row and log age: when that age is reached, the terms then, and their mean so far, by exposure."""

    times: Array
    terms: Array
    mean_terms: Array


def _segment_ends(design: Design) -> Array:
    return np.column_stack([design.starts[:, 1:], np.full(len(design), NEVER)])


def _ramping(design: Design) -> list[bool]:
    """By segment."""
    return [bool(rates.any()) for rates in design.rates.swapaxes(0, 1)]


def history(terms: Terms, design: Design, times: Array) -> tuple[Array, Array]:
    """Spans of time, and the terms during each, that add up to each row's history until each of its times.

    The axes are row, time, span and term. Any offset of the relationship is in the spans, as a faster clock.
    """
    spans = np.minimum(times[..., None], _segment_ends(design)[:, None]) - design.starts[:, None]
    spans, all_spans, all_levels = np.maximum(spans, 0), [], []
    for segment, ramps in enumerate(_ramping(design)):
        nodes, weights = gauss_legendre(_RAMP_NODES if ramps else 1)
        span = spans[..., segment, None]
        rise = (span * nodes)[..., None] * design.rates[:, None, None, segment]
        all_spans.append(span * weights)
        all_levels.append(design.levels[:, None, None, segment] + rise)
    levels = np.concatenate(all_levels, axis=2)
    return np.concatenate(all_spans, axis=2) * np.exp(-terms.offset(levels)), terms(levels)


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
    parts = np.log(np.maximum(spans, 1e-300)) - np.einsum("kt,nrqt->knrq", lives.coefficients[:, 0], during)
    largest = parts.max(axis=-1, keepdims=True)
    weights = np.exp(parts - largest)
    total = weights.sum(axis=-1, keepdims=True)
    return (largest + np.log(total))[..., 0], np.einsum("knrq,nrqt->knrt", weights / total, during)


def trace(lives: LifeModelBatch, terms: Terms, design: Design, log_ages: Array) -> Course:
    """The inverse of `ages`.

    A ramp is cut into pieces within which the terms are taken as linear in time, which is exact for a linear
    relationship. The pieces are shortest at the start, where a power law bends most.
    """
    ends = _segment_ends(design)
    spans, firsts, lasts = [], [], []
    for segment, ramps in enumerate(_ramping(design)):
        knots = np.linspace(0, 1, _RAMP_PIECES + 1) ** 2 if ramps else np.array([0.0, 1.0])
        length = np.minimum(ends[:, segment], design.stop) - design.starts[:, segment]
        elapsed = np.maximum(length, 0)[:, None] * knots
        levels = design.levels[:, None, segment] + elapsed[..., None] * design.rates[:, None, segment]
        at_knots = terms(levels)
        if terms.has_offset:  # it is one more term, whose coefficient is 1
            at_knots = np.concatenate([at_knots, terms.offset(levels)[..., None]], axis=-1)
        spans.append(np.diff(elapsed))
        firsts.append(at_knots[:, :-1])
        lasts.append(at_knots[:, 1:])
    pieces = (np.concatenate(part, axis=1) for part in (spans, firsts, lasts))
    coefficients = np.ones((len(lives), at_knots.shape[-1]))
    coefficients[:, : len(terms)] = lives.coefficients[:, 0]
    times, now, mean = _trace(coefficients, *pieces, np.array(log_ages, order="C"))
    return Course(times, now[..., : len(terms)], mean[..., : len(terms)])


@inlined
def _moments(growth: float) -> tuple[float, float]:
    """∫ e^(growth·u) du and ∫ u e^(growth·u) du over (0, 1)."""
    if abs(growth) < 1e-4:
        return 1 + growth / 2 + growth**2 / 6, 0.5 + growth / 3 + growth**2 / 8
    mass = math.expm1(growth) / growth
    return mass, mass + (1 - mass) / growth


@kernel
def _trace(
    coefficients: Array, spans: Array, firsts: Array, lasts: Array, log_ages: Array
) -> tuple[Array, Array, Array]:
    """Solve ∫₀ᵗ e^(−β·x(u)) du = e^w for t, where x is linear within each piece; also x(t), and its weighted mean.

    `coefficients` β are (case, term); `spans` (row, piece); `firsts` and `lasts`, the terms at each piece's ends,
    (row, piece, term); `log_ages` w (case, row, n).
    """
    cases, rows, count = log_ages.shape
    pieces, width = firsts.shape[1:]
    times, now, mean = (
        np.empty((cases, rows, count)),
        np.empty((cases, rows, count, width)),
        np.empty((cases, rows, count, width)),
    )
    begun, exposed, weighted = np.zeros(pieces + 1), np.zeros(pieces + 1), np.zeros((pieces + 1, width))
    paces, growths = np.empty(pieces), np.empty(pieces)
    for case in range(cases):
        for row in range(rows):
            final = 0
            for piece in range(pieces):
                first = last = 0.0
                for term in range(width):
                    first += coefficients[case, term] * firsts[row, piece, term]
                    last += coefficients[case, term] * lasts[row, piece, term]
                paces[piece] = math.exp(min(max(-first, -200.0), 200.0))
                growths[piece] = min(first - last, 40.0)
                mass, moment = _moments(growths[piece])
                dose = paces[piece] * spans[row, piece]
                begun[piece + 1], exposed[piece + 1] = begun[piece] + spans[row, piece], exposed[piece] + dose * mass
                for term in range(width):
                    rise = lasts[row, piece, term] - firsts[row, piece, term]
                    weighted[piece + 1, term] = weighted[piece, term] + dose * (
                        mass * firsts[row, piece, term] + moment * rise
                    )
                if spans[row, piece] > 0:
                    final = piece
            for index in range(count):
                age = math.exp(min(max(log_ages[case, row, index], -600.0), 600.0))
                piece = min(max(int(np.searchsorted(exposed, age)) - 1, 0), final)
                dose, growth = paces[piece] * spans[row, piece], growths[piece]
                part = (age - exposed[piece]) / dose
                if abs(growth) > 1e-12:
                    part = math.log1p(max(growth * part, -1 + 1e-12)) / growth
                part = min(part, 1.0)
                times[case, row, index] = begun[piece] + part * spans[row, piece]
                mass, moment = _moments(growth * part)
                for term in range(width):
                    rise = part * (lasts[row, piece, term] - firsts[row, piece, term])
                    now[case, row, index, term] = firsts[row, piece, term] + rise
                    recent = firsts[row, piece, term] + rise * moment / mass
                    mean[case, row, index, term] = recent + (weighted[piece, term] - exposed[piece] * recent) / age
    return times, now, mean
