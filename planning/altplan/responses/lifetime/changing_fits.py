"""Fits of simulated tests under steps and ramps.

A profile is cut into pieces, within which the terms are linear in time. A unit's age is the dose of the whole pieces
behind it, which all units share, and that of a part of one more.
"""

import math
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array, Integers, vector_math
from altplan.numerics.compiled import lean_kernel
from altplan.numerics.quadrature import gauss_legendre
from altplan.responses.lifetime.climb import MAX_EVALUATIONS, Climb, advance, restart
from altplan.responses.lifetime.group_terms import GroupTerms, tabulate
from altplan.responses.lifetime.histories import Histories


class Moments(NamedTuple):
    """Times, each as a piece and the time elapsed in it."""

    piece: Integers
    elapsed: Array


class Courses(NamedTuple):
    """By group, term and piece. The relationship's offset is one more term, whose coefficient is 1."""

    firsts: Array
    rates: Array
    fixed: Moments
    """By group: its marks, and then the end of each piece."""


class _Doses(NamedTuple):
    """Columns are a group's timed failures and its `fixed` moments. Each has a part of a piece, with a few nodes."""

    nodes: Array
    piece: Integers
    spans: Array
    """For each node: (group, column)."""
    x: Array
    """By group, node, term and column."""
    at_failures: Array
    """The sum of the terms."""
    doses: Array
    """By node and column."""
    sums: Array
    """Of dose times term, by term and column. The first term is 1, so its sum is the age."""
    behind: Array
    pulls: Array
    """By column, the derivative of the log-likelihood by its own dose."""
    gap: Array


@lean_kernel
def place_ages(behind: Array, paces: Array, ages: Array, pieces: Integers, elapsed: Array) -> None:
    """Write the piece in which each age is reached, and after how long at the pace with which it starts.

    `behind` are the ages at which the pieces start. Counting them vectorizes, and so is faster than a bisection.
    """
    for unit in range(len(ages)):
        begun, age = 0, ages[unit]
        for piece in range(len(behind)):
            begun += behind[piece] < age
        last = np.uint64(max(begun - 1, 0))
        pieces[unit], elapsed[unit] = last, (age - behind[last]) / paces[last]


def fit_changing(
    climb: Climb, courses: Courses, terms: GroupTerms, histories: Histories, failures: Moments, s: float
) -> None:
    """Fit every replicate, into `climb`. `s` is the spread, if that is known."""
    groups, width, pieces = courses.firsts.shape
    nodes = np.array(gauss_legendre(2 if courses.rates.any() else 1)[0])  # such rules have equal weights
    columns = len(terms.ages) + pieces
    shapes = (groups, columns), (groups, len(nodes), width, columns), width, (len(nodes), columns), (width, columns)
    room = map(np.zeros, (*shapes, pieces + 1, columns, width))
    _fit(climb, courses, terms, histories, failures, s, _Doses(nodes, np.zeros(shapes[0], dtype=np.int64), *room))


@lean_kernel
def _fit(
    climb: Climb, courses: Courses, terms: GroupTerms, histories: Histories, failures: Moments, s: float, own: _Doses
) -> None:
    for replicate in range(len(climb.found)):
        restart(climb)
        best, width = -math.inf, climb.located
        for _ in range(MAX_EVALUATIONS if _lay_out(courses, histories, failures, replicate, own) else 0):
            total, s = 0.0, climb.point[width] if len(climb.point) > width else s
            for i in range(width):
                total -= climb.point[i] * own.at_failures[i]
                climb.gradient[i] -= own.at_failures[i]
            for group in range(len(courses.firsts)):
                moments = histories.timed[replicate, group] + len(terms.bends)
                _expose(climb, own, group, moments, terms.ages)
                tabulate(terms, histories, replicate, group, s)
                total += _add_group(climb, own, terms, group, moments, histories.removals)
            best = advance(climb, replicate, total, best)
            if math.isnan(best):
                break


@lean_kernel
def _lay_out(courses: Courses, histories: Histories, failures: Moments, replicate: int, own: _Doses) -> bool:
    """Place the nodes of a replicate, and say whether it has any failure."""
    (groups, width, _), fixed, failed = courses.firsts.shape, courses.fixed, 0
    for i in range(width):
        own.at_failures[i] = 0.0
    for group in range(groups):
        first, timed = histories.first[replicate, group], histories.timed[replicate, group]
        failed += histories.by_mode[replicate, group, 0]
        for column in range(timed):
            own.piece[group, column] = failures.piece[first + column]
            own.spans[group, column] = failures.elapsed[first + column]
        for moment in range(fixed.piece.shape[1]):
            own.piece[group, timed + moment] = fixed.piece[group, moment]
            own.spans[group, timed + moment] = fixed.elapsed[group, moment]
        for i in range(width):
            total = 0.0
            for node in range(len(own.nodes)):
                for column in range(timed + fixed.piece.shape[1]):
                    piece = np.uint64(own.piece[group, column])
                    start, rise = (
                        courses.firsts[group, i, piece],
                        courses.rates[group, i, piece] * own.spans[group, column],
                    )
                    own.x[group, node, i, column] = start + rise * own.nodes[node]
                    total += start + rise if column < timed else 0.0
            own.at_failures[i] += total / len(own.nodes)
    return failed > 0


@lean_kernel
def _expose(climb: Climb, own: _Doses, group: int, moments: int, ages: Array) -> None:
    """The log `ages` of the first `moments` columns, and their `sums`."""
    doses, sums, width, pieces = own.doses, own.sums, climb.located, len(own.behind) - 1
    columns, weight = moments + pieces, 1.0 / len(own.nodes)
    for node in range(len(own.nodes)):
        for column in range(columns):
            doses[node, column] = own.x[group, node, width, column]
        for i in range(width):
            coefficient = climb.point[i]
            for column in range(columns):
                doses[node, column] += coefficient * own.x[group, node, i, column]
        for column in range(columns):
            location = doses[node, column] if doses[node, column] > -300.0 else -300.0
            doses[node, column] = weight * own.spans[group, column] * vector_math.exp(-location)
    for i in range(width):
        for column in range(columns):
            sums[i, column] = 1e-290 if i == 0 else 0.0
        for node in range(len(own.nodes)):
            for column in range(columns):
                sums[i, column] += doses[node, column] * own.x[group, node, i, column]
        total = 0.0
        for piece in range(pieces):
            own.behind[piece] = total
            total += sums[i, np.uint64(moments + piece)]
        for column in range(moments):
            sums[i, column] += own.behind[np.uint64(own.piece[group, column])]
    for column in range(moments):
        ages[column] = vector_math.log(sums[0, column])


@lean_kernel
def _add_group(climb: Climb, own: _Doses, terms: GroupTerms, group: int, moments: int, removals: int) -> float:
    """Add a group's derivatives to `climb`, and return its value.

    The gradient of a log age is minus the mean of the terms, weighted by dose, and its hessian their covariance.
    """
    table, means, pulls, gap, width, size = terms.table, own.sums, own.pulls, own.gap, climb.located, len(climb.point)
    pieces, timed, value, d_s, d_ss = len(own.behind) - 1, moments - len(terms.bends), 0.0, 0.0, 0.0
    for column in range(timed):  # from the density of the log age to that of time
        value -= terms.ages[column]
        table[1, column] -= 1.0
    for column in range(moments):
        value, d_s, d_ss = value + table[0, column], d_s + table[2, column], d_ss + table[5, column]
    for column in range(moments):
        pulls[column] = 1.0 / means[0, column]
    for i in range(width):
        for column in range(moments):
            means[i, column] *= pulls[column]
    for piece in range(pieces):
        own.behind[piece] = 0.0
    for column in range(moments):
        pulls[column] *= table[1, column]
        own.behind[np.uint64(own.piece[group, column])] += pulls[column]
    later = 0.0
    for piece in range(pieces - 1, -1, -1):
        pulls[np.uint64(moments + piece)] = later
        later += own.behind[np.uint64(piece)]
    for i in range(width):
        slope = mixed = 0.0
        for column in range(moments):
            slope, mixed = slope + table[1, column] * means[i, column], mixed + table[4, column] * means[i, column]
        climb.gradient[i] -= slope
        if size > width:
            climb.information[width, i] += mixed
        for j in range(i + 1):
            entry = 0.0
            for column in range(moments):
                entry += (table[3, column] - table[1, column]) * means[i, column] * means[j, column]
            for node in range(len(own.nodes)):
                x = own.x[group, node]
                for column in range(moments + pieces):
                    entry += pulls[column] * own.doses[node, column] * x[i, column] * x[j, column]
            climb.information[i, j] -= entry
    if size > width:
        climb.gradient[width] += d_s
        climb.information[width, width] -= d_ss
    for mark in range(removals, len(terms.bends)):
        for i in range(size if terms.bends[mark] else 0):
            gap[i] = -terms.slopes[1, mark] * means[i, timed + mark] if i < width else terms.slopes[2, mark]
            if mark > removals:
                last = mark - 1
                gap[i] -= -terms.slopes[1, last] * means[i, timed + last] if i < width else terms.slopes[2, last]
            for j in range(i + 1):
                climb.information[i, j] += terms.bends[mark] * gap[i] * gap[j]
    return value
