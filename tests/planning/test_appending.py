"""Files with different headers, appended."""

import io

import numpy as np
import openpyxl
import pytest

import altplan
from altplan import studies
from altplan.errors import InputError
from altplan.lifedata import Table, describe, interpret, read_table
from altplan.present.sheets import as_csv, data_sheet, workbook

STRESS = {"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 40, "high": 130}
LIFE = {"distribution": "weibull", "coefficients": [-12, 0.6], "sigma": 0.5}
PILOT = "Temp (°F),Days,event,qty,operator\n212,30,1,2,Al\n212,50,0,4,Al\n266,5,1,1,Bo\n266,11,1,3,Bo"
POOLED = [(100, 720, 720, 2), (100, 1200, np.inf, 4), (130, 120, 120, 1), (130, 264, 264, 3)]


def read(text, name="pilot.csv"):
    return read_table(text.encode(), name)


def rows(seen):
    return list(zip(seen.stress["temperature"], seen.start, seen.end, seen.count, strict=True))


@pytest.mark.parametrize("name", ["sheet.csv", "sheet.xlsx"])
def test_a_filled_in_data_sheet_joins_a_pilot_file(name):
    test = {"units": 4, "duration": 1000, "readouts": [250, 500, 1000]}
    scenario = {"time_unit": "hours", "stresses": [STRESS], "life": LIFE, "test": test, "target": {"quantile": 0.1}}
    plan = {"groups": [{"stress": {"temperature": level}, "units": 2} for level in (110, 130)]}
    result = altplan.evaluate(scenario, plan=plan)
    found, sheet = [(500, 1000, "F"), (1000, None, "S"), (0, 250, "F"), (250, 500, "F")], data_sheet(result)
    if name.endswith("csv"):
        for row, cells in zip(sheet.rows, found, strict=True):
            row[-3:] = cells
        content = as_csv(sheet)
    else:
        book, saved = openpyxl.load_workbook(io.BytesIO(workbook(result))), io.BytesIO()
        for row, cells in zip(book["Data"].iter_rows(min_row=2), found, strict=False):
            for cell, value in zip(row[-3:], cells, strict=True):
                cell.value = value
        book.save(saved)
        content = saved.getvalue()
    table = Table.from_json(read(PILOT).append(read_table(content, name)).to_json())
    request = {"kind": "fit", "scenario": scenario, "data": {"failed_code": 1, "columns": {"count": "qty"}}}
    seen = altplan.lifedata.Observations.from_json(studies.prepare(request, table)["observations"])
    assert rows(seen) == [*POOLED, (110, 500, 1000, 1), (110, 1000, np.inf, 1), (130, 0, 250, 1), (130, 250, 500, 1)]
    assert {"operator", "unit", "group"} <= set(table.headers)
    reading = describe(table, failed_code=1)
    levels = [(*level["stress"].values(), level["units"]) for level in reading["levels"]]
    assert (reading["units"], reading["failures"], levels) == (14, 9, [(212, 6), (230, 2), (266, 6)])
    assert "failed_code" in describe(table)["needs"]


def test_the_first_units_serve_where_the_scenario_has_none_and_words_are_matched():
    table = read("hours,status,temp (C),lot\n5,F,100,b\n6,F,100,c")
    table = table.append(read("Life (days),state,Temperature (K),Lot,entry\n1,S,393.15,A,0.5\n2,F,373.15,B,0"))
    seen = interpret(table, {"temperature": None, "lot": None}, categories=["lot"])
    assert rows(seen) == [(100, 5, 5, 1), (100, 6, 6, 1), (120, 24, np.inf, 1), (100, 48, 48, 1)]
    assert [seen.words["lot"][int(code)] for code in seen.stress["lot"]] == ["b", "c", "A", "b"]
    assert seen.entry.tolist() == [0, 0, 12, 0]


def test_f_is_not_both_false_and_failed():
    pilot = read("hours,event\n5,T\n6,F")
    with pytest.raises(InputError, match="another header"):
        interpret(pilot.append(read("hours,event\n7,F\n8,S")), {}, failed_code="T")
    seen = interpret(pilot.append(read("hours,status\n7,F\n8,S")), {}, failed_code="T")
    assert seen.end.tolist() == [5, np.inf, 7, np.inf]


def test_a_layout_is_for_the_file_that_has_counts():
    table = read("hours,tested,failed\n100,10,2\n200,8,3").append(read("hours,status\n7,F"))
    seen = interpret(table, {}, layout="readouts")
    assert sorted(zip(seen.end, seen.count, strict=True)) == [(7, 1), (100, 2), (200, 3), (np.inf, 5)]


def test_having_no_status_is_not_said_of_a_later_file_that_has_one():
    table = read("hours,flag,temperature\n5,0,100\n6,1,100").append(read("hours,status,temperature\n7,S,100"))
    assert interpret(table, {}, {"status": ""}).end.tolist() == [5, 6, np.inf]


@pytest.mark.parametrize(
    ("added", "message"),
    [
        ("temperature,hours,censored\n100,5,1\n100,6,0", "opposite things"),
        ("temperature,cycles,status\n100,5,F", "cannot be converted"),
        ("temperature,hours,status\n100,-5,F", r"In more\.csv: On line 2"),
    ],
)
def test_what_cannot_be_pooled_is_refused(added, message):
    with pytest.raises(InputError, match=message):
        describe(read(PILOT).append(read(added, "more.csv")), failed_code=1)
