"""The information of one unit on a life model, in kernels: watched under a profile, or inspected at constant stress."""

import math

import numpy as np

from altplan.numerics import Array, Integers
from altplan.numerics.compiled import call, inlined, kernel
from altplan.numerics.quadrature import gauss_legendre
from altplan.responses.lifetime.distributions.base import DENSITY, SURVIVAL
from altplan.responses.lifetime.pieces import (
    DOSE,
    EXPOSED,
    GROWTH,
    WEIGHTED,
    accumulate,
    centre_of_exposure,
    share_of_piece,
)

_NODES, _WEIGHTS = gauss_legendre(6)
_REACH = 300.0
"""Of the log age."""
_ROUNDING = 1e-13
"""Log ages no further apart are the same."""
_NEGLIGIBLE = 28.0
"""The log of the factor by which a panel holds fewer failures than its segment, where the integral ends."""


@inlined
def _panel(slope: float, curvature: float) -> float:
    """The width in log age over which neither the log density nor the log of 1 / age² changes by much more than 3."""
    return 3 / math.sqrt(slope * slope + 5 * abs(curvature) + 3)


@kernel
def under_profile(
    address: int,
    coefficients: Array,
    spans: Array,
    knots: Array,
    bends: Array,
    firsts: Integers,
    spreads: Array,
    origins: Array,
    limits: Array,
    located: int,
    size: int,
) -> Array:
    """∫ f ∇ln f ∇ln fᵀ dt + S ∇ln S ∇ln Sᵀ, as (case, row, parameter, parameter).

    The arguments after the distribution's `address` are those of `Pieces`; the `spreads` by case; by case and row, the
    log ages at which the integral begins, and at which the row stops if time is left; and the numbers of coefficients
    and of all parameters. Up to its origin, a row has to keep its first levels. The survivors' term there is taken off,
    which leaves what is gained over a test that stops at the origin.

    Each segment is integrated over the log age, downwards, by Gauss's rule in panels. Their widths follow the density,
    and move continuously with the design, as finite differences need.
    """
    cases, rows = limits.shape
    information, ledger = np.zeros((cases, rows, size, size)), np.zeros((knots.shape[1], WEIGHTED + knots.shape[2]))
    out, score = np.empty(6), np.empty(located + 1)
    for case in range(cases):
        for row in range(rows):
            accumulate(coefficients[case], spans[row], knots[row], ledger)
            last, spread = min(math.log(ledger[-1, EXPOSED]), limits[case, row], _REACH), spreads[case]
            origin = max(origins[case, row], -_REACH)
            if last <= origin:
                continue
            if origin > -_REACH:
                call(address, (SURVIVAL, origin, spread, out))
                for i in range(located):
                    score[i] = -out[1] * knots[row, 0, i]
                score[located], mass = out[2], math.exp(out[0])
                for i in range(size):
                    for j in range(size):
                        information[case, row, i, j] = -mass * score[i] * score[j]
            segment, piece = len(firsts) - 1, len(ledger) - 2
            # The first pass takes the survivors, as a panel of one node at the last age.
            which, upper, lower, start, reference = SURVIVAL, last, last, last, 0.0
            while True:
                for node in range(len(_NODES) if which == DENSITY else 1):
                    w = upper - (upper - lower) * _NODES[node]
                    call(address, (which, w, spread, out))
                    age, mass, pull, paced = math.exp(w), math.exp(out[0]), -out[1], 0.0
                    if which == DENSITY:  # the density of the time is that of the log age, times pace / age
                        mass, pull, paced = mass * (upper - lower) * _WEIGHTS[node], pull + 1, 1.0
                    while piece > 0 and (ledger[piece, EXPOSED] >= age or ledger[piece, DOSE] == 0):
                        piece -= 1
                    exposed, growth = ledger[piece, EXPOSED], ledger[piece, GROWTH]
                    share = share_of_piece(age, exposed, ledger[piece, DOSE], growth)
                    centre, bow = centre_of_exposure(growth, share), 1 - 6 * share * (1 - share)
                    for i in range(located):
                        first, rise = knots[row, piece, i], knots[row, piece + 1, i] - knots[row, piece, i]
                        bend = (1 - share) * bends[row, piece, i] + share * bends[row, piece + 1, i]
                        recent = first + centre * rise
                        mean = recent + (ledger[piece, WEIGHTED + i] - exposed * recent) / age
                        score[i] = pull * mean - paced * (first + share * rise + bow * bend)
                    score[located] = out[2]
                    for i in range(size):
                        for j in range(size):
                            information[case, row, i, j] += mass * score[i] * score[j]
                if which == SURVIVAL:
                    which, reference = DENSITY, math.log(-math.expm1(out[0]))
                is_new, upper = not lower > start + _ROUNDING, lower
                while segment > 0 and not upper > start + _ROUNDING:
                    segment -= 1
                    start = max(math.log(ledger[firsts[segment], EXPOSED]), origin)
                if not (upper > start + _ROUNDING and reference > -700):
                    break
                call(address, (DENSITY, upper, spread, out))
                width = _panel(out[1], out[3])
                if is_new and out[1] > 0:  # a segment with few failures may be all that tells of a slope
                    reference = min(reference, out[0] + math.log(width))
                depth = max(reference - out[0] - math.log(width), 0.0)
                lower = max(upper - width * (1 + max(min(depth, _NEGLIGIBLE) - 3, 0.0) / 7), start)
                if not lower < upper or (depth > _NEGLIGIBLE and out[1] > 0):
                    lower = upper = start
                elif segment > 0 and firsts[segment + 1] - firsts[segment] > 2 and upper - start > 1e-5:
                    lower = max(lower, start + (upper - start) / 4)  # at first, a ramp adds little to an earlier age
    return information


@kernel
def at_readouts(address: int, log_times: Array, locations: Array, spreads: Array) -> Array:
    """Σ ∇p ∇pᵀ / p over the outcomes at constant stress, in the form of `Distribution.continuous_information`.

    `log_times` are (row, readout), and `locations` and `spreads` (case, row).
    """
    cases, rows = locations.shape
    standard, out = np.empty((4, cases, rows)), np.empty(6)
    for case in range(cases):
        for row in range(rows):
            before = before_w = before_s = first = second = third = 0.0
            for readout in range(log_times.shape[1]):
                if readout and log_times[row, readout] == log_times[row, readout - 1]:
                    continue
                w = min(max(log_times[row, readout] - locations[case, row], -_REACH), _REACH)
                call(address, (SURVIVAL, w, spreads[case, row], out))
                failing = -math.expm1(out[0] - before)
                if failing > 1e-200 and out[0] > -700:
                    weight, by_w, by_s = math.exp(out[0]) / failing, out[1] - before_w, out[2] - before_s
                    first += weight * by_w * by_w
                    second -= weight * by_w * by_s
                    third += weight * by_s * by_s
                before, before_w, before_s = out[0], out[1], out[2]
            standard[0, case, row], standard[1, case, row] = -math.expm1(before), first
            standard[2, case, row], standard[3, case, row] = second, third
    return standard
