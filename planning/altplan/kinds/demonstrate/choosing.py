"""The tests that show a requirement: the one asked for, others like it, and the cheapest."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from altplan.errors import ComputationError, InputError
from altplan.figures import counted, percent
from altplan.kinds.demonstrate.binomial import failing_that_passes, fewest_units
from altplan.kinds.demonstrate.chances import Chances
from altplan.kinds.demonstrate.lab import Lab
from altplan.kinds.demonstrate.request import MAX_ALLOWED_FAILURES, Demonstrate
from altplan.numerics import Array

_SIZES = np.array([0.25, 0.5, 1, 2, 4])
"""The units of the table's tests, over those of the plan."""
_MAX_ROUNDS, _CANDIDATES, _MOST_FAILURES_PRICED = 20, 48, 100
_LONGEST = 1e30


class PassFailTest(NamedTuple):
    allowed: int
    units: int
    duration: float


class Choice(NamedTuple):
    test: PassFailTest
    options: list[PassFailTest]
    cheapest: PassFailTest | None


def columns(tests: Iterable[PassFailTest]) -> tuple[Array, Array, Array]:
    """The allowed failures, units and durations."""
    allowed, units, durations = np.array(list(tests), dtype=float).T
    return allowed, units, durations


@dataclass(frozen=True)
class Chooser:
    request: Demonstrate
    chances: Chances
    lab: Lab

    def choose(self) -> Choice:
        """Under ranges, again and again until no case is worse than those that the tests were made for."""
        for _ in range(_MAX_ROUNDS):
            test = self._asked()
            options = self._options(test)
            cheapest = self._cheapest(options, test) if self.lab.costs else None
            options = sorted({*options, *filter(None, [cheapest])})
            if not self.chances.learn(np.unique([each.duration for each in (test, *options)])):
                return Choice(test, options, cheapest)
        raise ComputationError("The worst case within the ranges could not be settled. Narrow them.")

    @property
    def _risk(self) -> float:
        return 1 - self.chances.assumptions.requirement.confidence

    @property
    def _counts(self) -> Array:
        """The numbers of failures that may be allowed."""
        given = self.request.allowed_failures
        if given is None and self.request.pass_probability:
            return np.arange(MAX_ALLOWED_FAILURES + 1.0)
        return np.array([float(given or 0)])

    def _asked(self) -> PassFailTest:
        test = self.request.scenario.test
        units, duration = test.units, test.common_duration
        if units and duration:
            return PassFailTest(self.request.allowed_failures or 0, units, duration)
        if units or duration:
            return self._smallest(self._counts, units, duration)
        if found := self._least_cost(np.inf, _MOST_FAILURES_PRICED):
            return found
        raise self._out_of_reach()

    def _smallest(self, counts: Array, units: int | None, duration: float | None) -> PassFailTest:
        """Each further failure allowed takes more units or time, so the first test that passes often enough is it."""
        for allowed in filter(len, np.split(counts, [8, 64])):
            if units:
                tests = self._timed(allowed, np.full(len(allowed), float(units)))
            else:
                tests = self._sized(allowed, duration or 0.0)
            if not tests and allowed[0] == counts[0]:
                raise self._too_large(units)
            if len(tests) > 64 and not self._passing_enough(tests[-1:]):
                break
            if passing := self._passing_enough(tests):
                return passing[0]
        raise self._out_of_reach()

    def _sized(self, allowed: Array, duration: float) -> list[PassFailTest]:
        failing = self.chances.marginal_failing(np.array([duration]))
        units = self.lab.filled(fewest_units(allowed, failing, self._risk))
        return [PassFailTest(int(c), int(n), duration) for c, n in zip(allowed, units, strict=True) if n < np.inf]

    def _timed(self, allowed: Array, units: Array) -> list[PassFailTest]:
        """Durations are rounded up to six digits, so that they hold as printed."""
        can_fail = (allowed < units) & np.isfinite(units)
        allowed, units = allowed[can_fail], units[can_fail]
        durations = self.chances.durations(failing_that_passes(allowed, units, self._risk))
        steps = 10 ** (np.floor(np.log10(durations)) - 5)
        rounded = np.ceil(durations / steps - 1e-7) * steps
        rows = zip(allowed, units, rounded, strict=True)
        return [PassFailTest(int(c), int(n), float(f"{t:.6g}")) for c, n, t in rows if 1 / _LONGEST < t < _LONGEST]

    def _passing_enough(self, tests: list[PassFailTest]) -> list[PassFailTest]:
        if not (tests and (wanted := self.request.pass_probability)):
            return tests
        return [test for test, p in zip(tests, self.chances.passing(*columns(tests)), strict=True) if p >= wanted]

    def _options(self, test: PassFailTest) -> list[PassFailTest]:
        counts = sorted({0, 1, 2, test.allowed, test.allowed + 1})
        sizes = np.unique(self.lab.filled(test.units * _SIZES))
        tests = self._timed(np.repeat(counts, len(sizes)), np.tile(sizes, len(counts)))
        if self.request.scenario.test.units and self.request.scenario.test.duration:
            return tests
        return [test if each[:2] == test[:2] else each for each in tests]

    def _cost(self, test: PassFailTest) -> float:
        return float(self.lab.cost(test.units, test.duration))

    def _cheapest(self, options: list[PassFailTest], test: PassFailTest) -> PassFailTest | None:
        """If units or time are free, there is no end to the saving, and so only the table's tests are priced."""
        listed = self._passing_enough([each for each in options if each.allowed in self._counts])
        best = min(listed, key=self._cost, default=None)
        if not (self.lab.per_unit and self.lab.per_time):
            return best
        bound = self._cost(best) if best else np.inf
        return self._least_cost(bound, max(_MOST_FAILURES_PRICED, test.allowed)) or best

    def _least_cost(self, bound: float, most_failures: int) -> PassFailTest | None:
        """Among the tests that cost less than a `bound`."""
        best, counts = None, self._counts[: most_failures + 1]
        if bound == np.inf:  # nothing ends the search early, so first see whether the most lenient tests will do
            lenient = self._priced(counts[-1], counts[-1] + 1, self.lab.most)
            if lenient and not self._passing_enough(lenient):
                return None
        for allowed in counts:
            most = min(self.lab.most, bound / self.lab.per_unit)
            tests = self._priced(allowed, allowed + 1, most)
            if not tests or min(map(self._cost, tests)) > 1.2 * bound:  # more failures only cost more
                break
            while passing := self._passing_enough([each for each in tests if self._cost(each) <= 1.5 * bound]):
                found = min(passing, key=self._cost)
                if self._cost(found) < bound:
                    best, bound = found, self._cost(found)
                place = tests.index(found)
                below, above = tests[max(place - 1, 0)].units, tests[min(place + 1, len(tests) - 1)].units
                finer = sorted({found, *self._priced(allowed, below, above)})
                if set(finer) <= set(tests):
                    break
                tests = finer
        return best

    def _priced(self, allowed: float, fewest: float, most: float) -> list[PassFailTest]:
        """Tests with units spread over a span. Full chambers are among them, since the cost jumps there."""
        spread = np.round(np.geomspace(fewest, max(most, fewest), _CANDIDATES))
        full = self.lab.chambers(spread) * self.lab.capacity
        units = np.unique(self.lab.filled(np.concatenate([spread, full[full <= most]])))
        return self._timed(np.full(len(units), allowed), units)

    def _too_large(self, units: int | None) -> InputError:
        if units:
            return InputError("scenario.life", "puts the length of the test beyond any scale of time; check the values")
        message = f"is too short: the test would need more than the {counted(self.lab.most, 'unit')} there is room for"
        return InputError("scenario.test.duration", f"{message}. Lengthen it, or give units and get the duration")

    def _out_of_reach(self) -> InputError:
        request, margin = self.request, float(np.exp(self.chances.centre.log_margin[0, 0]))
        if not request.pass_probability:
            return InputError("scenario.test", "has room for no test that shows the requirement; allow more units")
        cure = "Allow more units, narrow what is uncertain, or ask for less"
        if request.allowed_failures is not None:
            cure = f"With {counted(request.allowed_failures, 'failure')} allowed it is less: leave allowed_failures out"
        if margin <= 1:
            cure = "No test should pass a product that does not exceed the requirement"
        message = f"of {percent(request.pass_probability, 4)} is out of reach: the stated life is {margin:.3g} times"
        return InputError("pass_probability", f"{message} the required one. {cure}")
