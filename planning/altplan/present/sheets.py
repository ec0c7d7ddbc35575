"""The run sheet, and the blank data sheet that uploads back once the lab has filled it in."""

import csv
import io
import json
from collections.abc import Iterator, Sequence

from openpyxl import Workbook

from altplan.errors import InputError
from altplan.lifedata import MAX_ROWS
from altplan.present import excel
from altplan.present.excel import Sheet
from altplan.present.outline import outline_of
from altplan.present.paper import paper_of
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
from altplan.rounds import Json
from altplan.wording import capitalized, figure, unit_of, with_unit


def profiles_of(plan: Plan) -> Json:
    """The `data.profiles` with which a filled data sheet of this plan is fitted."""
    changing = {
        str(number): {name: load for name, load in group.stress.items() if isinstance(load, Profile)}
        for number, group in enumerate(plan.groups, 1)
    }
    return {number: loads for number, loads in changing.items() if loads}


def run_sheet(result: Result) -> Sheet:
    """As a plain table, with what is expected of each row."""
    scenario, rows = parse_scenario(result.scenario), result.plan.rows()
    test, time_unit = scenario.test, scenario.time_unit

    def readouts(row: PlanRow) -> str:
        times = readouts_of(result, scenario, row) if test.readouts else []
        return "; ".join(figure(time, 6) for time in times)

    def if_accelerated(value: float | None) -> Cell:
        return float(f"{value:.3g}") if scenario.stresses and value is not None else None

    columns: list[tuple[str, Sequence[Cell]]] = [
        ("Group", [group_of(row) for row in rows]),
        *(
            (
                with_unit(capitalized(name), unit_of(scenario, name)),
                [level_of(scenario, row, name) for row in rows],
            )
            for name in scenario.stress_names
        ),
        ("Units", whole_units(result.plan)),
        (
            with_unit("Measure at" if scenario.degradation else "Inspect at", time_unit),
            [row.inspect_at for row in rows],
        ),
        (with_unit("Run for", time_unit), [row.run_for for row in rows]),
        ("Stop at failure number", [test.failures] * len(rows)),
        (with_unit("Read out at", time_unit), [readouts(row) for row in rows]),
        ("Remove survivors", [removals_of(row) for row in rows]),
        ("Expected to fail (%)", [round(float(f"{100 * row.portion.failure_probability:.3g}"), 9) for row in rows]),
        ("Expected failures", [round(row.portion.expected_failures, 2) for row in rows]),
        (
            "Acceleration factor",
            [None if is_unaged(row) else if_accelerated(row.group.acceleration_factor) for row in rows],
        ),
        (with_unit("Equals in use", time_unit), [if_accelerated(row.time_at_use) for row in rows]),
    ]
    filled = [(header, cells) for header, cells in columns if any(cell not in (None, "") for cell in cells)]
    by_row = zip(*(cells for _, cells in filled), strict=True)
    return Sheet("Run sheet", [header for header, _ in filled], [list(row) for row in by_row])


def _sheet_of_readings(result: Result, scenario: Scenario, counted: list[tuple[PlanRow, int]]) -> Sheet:
    """A row for each reading, in the order in which they are taken."""
    assert scenario.degradation
    if sum(count * len(readouts_of(result, scenario, row)) for row, count in counted) > MAX_ROWS:
        raise InputError("file", f"would have more than {MAX_ROWS:,} readings, which is too many to upload")
    units = enumerate((row for row, count in counted for _ in range(count)), 1)
    readings = [(time, serial, row) for serial, row in units for time in readouts_of(result, scenario, row)]
    rows = [
        [
            group_of(row),
            unit_name(result, serial),
            *(level_of(scenario, row, name) for name in scenario.stress_names),
            time,
            None,
        ]
        for time, serial, row in sorted(readings, key=lambda reading: reading[:2])
    ]
    stresses = [with_unit(stress.name, stress.unit) for stress in scenario.stresses]
    value = with_unit("measured value", scenario.degradation.unit)
    return Sheet("Data", ["group", "unit", *stresses, with_unit("time", scenario.time_unit), value], rows, 1)


def data_sheet(result: Result) -> Sheet:
    scenario, rows = parse_scenario(result.scenario), result.plan.rows()
    counted = list(zip(rows, whole_units(result.plan), strict=True))
    if scenario.degradation:
        return _sheet_of_readings(result, scenario, counted)
    steady = [s for s in scenario.stresses if any(not isinstance(row.group.stress[s.name], Profile) for row in rows)]
    stresses = [with_unit(stress.name, stress.unit) for stress in steady]
    mode = ["mode"] if len(scenario.lifetime.mode_names) > 1 else []

    def levels(row: PlanRow) -> list[Cell]:
        return [None if isinstance(load := row.group.stress[stress.name], Profile) else load for stress in steady]

    if scenario.test.one_shot:
        headers = ["group", *stresses, with_unit("time", scenario.time_unit), "tested", "failed", *mode]
        known = [[row.number, *levels(row), row.inspect_at, count] for row, count in counted]
    else:
        times = [
            with_unit(role, scenario.time_unit) for role in (("start", "end") if scenario.test.readouts else ("time",))
        ]
        if sum(count for _, count in counted) > MAX_UNIT_ROWS:
            headers = ["group", *stresses, "count", *times, "status", *mode]
            known = [[row.number, *levels(row), count] for row, count in counted]
        else:
            headers = ["group", "unit", *stresses, *times, "status", *mode]
            units = (row for row, count in counted for _ in range(count))
            known = [[row.number, serial, *levels(row)] for serial, row in enumerate(units, 1)]
    blanks = len(headers) - len(known[0])
    return Sheet("Data", headers, [[*row, *[None] * blanks] for row in known], blanks)


def _instructions(scenario: Scenario, plan: Plan) -> Iterator[str]:
    if scenario.degradation:
        yield "On the Data sheet, write each reading as measured. If it was taken at another time, correct the time."
        if scenario.degradation.is_destructive:
            yield "Allot the units to rows at random. Those at time 0 are measured unaged, and need no chamber."
        yield "Upload this workbook at any time. Rows with no reading are skipped: never write 0 for a missing one."
        return
    if scenario.test.one_shot:
        yield "On the Data sheet, write under 'failed' how many of the units tested had failed."
    elif scenario.test.readouts:
        yield (
            "On the Data sheet, for a failure write the last readout that it passed (0 if none) under 'start', the "
            "readout that found it under 'end', and F. For a survivor write its last readout under 'start', and S."
        )
    else:
        yield "On the Data sheet, write each unit's time, with F if it failed then or S if it was still working."
    if len(modes := scenario.lifetime.mode_names) > 1:
        yield f"Give each failure its mode: {', '.join(modes)}."
    yield "Upload this workbook at any time. Empty rows are skipped, so give every survivor its time so far."
    if profiles := profiles_of(plan):
        yield f"To fit it, choose this plan on the page, or give data.profiles: {json.dumps(profiles)}"


def as_csv(sheet: Sheet) -> bytes:
    def cell(value: Cell) -> Cell:
        if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
            return f"'{value}"  # or a spreadsheet would run it as a formula
        return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value

    text = io.StringIO()
    # Quoted, a name stays one cell even where Excel splits lines at semicolons.
    csv.writer(text, quoting=csv.QUOTE_ALL).writerow(map(cell, sheet.headers))
    is_risky = any(isinstance(value, str) and ";" in value for row in sheet.rows for value in row)
    rows = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC if is_risky else csv.QUOTE_MINIMAL)
    rows.writerows(map(cell, row) for row in sheet.rows)
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel garbles °C


def workbook(result: Result) -> bytes:
    """The run sheet, the data sheet, and notes on both."""
    paper, outline, book = paper_of(result), outline_of(result), Workbook()
    notes: list[Sequence[Cell]] = [
        ["Scenario", paper.product],
        ["Result", outline.answer],
        *(["Risk", text] for text in [outline.risks] if text),
        *(["To fill in", text] for text in _instructions(parse_scenario(result.scenario), result.plan)),
        *(["Warning", text] for text in outline.warnings),
        *outline.inputs.rows,
        ["Made by", paper.stamp],
    ]
    book.remove(book.worksheets[0])
    excel.fill_paper(book.create_sheet("Run sheet"), paper)
    for sheet in (data_sheet(result), Sheet("Notes", ["About", "Note"], notes)):
        excel.fill(book.create_sheet(sheet.title), sheet, paper.product)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
