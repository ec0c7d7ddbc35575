"""The terms of the log-likelihood of one group of a simulated test, by the log ages of its failures and marks."""

import math
from typing import NamedTuple

import numpy as np

from altplan.numerics import Array
from altplan.numerics.compiled import call, lean_kernel
from altplan.responses.lifetime.distributions.base import SURVIVAL, Distribution
from altplan.responses.lifetime.histories import Histories


class GroupTerms(NamedTuple):
    """Columns are a group's timed failures, and then its marks."""

    densities: int
    tails: int
    ages: Array
    table: Array
    """Each column's part in the log-likelihood, and in its derivatives by w, s, ww, ws and ss."""
    slopes: Array
    """The derivatives of ln S, in the rows of `table`, by mark."""
    bends: Array
    """By mark. With d = ln S there less ln S at the inspection before, the information has bend · ∇d ∇dᵀ besides."""
    out: Array

    @classmethod
    def of(cls, distribution: Distribution, units: int, marks: int) -> "GroupTerms":
        assert distribution.densities is not None
        columns = units + marks
        addresses = distribution.densities.address, distribution.terms.address
        table, slopes = np.zeros((6, columns)), np.zeros((6, marks))
        return cls(*addresses, np.zeros(columns), table, slopes, np.zeros(marks), np.zeros(6))


@lean_kernel
def tabulate(terms: GroupTerms, histories: Histories, replicate: int, group: int, s: float) -> None:
    """Fill `terms` from its `ages`. A failure between inspections a and b has ln S(a) + ln(1 − e^d)."""
    table, out, timed, marks = terms.table, terms.out, histories.timed[replicate, group], len(terms.bends)
    if timed:
        call(terms.densities, (terms.ages, timed, s, table, table.shape[1]))
    if histories.outlasting[replicate, group]:
        call(terms.tails, (SURVIVAL, terms.ages[timed - 1], s, out))
        for row in range(6):
            table[row, timed - 1] += histories.outlasting[replicate, group] * out[row]
    before = 0.0
    for mark in range(marks):
        column, found = timed + mark, histories.found[replicate, group, mark]
        is_inspection = mark >= histories.removals
        following = histories.found[replicate, group, mark + 1] if is_inspection and mark + 1 < marks else 0
        surviving, odds = histories.censored[replicate, group, mark] + following, 0.0
        terms.bends[mark] = 0.0
        if surviving + found == 0:
            for row in range(6):
                table[row, column] = 0.0
            continue
        call(terms.tails, (SURVIVAL, terms.ages[column], s, out))
        table[0, column] = surviving * out[0]
        if found:
            drop = out[0] - before
            lasting = math.exp(drop)
            failing = 1.0 - lasting if drop < -0.01 else -math.expm1(drop)
            odds = lasting / failing
            table[0, column] += found * math.log(failing)
            terms.bends[mark] = found * odds * (1.0 + odds)
            if mark > histories.removals:
                for row in range(1, 6):
                    table[row, column - 1] += found * odds * terms.slopes[row, mark - 1]
        for row in range(1, 6):
            table[row, column], terms.slopes[row, mark] = (surviving - found * odds) * out[row], out[row]
        before = out[0] if is_inspection else 0.0
