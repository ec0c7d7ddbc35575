"""Simulates a plan for as long as it takes to tell whether its promises hold.

The random numbers are the same whatever a request's seed, so the advice that rests on them does not depend on it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from altplan.criteria.objective import Objective
from altplan.design.problem import Problem
from altplan.limits import MAX_SIMULATED_UNITS
from altplan.numerics.journal import in_branches, step
from altplan.numerics.streams import stream
from altplan.responses.tally import added, summarize, tally
from altplan.rounds import Json
from altplan.stress.profiles import Design

OFTEN_UNFIT = 0.05
OPTIMISTIC = 1.25
"""The simulated error over the promised one, above which the promise is broken."""

_KEY = stream(0, "rehearsal")
_FEWEST, _MOST = 200, 20_000
_FIRST_SECONDS, _USUAL_SECONDS, _MOST_SECONDS, _TOO_SLOW_SECONDS = 0.01, 0.3, 0.8, 4.0
"""By the samplers' formula for their allowance."""
_PART_SECONDS = 0.6
"""The most that is simulated with no chance for the task to pause."""
_NEGLIGIBLE_FRAGILITY = 1e-5


@dataclass(frozen=True)
class Rehearsal:
    summary: Json
    """The `metrics` and `histogram` of the simulated tests."""
    promised: float
    """The large-sample standard error that they are held against."""

    @property
    def replicates(self) -> int:
        return self.summary["metrics"]["replicates"]

    @property
    def unfit_share(self) -> float:
        return self.summary["metrics"]["unfit_share"]

    @property
    def rmse(self) -> float:
        """Infinite if next to no test was fitted."""
        return self.summary["metrics"].get("rmse", math.inf)

    @property
    def error_ratio(self) -> float:
        return self.rmse / self.promised

    def margin(self, cap: float) -> float:
        """By how many standard errors the share unfit is under a cap."""
        return (cap - self.unfit_share) / math.sqrt(cap * (1 - cap) / self.replicates)

    def ratio_margin(self) -> float:
        """By how many standard errors the error is under `OPTIMISTIC` times the promise."""
        noise = self.summary["metrics"].get("rmse_standard_error", 0.0)
        return (OPTIMISTIC * self.promised - self.rmse) / max(noise, 1e-300)


def can_rehearse(problem: Problem, design: Design) -> bool:
    """Not if the test is so large that a few hundred runs of it take long. Large-sample figures then hold."""
    is_quick = _FEWEST * problem.simulator().allowance(design) <= _TOO_SLOW_SECONDS
    return is_quick and design.units.sum() <= MAX_SIMULATED_UNITS


@step
def rehearse(
    problem: Problem,
    design: Design,
    values: Any = None,
    promised: float | None = None,
    is_settled: Callable[[Rehearsal], bool] | None = None,
    least_resolved: float = OFTEN_UNFIT,
) -> Rehearsal:
    """Simulate a design in whole units, in growing batches.

    Args:
        values: The one model to draw from. Default: the centre of the belief.
        promised: A standard error on the user's scale. Default: the large-sample one under those values.
        is_settled: Whether to stop early. Default: once it is clear which risks the plan has.
        least_resolved: A share of tests that has to be seen some hundred times, if the effort allows.
    """
    simulator = problem.simulator(values)
    own = large_sample_error(problem, design, simulator.truth.values)
    if is_settled is None:
        is_sturdy = problem.fragility(design, values) < _NEGLIGIBLE_FRAGILITY
        is_settled = lambda seen: _risks_are_clear(seen, is_sturdy=bool(is_sturdy))  # noqa: E731
    effort = simulator.allowance(design)
    most = np.clip(max(_USUAL_SECONDS / effort, min(100 / least_resolved, _MOST_SECONDS / effort)), _FEWEST, _MOST)
    most, wanted = int(round(most, -2)), int(round(np.clip(_FIRST_SECONDS / effort, _FEWEST, 2000), -2))
    done, tallied, at_once = 0, None, math.ceil(_PART_SECONDS / effort)

    def part(first: int) -> Json:
        blocks = simulator.blocks(design, _KEY, first, min(at_once, wanted - first))
        return tally(blocks, min(own / simulator.unit, 10.0))

    while True:
        for more in in_branches(part, range(done, wanted, at_once)):
            tallied = added(tallied, more)
        assert tallied
        seen = Rehearsal(summarize(simulator, tallied), promised or own)
        if wanted == most or is_settled(seen):
            return seen
        done, wanted = wanted, min(3 * wanted, most)


def against_cap(problem: Problem, design: Design, cap: float) -> Rehearsal:
    """Just long enough to tell on which side of a cap the share unfit lies."""
    return rehearse(problem, design, is_settled=lambda seen: abs(seen.margin(cap)) > 3, least_resolved=cap)


def large_sample_error(problem: Problem, design: Design, values: Any) -> float:
    """The standard error of the target under one model, on the user's scale."""
    return float(np.exp(Objective(problem, 0.0, problem.cases_of(values)).score(design) / 2))


def _risks_are_clear(seen: Rehearsal, *, is_sturdy: bool) -> bool:
    """A fragile plan may have rare wild estimates, so an error that looks small is not clear for it."""
    if abs(seen.margin(OFTEN_UNFIT)) < 3:
        return False
    if seen.margin(OFTEN_UNFIT) < 0 or seen.error_ratio > 1.5 * OPTIMISTIC:
        return seen.replicates >= 1000
    return is_sturdy and abs(seen.ratio_margin()) > 3
