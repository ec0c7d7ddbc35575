"""What every sheet for the lab says alike of a row of the plan: its group, its levels, its units and its readouts."""

from itertools import accumulate, pairwise

from altplan.request import Scenario
from altplan.result import Result
from altplan.results import Plan
from altplan.results.plan import PlanRow, Profile
from altplan.wording import figure, load_text, percent

Cell = str | float | None
MAX_UNIT_ROWS = 20_000
"""Beyond this, the data sheet of a life test has a row a group, with a count."""


def is_unaged(row: PlanRow) -> bool:
    """A plan lists unaged units under its first group, though they never enter that chamber."""
    return row.inspect_at == 0


def group_of(row: PlanRow) -> str | int:
    return "unaged" if is_unaged(row) else row.number


def level_of(scenario: Scenario, row: PlanRow, name: str) -> Cell:
    """A number in the stress's unit, a category, or the text of steps or a ramp."""
    if is_unaged(row):
        return None
    load = row.group.stress[name]
    return load_text(scenario, name, load) if isinstance(load, Profile) else load


def removals_of(row: PlanRow) -> str:
    """Such as "30% at 500; 50% at 1,000"."""
    return "; ".join(f"{percent(each.fraction, 3)} at {figure(each.time, 6)}" for each in row.group.removals)


def whole_units(plan: Plan) -> list[int]:
    """Of each row. Shares are rounded so that the total is kept."""
    totals = accumulate((plan.units_of(row.portion) for row in plan.rows()), initial=0.0)
    return [round(after) - round(before) for before, after in pairwise(totals)]


def unit_name(result: Result, serial: int) -> str | int:
    """New units of a degradation test must not be taken for those so far, once their sheet is appended."""
    so_far = result.scenario.get("degradation") and result.get("units_so_far")
    return f"N{so_far}-{serial}" if so_far else serial


def readouts_of(result: Result, scenario: Scenario, row: PlanRow) -> list[float]:
    """When the units of a row are checked or measured. None, if their failures are seen as they happen."""
    if row.inspect_at is not None:
        return [row.inspect_at]
    times, end = scenario.test.readouts, row.run_for
    if not times or end is None:
        return times
    if scenario.life or result.kind == "replan":  # they are also read as they stop
        return [*(time for time in times if time < end * (1 - 1e-9)), end]
    return [time for time in times if time <= end * (1 + 1e-9)]
