"""Fits of simulated tests at constant stress, where a group's likelihood depends on only its location and spread."""

import math
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array
from altplan.numerics.compiled import lean_kernel
from altplan.numerics.matrices import SINGULAR, factor
from altplan.responses.lifetime.climb import MAX_EVALUATIONS, Climb, advance, restart
from altplan.responses.lifetime.group_terms import GroupTerms, tabulate
from altplan.responses.lifetime.histories import Histories
from altplan.responses.lifetime.models import LifeModelBatch


class Groups(NamedTuple):
    """The last two are room for the derivatives of a group's log ages by the parameters."""

    x: Array
    """The terms: (group, term)."""
    by_s: Array
    """The gradient of the spread: (group, parameter)."""
    known_s: Array
    """The part of each group's spread that is not estimated."""
    log_marks: Array
    """Less the relationship's offset, as are the log times of the failures: (group, mark)."""
    by_w: Array
    curvature: Array

    @classmethod
    def of(cls, form: LifeModelBatch, x: Array, log_marks: Array) -> "Groups":
        size, estimated = form.size, form.estimated
        by_s = np.hstack([np.zeros((len(x), size - estimated)), x[:, :estimated]])
        known_s = x[:, estimated:] @ form.spread[0, estimated:]
        return cls(x, by_s, known_s, log_marks, np.zeros(size), np.zeros((size, size)))


def fit_steady(climb: Climb, groups: Groups, terms: GroupTerms, histories: Histories, log_times: Array) -> None:
    """Fit every replicate, into `climb`."""
    modes = histories.by_mode.shape[2]
    _fit(climb, groups, terms, histories, log_times, np.zeros((modes + 2, len(climb.point))) if modes > 1 else None)


@lean_kernel
def _fit(
    climb: Climb, groups: Groups, terms: GroupTerms, histories: Histories, log_times: Array, room: Array | None
) -> None:
    """Without `room` for competing modes, their code is not compiled."""
    x, by_s, by_w, point, table = groups.x, groups.by_s, groups.by_w, climb.point, terms.table
    size, marks = len(point), groups.log_marks.shape[1]
    for replicate in range(len(climb.found)):
        restart(climb)
        best = -math.inf
        for _ in range(MAX_EVALUATIONS if _failures_span(x, histories, replicate, climb.lower) else 0):
            total = 0.0
            for group in range(len(x)):
                s, shift = groups.known_s[group], 0.0
                for i in range(climb.located, size):
                    s += point[i] * by_s[group, i]
                if room is None:
                    for i in range(x.shape[1]):
                        shift, by_w[i] = shift - point[i] * x[group, i], -x[group, i]
                else:
                    shift, causes = _competing(climb, groups, group, s, histories.by_mode[replicate, group], room)
                    total += causes
                first, timed = np.uint64(histories.first[replicate, group]), histories.timed[replicate, group]
                for unit in range(timed):
                    terms.ages[unit] = log_times[first + np.uint64(unit)] + shift
                for mark in range(marks):
                    terms.ages[timed + mark] = groups.log_marks[group, mark] + shift
                tabulate(terms, histories, replicate, group, min(max(s, -30.0), 30.0))
                value = d_w = d_s = d_ww = d_ws = d_ss = 0.0
                for column in range(timed + marks):
                    value, d_w, d_s = value + table[0, column], d_w + table[1, column], d_s + table[2, column]
                    d_ww, d_ws, d_ss = d_ww + table[3, column], d_ws + table[4, column], d_ss + table[5, column]
                w_before = s_before = 0.0
                for mark in range(histories.removals, marks):
                    bend, w_here, s_here = terms.bends[mark], terms.slopes[1, mark], terms.slopes[2, mark]
                    if bend:
                        along, across = w_here - w_before, s_here - s_before
                        d_ww, d_ws = d_ww - bend * along * along, d_ws - bend * along * across
                        d_ss -= bend * across * across
                    w_before, s_before = w_here, s_here
                total += value if abs(s) <= 30 else -math.inf
                for i in range(size):
                    climb.gradient[i] += d_w * by_w[i] + d_s * by_s[group, i]
                    with_w, with_s = d_ww * by_w[i] + d_ws * by_s[group, i], d_ws * by_w[i] + d_ss * by_s[group, i]
                    for j in range(i + 1):
                        climb.information[i, j] -= with_w * by_w[j] + with_s * by_s[group, j]
                        if room is not None:
                            climb.information[i, j] -= d_w * groups.curvature[i, j]
            best = advance(climb, replicate, total, best)
            if math.isnan(best):
                break


@lean_kernel
def _failures_span(x: Array, histories: Histories, replicate: int, gram: Array) -> bool:
    """Whether each mode has failures at enough settings to fix its coefficients."""
    for mode in range(histories.by_mode.shape[2]):
        for i in range(x.shape[1]):
            for j in range(i + 1):
                entry = 0.0
                for group in range(len(x)):
                    entry += x[group, i] * x[group, j] * (histories.by_mode[replicate, group, mode] > 0)
                gram[i, j] = entry
        if not factor(gram, x.shape[1], SINGULAR):
            return False
    return True


@lean_kernel
def _competing(climb: Climb, groups: Groups, group: int, s: float, counts: Array, room: Array) -> tuple[float, float]:
    """Minus the log scale of the first failure, and the log chance of the `counts` of its causes.

    With u = −ln(scale) / sigma for each mode, they are sigma · ln Σ e^u and Σ count · (u − ln Σ e^u). The derivatives
    of the first go to `groups`, and those of the second to `climb`.
    """
    x, by_s, modes, size, sigma = groups.x[group], groups.by_s[group], len(counts), len(climb.point), math.exp(s)
    logits, shares, largest = room[modes], room[modes + 1], -math.inf
    for mode in range(modes):
        logit = 0.0
        for i in range(len(x)):
            logit -= climb.point[mode * len(x) + i] * x[i] / sigma
        for i in range(size):
            room[mode, i] = -logit * by_s[i]
        for i in range(len(x)):
            room[mode, mode * len(x) + i] = -x[i] / sigma
        logits[mode], largest = logit, max(largest, logit)
    whole = mean_logit = failures = counted = 0.0
    for mode in range(modes):
        shares[mode] = math.exp(logits[mode] - largest)
        whole, mean_logit = whole + shares[mode], mean_logit + shares[mode] * logits[mode]
        failures, counted = failures + counts[mode], counted + counts[mode] * logits[mode]
    total, mean_logit = largest + math.log(whole), mean_logit / whole
    for i in range(size):
        mean = 0.0
        for mode in range(modes):
            mean += shares[mode] * room[mode, i] / whole
        groups.by_w[i] = sigma * (mean + total * by_s[i])
        for mode in range(modes):
            room[mode, i] -= mean
            climb.gradient[i] += counts[mode] * room[mode, i]
        for j in range(i + 1):
            covariance, mixed, both = 0.0, 0.0, by_s[i] * by_s[j]
            for mode in range(modes):
                covariance += shares[mode] * room[mode, i] * room[mode, j] / whole
                mixed += counts[mode] * (room[mode, i] * by_s[j] + room[mode, j] * by_s[i])
            climb.information[i, j] += failures * covariance + mixed + (counted - failures * mean_logit) * both
            groups.curvature[i, j] = sigma * (covariance + (total - mean_logit) * both)
    return sigma * total, counted - failures * total
