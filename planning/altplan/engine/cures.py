"""What would cure a plan's risks: more units, a longer test, or another readout. Each is checked by simulation."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from altplan.design.problem import Problem
from altplan.figures import figure
from altplan.request import Scenario
from altplan.search.rehearsal import OPTIMISTIC, Rehearsal, can_rehearse, rehearse
from altplan.stress.profiles import NEVER, Design
from altplan.wording import time_text

_UNITS = (1.25, 1.5, 2, 3, 5, 8, 12, 20, 50)
_DURATIONS = (1.25, 1.5, 2, 3, 5, 10)
_MAX_TRIED = 3
_MAX_EFFORT = 2e-3
"""Seconds a simulated test, by formula."""


class Change(NamedTuple):
    text: str
    problem: Problem
    design: Design


def cures_for_no_estimate(
    scenario: Scenario, problem: Problem, design: Design, unfit_share: float, cap: float, values: Any = None
) -> list[str]:
    """The smallest change of each sort after which at most `cap` of the tests have no estimate."""
    per_fragility = unfit_share / max(float(problem.fragility(design, values)), 1e-12)

    def looks_enough(change: Change) -> bool:
        return per_fragility * float(change.problem.fragility(change.design, values)) <= cap

    def is_cured(change: Change) -> bool:
        def is_settled(seen: Rehearsal) -> bool:
            return abs(seen.margin(cap)) > 2 or seen.replicates * cap >= 50

        return rehearse(change.problem, change.design, values, is_settled=is_settled).margin(cap) > 0.5

    sorts = (
        _more_units(problem, design),
        _longer(scenario, problem, design),
        _another_readout(scenario, problem, design),
    )
    found = (_first(filter(looks_enough, changes), is_cured) for changes in sorts)
    return [change.text for change in found if change]


def cures_for_optimism(problem: Problem, design: Design, values: Any = None) -> list[str]:
    """The units with which the simulated error comes within `OPTIMISTIC` of the large-sample one."""

    def is_cured(change: Change) -> bool:
        def is_settled(seen: Rehearsal) -> bool:
            return seen.error_ratio > 1.2 * OPTIMISTIC or seen.replicates >= 600

        return rehearse(change.problem, change.design, values, is_settled=is_settled).error_ratio < 0.96 * OPTIMISTIC

    change = _first(_more_units(problem, design, (2, 4, 10)), is_cured)
    return [change.text] if change else []


def _first(changes: Iterable[Change], is_cured: Callable[[Change], bool]) -> Change | None:
    for _, change in zip(range(_MAX_TRIED), changes, strict=False):
        problem, design = change.problem, change.design
        if can_rehearse(problem, design) and problem.simulator().allowance(design) < _MAX_EFFORT and is_cured(change):
            return change
    return None


def _more_units(problem: Problem, design: Design, factors: Iterable[float] = _UNITS) -> Iterator[Change]:
    multiple = problem.test.unit_multiple
    for factor in factors:
        units = np.ceil(design.units * factor / multiple) * multiple
        yield Change(f"{units.sum():,.0f} units in the same shares", problem, design.with_units(units))


def _longer(scenario: Scenario, problem: Problem, design: Design) -> Iterator[Change]:
    """Steps, ramps and inspections are drawn out in proportion. Readouts stay, with one more at the new end."""
    longest = float(design.stop.max())
    for factor in _DURATIONS if longest < NEVER else ():
        starts = np.minimum(design.starts * factor, NEVER)
        longer = replace(design, stop=design.stop * factor, starts=starts, rates=design.rates / factor)
        readouts = sorted({*problem.test.readouts, longest, factor * longest}) if problem.test.readouts else ()
        text = f"the same plan drawn out to {time_text(scenario, factor * longest, 4)}"
        yield Change(text, problem.with_test(duration=factor * longest, readouts=readouts), longer)


def _another_readout(scenario: Scenario, problem: Problem, design: Design) -> Iterator[Change]:
    """One more, then two; each where it lowers the fragility most."""
    readouts, added = problem.test.readouts, list[float]()
    if not readouts:
        return
    longest = float(design.stop.max())
    ladder = {
        float(f"{time:.2g}") for time in np.geomspace(min(min(filter(None, readouts)), longest) / 30, longest, 24)
    }
    for _ in range(2):
        times = sorted(time for time in ladder - {*readouts, *added} if time < longest)
        tests = [problem.with_test(readouts=sorted([*readouts, *added, time])) for time in times]
        best = int(np.argmin([each.fragility(design) for each in tests]))
        added = sorted([*added, times[best]])
        *others, last = added
        text = f"readouts at {figure(others[0])} and" if others else "a readout at"
        yield Change(f"{text} {time_text(scenario, last)}", tests[best], design)
