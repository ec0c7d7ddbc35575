"""What the cells of a table mean: roles, statuses, censoring, units and the description."""

import json
import pickle
from math import inf

import numpy as np
import pytest

from altplan import InputError
from altplan.lifedata import Observations, describe, interpret, read_table


def table(text):
    return read_table(text.replace(" / ", "\n").encode(), "test.csv")


def rows(text, **options):
    data = interpret(table(text), {}, **options)
    return list(zip(data.start.tolist(), data.end.tolist(), data.count.tolist(), strict=True))


def refusal(text, stresses=None, **options):
    with pytest.raises(InputError) as caught:
        interpret(table(text), stresses or {}, **options)
    return caught.value.problems[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("hours / 5 / 7", [(5, 5, 1), (7, 7, 1)]),
        ("hours,event,n / 5,Failed,2 / 7,censored,3 / 8,F,0", [(5, 5, 2), (7, inf, 3)]),
        (
            "time,status / 5,Left censored / 7,Right / 8,s / 9,Run-out",
            [(0, 5, 1), (7, inf, 1), (8, inf, 1), (9, inf, 1)],
        ),
        ("Start,End,Frequency / *,5,1 / 5,9,2 / 6,6,1 / 9,*,4", [(0, 5, 1), (5, 9, 2), (6, 6, 1), (9, inf, 4)]),
        ("lower,upper / ,5 / 0,5 / NA,5 / 9, / 9,0 / 9,Inf", [(0, 5, 1)] * 3 + [(9, inf, 1)] * 3),
        ("lower,upper,event / 9,9,Right / 9,9,F / 4,9,Interval", [(9, inf, 1), (9, 9, 1), (4, 9, 1)]),
        ("start,end,status / 9,9,Left / 9,,Left / ,9,Left", [(0, 9, 1)] * 3),
        ("start,end,status / 9,,C / ,9,Right / 4,9,survived / 9,,", [(9, inf, 1)] * 4),
        (
            "Number in State,Last Inspected,State F or S,State End Time / 2,4,F,9 / 3,9,S,12",
            [(4, 9, 2), (12, inf, 3)],
        ),
        ("State F or S,Time to F or S / F,5 / S,7", [(5, 5, 1), (7, inf, 1)]),
        ("time,tested,failed / 5,10,3 / 7,10,0 / 9,4,4", [(0, 5, 3), (5, inf, 7), (7, inf, 10), (0, 9, 4)]),
        ("time,Zustand / 5,F / 7,S", [(5, 5, 1), (7, inf, 1)]),
        ("unit,time,status / 17,5,F / 18,0,C", [(5, 5, 1)]),
    ],
)
def test_kinds_of_rows(text, expected):
    assert rows(text, time_unit="hours") == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,status / 5,F / 0,F", "time 0"),
        ("time,status / 5,F / -1,C", "negative"),
        ("time,status / 5,F / 7,", "'status' is blank"),
        ("time,status / 5,F / ,C", "'time' is blank"),
        ("time,status / 5,F / inf,C", "'inf'"),
        ("time,status / 5,F / 7,Fial", "'Fial'"),
        ("time,status / 5,F / 7,F?", "'F?'"),
        ("time,status / 5,F / 7,interval", "start and end"),
        ("time,remark / 5,a / ,b", "'time' is blank"),
        ("time,count / 5,1 / 7,1.5", "whole number"),
        ("time,count / 5,1 / 7,-1", "whole number"),
        ("start,end / 1,2 / 9,4", "after the end"),
        ("start,end / 1,2 / 0,0", "time 0"),
        ("start,end / 1,2 / -2,4", "negative"),
        ("start,end,status / 1,2,F / 4,,F", "needs an end"),
        ("start,end,status / 1,2,F / 4,4,", "need a status"),
        ("start,end,status / 1,2,F / 4,9,censored", "unclear"),
        ("start,end,status / 1,2,F / ,9,censored", "unclear"),
        ("start,end,status / 1,2,F / ,,C", "neither a start nor an end"),
        ("time,tested,failed / 5,4,1 / 7,4,5", "only 4 were tested"),
        ("time,tested,failed / 5,4,1 / 0,4,1", "time 0"),
        ("time,status,mode / 5,F,crack / 7,F,", "mode of every failure"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(text, cause):
    field, message = refusal(text)
    assert field == "data"
    assert "line 3" in message
    assert cause in message


@pytest.mark.parametrize(
    ("header", "first", "second", "code"),
    [
        ("Censor", "0", "1", 0),
        ("cens", "1.0", "0", "1"),
        ("status", "2", "1", 2.0),
        ("failed", "TRUE", "FALSE", True),
        ("failed", "yes", "no", "Yes"),
        ("censored", "F", "T", "F"),
        ("status", "kaputt", "heil", "kaputt"),
        ("ausfall", "1", "0", 1),
    ],
)
def test_a_coded_status_is_never_guessed(header, first, second, code):
    text = f"time,{header} / 5,{first} / 7,{second}"
    assert refusal(text)[0] == "data.failed_code"
    assert "failed_code" in describe(table(text))["needs"]
    assert rows(text, failed_code=code) == [(5, 5, 1), (7, inf, 1)]


@pytest.mark.parametrize(
    ("text", "code", "field"),
    [
        ("time,status / 5,1 / 6,1", None, "data.failed_code"),
        ("time,status / 5,0 / 6,1 / 7,2", 1, "data.failed_code"),
        ("time,status / 5,1 / 6,2", 0, "data.failed_code"),
        ("time,status / 5,1 / 6,1", "F", "data.failed_code"),
        ("time,status / 5,F / 6,C", "C", "data.failed_code"),
        ("time,status / 5,1 / 6,oops", 1, "data"),
        ("time,status / 5,F / 6,Fial", "F", "data"),
        ("time,x / 5,2 / 6,1", 1, "data.columns.status"),
    ],
)
def test_a_failed_code_that_does_not_settle_the_matter(text, code, field):
    assert refusal(text, failed_code=code)[0] == field


@pytest.mark.parametrize(
    ("text", "columns", "field"),
    [
        ("a_hours,b_hours / 5,6", None, "time"),
        ("time,start,end / 5,1,6", None, "time"),
        ("x,y / 5,6", None, "time"),
        ("time,time / 5,6", {"time": "time"}, "time"),
        ("start,status / 5,F", None, "end"),
        ("time,tested / 5,6", None, "failed"),
        ("time,status,event / 5,F,C", None, "status"),
        ("time,status / 5,F", {"time": "age"}, "time"),
        ("time,status / 5,F", {"staus": "status"}, "staus"),
        ("time,status / 5,F", {"time": "time", "count": "time"}, "count"),
    ],
)
def test_unclear_columns_are_refused(text, columns, field):
    assert refusal(text, columns=columns)[0] == f"data.columns.{field}"


def test_named_columns_win_and_an_empty_name_ignores_one():
    text = "a_hours,b_hours,b_event,count / 5,6,C,3"
    assert rows(text, columns={"time": "B_HOURS", "status": "b_event", "count": ""}) == [(6, inf, 1)]
    assert rows("time,coated / 5,0 / 7,1", columns={"status": ""}) == [(5, 5, 1), (7, 7, 1)]


@pytest.mark.parametrize(
    ("name", "unit", "header", "cell", "value", "converted"),
    [
        ("temperature", "C", "Temperature (C)", 85, 85, False),
        ("temperature", "C", "temp", 85, 85, False),
        ("temperature", "C", "celsius", 85, 85, False),
        ("temperature", "C", "Temp (°F)", 185, 85, True),
        ("temperature", "C", "T [K]", 358.15, 85, True),
        ("temperature", "K", "TempC", 85, 358.15, True),
        ("temperature", "F", "Temp deg C", 100, 212, True),
        ("temp_c", None, "temp_f", 212, 100, True),
        ("voltage", "V", "Voltage (kV)", 1.5, 1500, True),
        ("voltage", None, "volts", 12, 12, False),
        ("humidity", "%", "RH (%)", 85, 85, False),
        ("field", "kV/mm", "field (kV/mm)", 3, 3, False),
        ("flux", "W/(m K)", "flux (W/(m K))", 3, 3, False),
        ("frequency", "Hz", "frequency", 2.5, 2.5, False),
        ("load_a", "N", "load_a", 3, 3, False),
        ("stress_amp", "MPa", "stress_amp", 3, 3, False),
        ("stress_amp", None, "stress_amp (MPa)", 3, 3, False),
        ("Temp (oven)", "C", "Temp (oven)", 85, 85, False),
    ],
)
def test_a_stress_finds_its_column_and_unit(name, unit, header, cell, value, converted):
    data = interpret(table(f"time,status,{header} / 5,F,{cell}"), {name: unit})
    assert data.stress[name].tolist() == [value]
    assert data.count.tolist() == [1]
    assert ["converted" in note for note in data.notes] == [True] * converted


def test_a_row_of_units_is_not_overlooked():
    assert interpret(table("time,status,temp / ,,F / 5,F,212"), {"temp": "C"}).stress["temp"].tolist() == [100]


@pytest.mark.parametrize(
    "headers", ["oven temp,case temp", "x,y", "temperature (V),y", "temperature (R),y", "temp rise,y", "1/T (K),y"]
)
def test_a_doubtful_stress_is_refused(headers):
    field, message = refusal(f"time,status,{headers} / 5,F,85,90", {"temperature": "C"})
    assert field == "data.columns.temperature"
    assert headers.split(",")[0] in message


def test_two_stresses_do_not_share_a_column():
    assert refusal("time,temp / 5,85", {"oven temp": "C", "case temp": "C"})[0] == "data.columns.oven temp"


def test_time_units():
    assert rows("Time [min],status / 90,F", time_unit="hours") == [(1.5, 1.5, 1)]
    assert rows("hours / 48", time_unit="days") == [(2, 2, 1)]
    assert rows("minutes / 90") == [(90, 90, 1)]
    assert rows("kilocycles to failure / 2", time_unit="cycles") == [(2000, 2000, 1)]
    assert rows("start (days),end (weeks) / 7,2") == [(1, 2, 1)]
    assert refusal("cycles / 90", time_unit="hours")[0] == "data.columns.time"
    assert "too large" in refusal("weeks / 1e308", time_unit="seconds")[1]


def test_fractions_under_a_percent_header_are_reported():
    assert "0.85" in interpret(table("time,status,RH (%) / 5,F,0.85"), {"humidity": "%"}).notes[0]


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("group,unit,temp (C),time (h),status / 1,1,85,, / 1,2,85,5,F / 2,3,125,,", [5]),
        ("group,temp (C),time (h),tested,failed / 1,85,3,4, / 1,85,5,4,4 / 2,125,5,4,", [5]),
        ("group,unit,temp (C),start,end,status,mode / 1,1,85,,,, / 1,2,85,3,5,F,crack / 2,3,125,,,,", [5]),
    ],
)
def test_a_partly_filled_data_sheet(text, end):
    data = interpret(table(text), {"temp": "C"}, time_unit="hours")
    assert (data.end.tolist(), data.line.tolist(), data.group) == (end, [3], ["1"])
    assert data.notes[0] == "Skipped 2 rows (the first on line 2) with no result filled in."


def test_a_sheet_with_nothing_filled_in_is_refused():
    assert "No row holds a result" in refusal("group,unit,temp (C),time (h),status / 1,1,85,,")[1]


def test_only_rows_with_a_group_may_lack_a_stress():
    data = interpret(table("group,time,temp / ramp,5, / ,7,85"), {"temp": "C"})
    np.testing.assert_array_equal(data.stress["temp"], [np.nan, 85])
    assert data.group == ["ramp", None]
    assert np.isnan(interpret(table("group,time / 1,5"), {"temp": "C"}).stress["temp"]).all()
    assert "line 3" in refusal("group,time,temp / 1,5, / ,7,", {"temp": "C"})[1]
    assert refusal("group,time / 1,5 / ,7", {"temp": "C"})[0] == "data.columns.temp"
    assert refusal("time / 5", {"temp": "C"})[0] == "data.columns.temp"


def test_modes_belong_to_failures():
    data = interpret(table("time,status,mode / 5,F,Crack / 6,C,Crack / 7,F,crack / 8,C, / 9,F,'-ve lead"), {})
    assert data.mode == ["Crack", None, "Crack", None, "-ve lead"]


def test_what_was_assumed_or_left_out_is_noted():
    assert "no status column" in interpret(table("time / 5"), {}).notes[0]
    assert "line 3" in interpret(table("time,status / 5,F / 0,C"), {}).notes[0]
    assert "'weight'" in interpret(table("id,time,status,weight / 1,5,F,3"), {}).notes[0]


def test_observations_survive_strict_json():
    data = interpret(table("group,start,end,temp,mode / a,0.1,,, / ,,7,85,crack"), {"temp": "C"})
    copy = Observations.from_json(json.loads(json.dumps(data.to_json(), allow_nan=False)))
    assert copy == data
    assert (copy.end.tolist(), copy.count.dtype, copy.line.dtype) == ([inf, 7], np.int64, np.int64)
    assert np.isnan(copy.stress["temp"][0])


def test_a_refusal_crosses_processes():
    with pytest.raises(InputError) as caught:
        rows("time,status / 5,1")
    assert pickle.loads(pickle.dumps(caught.value)).problems == caught.value.problems


def test_description():
    text = "unit,hours,status,count,Temp (°C),volts / 1,5,F,2,125,9 / 2,9,C,3,125,9 / 3,9,C,4,85,9 / 4,2,L,1,85,12"
    shown = json.loads(json.dumps(describe(table(text)), allow_nan=False))
    assert [(column["role"], column["unit"]) for column in shown["columns"]] == [
        (None, None),
        ("time", "hours"),
        ("status", None),
        ("count", None),
        ("stress", "C"),
        ("stress", "V"),
    ]
    assert (shown["rows"], shown["units"], shown["failures"], shown["needs"]) == (4, 10, 3, None)
    assert shown["censoring"] == {"exact": 2, "right": 7, "left": 1, "interval": 0}
    assert [(*level["stress"].values(), level["units"], level["failures"]) for level in shown["levels"]] == [
        (85, 9, 4, 0),
        (85, 12, 1, 1),
        (125, 9, 5, 2),
    ]


def test_a_description_is_capped_waits_for_choices_and_raises_for_bad_cells():
    shown = describe(table("time,load / " + " / ".join(f"5,{load}" for load in range(80))))
    assert (len(shown["levels"]), shown["levels_left_out"]) == (50, 30)
    assert "data.columns.time" in describe(table("x,y / 5,6"))["needs"]
    assert describe(table("time,cens / 5,0 / 6,1"), failed_code=0)["failures"] == 1
    for text in ("time,status / 5,F / soon,F", "time,cens / 5,1 / soon,0", "time,temp (C) / 5,85 / 6,hot / 7,85"):
        with pytest.raises(InputError, match="line 3"):
            describe(table(text))
