"""A stress profile as pieces in which the terms are linear in time, so that exposure and its inverse are closed forms.

That is exact for steps, and for a ramp of a linear relationship. Other ramps are cut finely, and most finely at the
start, where a power law bends most.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array, Integers, vector_math
from altplan.numerics.compiled import inlined
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms

_RAMP_PIECES = 96
_REMAINDER_SERIES = tuple(1 / math.factorial(n) for n in range(12, 1, -1))
"""Of (e^x − 1 − x) / x²."""


class Pieces(NamedTuple):
    """A piece runs from one knot to the next. The piece between two segments takes no time."""

    coefficients: Array
    """(case, term). An offset of the relationship is one more term, whose coefficient is 1."""
    spans: Array
    """(row, piece), until the row's stop."""
    knots: Array
    """(row, knot, term): the terms, less their `bends`, so that each piece has the right mean."""
    bends: Array
    """(row, knot, term): x″ · span² / 12."""
    firsts: Integers
    """(segment + 1,): the first knot of each segment, and the last of all."""


def pieces_of(lives: LifeModelBatch, terms: Terms, design: Design) -> Pieces:
    segments, fractions, widths, bending, firsts = _layout(design.ramping)
    ends = np.minimum(np.column_stack([design.starts[:, 1:], design.stop]), design.stop[:, None])
    lengths = np.maximum(ends - design.starts, 0).take(segments, axis=1)
    levels = design.levels.take(segments, axis=1)
    levels = levels + (lengths * fractions)[..., None] * design.rates.take(segments, axis=1)
    knots, coefficients = terms(levels), np.array(lives.coefficients[:, 0], dtype=float, order="C")
    if terms.has_offset:
        knots = np.concatenate([knots, terms.offset(levels)[..., None]], axis=-1)
        coefficients = np.column_stack([coefficients, np.ones(len(lives))])
    bends = np.zeros(knots.shape)
    if bending.any():
        rises = knots[:, 1:] - knots[:, :-1]
        bends[:, 1:-1] = bending[0] * rises[:, 1:] - bending[1] * rises[:, :-1]
    return Pieces(coefficients, lengths[:, :-1] * widths, knots - bends, bends, firsts)


@cache
def _layout(ramping: tuple[bool, ...]) -> tuple[Integers, Array, Array, Array, Integers]:
    """By knot, its segment and the share of that before it; by piece, its share of its segment; the weights that
    give the inner knots' bends from the rises after and before them; and `Pieces.firsts`."""
    parts = [np.linspace(0, 1, _RAMP_PIECES + 1 if ramps else 2) ** 2 for ramps in ramping]
    counts, fractions = [len(part) for part in parts], np.concatenate(parts)
    widths = np.maximum(np.diff(fractions), 0)
    # A ramp may start where its term has no bound, so the bend of the knot after the start is not known.
    inner = np.flatnonzero((fractions[:-2] > 0) & (widths[:-1] > 0) & (widths[1:] > 0))
    before, after, bending = widths[inner], widths[inner + 1], np.zeros((2, len(fractions) - 2, 1))
    bending[:, inner, 0] = (before**3 + after**3) / (6 * (before + after) ** 2) / np.array([after, before])
    firsts = np.minimum(np.cumsum([0, *counts]), len(fractions) - 1)
    return np.repeat(np.arange(len(parts)), counts), fractions, widths, bending, firsts


@inlined
def _moments(growth: float) -> tuple[float, float]:
    """∫ e^(growth·u) du and ∫ u e^(growth·u) du over (0, 1)."""
    if growth == 0:
        return 1.0, 0.5
    if abs(growth) < 0.25:
        remainder = vector_math.polynomial(_REMAINDER_SERIES, growth)
        mass = 1 + growth * remainder
        return mass, mass - remainder
    mass = math.expm1(growth) / growth
    return mass, mass + (1 - mass) / growth


EXPOSED, DOSE, GROWTH, WEIGHTED = 0, 1, 2, 3
"""The columns of a ledger, by knot: the age ∫ e^(−β·x) dt so far; the next piece's span times its first pace; the log
of the factor by which its pace grows; and from there on ∫ x e^(−β·x) dt so far, by term."""


@inlined
def accumulate(coefficients: Array, spans: Array, knots: Array, ledger: Array) -> None:
    """Fill the ledger of one case and row. Its first row has to hold no age."""
    width, last = len(coefficients), 0.0
    for term in range(width):
        last += coefficients[term] * knots[0, term]
    for piece in range(len(spans)):
        first, last = last, 0.0
        for term in range(width):
            last += coefficients[term] * knots[piece + 1, term]
        dose = growth = 0.0
        if spans[piece] > 0:
            dose, growth = vector_math.exp(min(max(-first, -200.0), 200.0)) * spans[piece], min(first - last, 40.0)
        mass, moment = _moments(growth)
        ledger[piece, DOSE], ledger[piece, GROWTH] = dose, growth
        ledger[piece + 1, EXPOSED] = ledger[piece, EXPOSED] + dose * mass
        for term in range(width):
            gained = mass * knots[piece, term] + moment * (knots[piece + 1, term] - knots[piece, term])
            ledger[piece + 1, WEIGHTED + term] = ledger[piece, WEIGHTED + term] + dose * gained


@inlined
def share_of_piece(age: float, exposed: float, dose: float, growth: float) -> float:
    """How much of a piece's span has passed when an age is reached."""
    share = (age - exposed) / dose
    if abs(growth) > 1e-12:
        share = math.log1p(max(growth * share, -1 + 1e-12)) / growth
    return min(share, 1.0)


@inlined
def centre_of_exposure(growth: float, share: float) -> float:
    """The mean place, weighted by exposure, within the first `share` of a piece."""
    mass, moment = _moments(growth * share)
    return share * moment / mass
