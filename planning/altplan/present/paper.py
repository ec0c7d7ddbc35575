"""The run sheet as the lab prints and signs it. The HTML file and the workbook both lay this out."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import accumulate, groupby, pairwise

from altplan.figures import counted
from altplan.present.rows import (
    MAX_UNIT_ROWS,
    Cell,
    group_of,
    is_unaged,
    level_of,
    readouts_of,
    removals_of,
    unit_name,
    whole_units,
)
from altplan.request import Scenario, parse_scenario
from altplan.result import Result
from altplan.results import Plan
from altplan.results.plan import PlanRow, Profile
from altplan.wording import capitalized, figure, required_life_text, target_label, unit_of, with_unit

TO_FILL_IN = ("Chamber", "Started", "Ended")
"""The last columns of the settings."""
SIGNERS = ("Planned by", "Approved by", "Run by")
SIGNED = ("Name", "Signature", "Date")

_MAX_ROWS = 24
"""Beyond this, the inspections of a group share one row."""
_MAX_BOXES = 60
"""Beyond this, readouts have no box each, and evenly spaced ones are given by their step."""

_Line = list[tuple[PlanRow, int]]
"""The rows of the plan that share a row of the paper, each with its units."""


@dataclass(frozen=True)
class Paper:
    product: str
    facts: dict[str, str]
    headers: list[str]
    settings: list[list[Cell]]
    readouts_title: str
    readouts: list[str]
    """Each has a box to tick."""
    instructions: list[str]
    stamp: str


def paper_of(result: Result) -> Paper:
    """For a result with one plan. It bears today's date."""
    scenario, plan = parse_scenario(result.scenario), result.plan
    schedules = [readouts_of(result, scenario, row) for row in plan.rows() if row.inspect_at is None]
    times = sorted({time for schedule in schedules for time in schedule})
    purpose = f"Estimate the {target_label(scenario)}"
    if scenario.requirement:
        purpose = f"Show {required_life_text(scenario)}"
    facts = {
        "Product": scenario.name or "",
        "Test": _test_text(scenario, result),
        "Purpose": purpose,
        "Units": f"{sum(whole_units(plan)):,}",
        "Date issued": datetime.now().astimezone().date().isoformat(),
    }
    columns = _columns(scenario, result, schedules)
    return Paper(
        product=scenario.name or "Accelerated life test",
        facts=facts,
        headers=[*(header for header, _ in columns), *TO_FILL_IN],
        settings=[[*row, *[None] * len(TO_FILL_IN)] for row in zip(*(cells for _, cells in columns), strict=True)],
        readouts_title=with_unit("Readout times", scenario.time_unit),
        readouts=[figure(time, 6) for time in times] if len(times) <= _MAX_BOXES else [],
        instructions=list(_instructions(scenario, result, times)),
        stamp=f"altplan {result.version}, seed {result.seed}",
    )


def _test_text(scenario: Scenario, result: Result) -> str:
    if scenario.degradation:
        sort = "destructive degradation test" if scenario.degradation.is_destructive else "degradation test"
    else:
        sort = "test of one-shot devices" if scenario.test.one_shot else "life test"
    if result.kind == "demonstrate":
        sort = "demonstration test"
    loads = [load for group in result.plan.groups for load in group.stress.values() if isinstance(load, Profile)]
    changing = " and ".join(sorted({"ramp" if load.ramp else "step" for load in loads}))
    loading = f"{changing or 'constant'} stress" if scenario.stresses else "the conditions of use"
    return capitalized(f"{sort} under {loading}") + "; new units, beside those on test" * (result.kind == "replan")


def _lines(plan: Plan) -> list[_Line]:
    rows = list(zip(plan.rows(), whole_units(plan), strict=True))
    if len(rows) <= _MAX_ROWS:
        return [[row] for row in rows]
    return [list(line) for _, line in groupby(rows, key=lambda row: group_of(row[0]))]


def _columns(scenario: Scenario, result: Result, schedules: list[list[float]]) -> list[tuple[str, Sequence[Cell]]]:
    lines, time_unit = _lines(result.plan), scenario.time_unit
    rows, units = [line[0][0] for line in lines], [sum(count for _, count in line) for line in lines]

    def inspections(line: _Line) -> Cell:
        if len(line) == 1:
            return line[0][0].inspect_at
        return "; ".join(f"{count:,} at {figure(row.inspect_at or 0, 6)}" for row, count in line)

    def numbers(before: int, last: int) -> str:
        names = [str(unit_name(result, serial)) for serial in sorted({before + 1, last})]
        return " to ".join(names) if last > before else ""

    is_numbered = scenario.degradation or (not scenario.test.one_shot and sum(units) <= MAX_UNIT_ROWS)
    columns: list[tuple[str, Sequence[Cell]]] = [
        ("Group", [group_of(row) for row in rows]),
        *(
            (with_unit(capitalized(name), unit_of(scenario, name)), [level_of(scenario, row, name) for row in rows])
            for name in scenario.stress_names
        ),
        ("Units", units),
        ("Numbered", [numbers(*ends) for ends in pairwise(accumulate(units, initial=0))] if is_numbered else []),
        (with_unit("Measure at" if scenario.degradation else "Inspect at", time_unit), list(map(inspections, lines))),
        (with_unit("Run for", time_unit), [row.run_for for row in rows]),
        (with_unit("Remove survivors", time_unit), list(map(removals_of, rows))),
    ]
    if any(schedule != schedules[0] for schedule in schedules):
        own = [_times_text(readouts_of(result, scenario, row)) for row in rows]
        columns.append((with_unit("Read out at", time_unit), own))
    return [(header, cells) for header, cells in columns if any(cell not in (None, "") for cell in cells)]


def _times_text(times: Sequence[float]) -> str:
    """Such as "24; every 100 from 100 to 900; 950"."""
    parts, first = [], 0
    while first < len(times):
        last = first + 1
        while last + 1 < len(times) and math.isclose(times[last + 1] - times[last], times[first + 1] - times[first]):
            last += 1
        if last - first < 4:
            last = first
            parts.append(figure(times[first], 6))
        else:
            step = figure(times[first + 1] - times[first], 6)
            parts.append(f"every {step} from {figure(times[first], 6)} to {figure(times[last], 6)}")
        first = last + 1
    return "; ".join(parts)


def _instructions(scenario: Scenario, result: Result, readouts: list[float]) -> Iterator[str]:
    test, rows = scenario.test, result.plan.rows()
    yield "Allot the units to the rows at random. Times count from when a group goes under stress."
    if len(readouts) > _MAX_BOXES:
        yield f"{with_unit('Readout times', scenario.time_unit)}: {_times_text(readouts)}."
    if scenario.degradation and scenario.degradation.is_destructive:
        yield "Take out and measure the units at the times given. None goes back."
        if any(map(is_unaged, rows)):
            yield "The unaged units are measured as they are, and need no chamber."
    elif scenario.degradation:
        yield "Measure every unit at each readout of its group, and put it back."
    elif test.one_shot:
        yield "Take out and test the units at the times given, and record how many fail. None goes back."
    elif readouts:
        yield "Check every unit at each readout of its group. Record those found failed; the rest go on."
    else:
        yield "Record the time of each failure as it happens, and the time that each survivor has run."
    if test.failures:
        yield f"Stop each group at failure number {test.failures:,}{', if that comes first' * bool(rows[0].run_for)}."
    elif rows[0].inspect_at is None and not any(row.run_for for row in rows):
        yield "Run until every unit has failed."
    if any(row.group.removals for row in rows):
        yield "Choose the survivors to remove at random."
    if result.kind == "demonstrate":
        allowed = result["demonstration"]["allowed_failures"]
        rule = f"at most {counted(allowed, 'failure')} in all" if allowed else "no failure"
        yield f"The test is passed with {rule}."
