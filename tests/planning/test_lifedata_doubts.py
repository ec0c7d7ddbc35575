"""Files with more than one reasonable reading, and refusals whose advice must lead to the right one."""

from math import inf

import pytest

import altplan
from altplan import InputError
from altplan.lifedata import interpret, read_table

TRUTH = [(5, 5, 1), (7, 7, 1), (9, inf, 1)]


def table(text):
    return read_table(text.replace(" / ", "\n").encode(), "test.csv")


def read(text, stresses=None, **options):
    return interpret(table(text), stresses or {}, **options)


def rows(text, **options):
    data = read(text, **options)
    return list(zip(data.start.tolist(), data.end.tolist(), data.count.tolist(), strict=True))


def warnings(text, stresses=None, **options):
    return " ".join(read(text, stresses, **options).notes)


@pytest.mark.parametrize(
    "header",
    ["Frequencies", "Weight", "number of events", "No. of specimens", "WT", "Number", "Item count", "Failed units"],
)
def test_a_count_under_another_header(header):
    text = f"time,status,{header} / 5,F,1 / 7,F,2 / 9,C,16"
    assert rows(text) == [(5, 5, 1), (7, 7, 2), (9, inf, 16)]
    assert "data.columns.count" in warnings(text)
    assert rows(text, columns={"count": ""}) == TRUTH


def test_the_number_failed_in_each_interval_is_a_count():
    assert rows("Start,End,Number Failed / 0,5,0 / 5,9,2 / 9,*,7") == [(5, 9, 2), (9, inf, 7)]
    assert "no row holds survivors" in warnings("Start,End,Number Failed / 0,5,3 / 5,9,2")


@pytest.mark.parametrize(
    "text",
    [
        "time,status,weight / 5,F,12 / 7,F,14 / 9,C,12",
        "time,status,weight / 5,F,1 / 7,F,1.5 / 9,C,2",
        "specimen,time,status,weight / a,5,F,1 / b,7,F,2 / c,9,C,2",
        "time,status,antal / 5,F,1 / 7,F,1 / 9,C,12",
    ],
)
def test_what_may_be_a_count_is_named_with_its_key(text):
    assert rows(text) == TRUTH
    assert "data.columns.count" in warnings(text)


@pytest.mark.parametrize(("first", "hertz"), [("Specimen No.", "10"), ("lot", "2.5"), ("lot", "10 Hz")])
def test_a_frequency_in_hertz_is_no_count(first, hertz):
    text = f"{first},cycles,frequency / " + " / ".join(f"s{i},{100 + i},{hertz}" for i in range(6))
    assert read(text).count.tolist() == [1] * 6


def test_a_frequency_that_could_be_either():
    cells = " / ".join(f"{100 + i},10" for i in range(6))
    with pytest.raises(InputError, match="hertz"):
        read(f"cycles,frequency / {cells}")
    assert read(f"cycles,frequency / {cells}", columns={"count": "frequency"}).count.sum() == 60
    assert read(f"hours,frequency / {cells}").count.sum() == 60
    assert "hertz" in warnings(f"hours,frequency / {cells}")


@pytest.mark.parametrize(
    "text",
    [
        "time,mode / 5,crack / 7,C / 9,Suspended",
        "time,Cause / 5,crack / 7,short / 9,OK",
        "time,Comment / 5, / 7, / 9,RunOut",
        "time,Notes / 5,Failure / 7,suspension arm cracked / 9,run-out",
        "time,Bemerkung / 5,grip / 7, / 9,Test stopped - did not fail",
        "Cycles N [-],Remarks / 5, / 7,runout? / 9,Run out at 9 cycles",
        "Failure Time,Suspension Time / 5, / 7, / ,9",
        "Survival time,Time to failure / ,5 / -,7 / 9,",
        "Hours to failure,Hours survived / 5, / 7, / ,9",
        "Failure time (h),Censoring time (min) / 5,540 / 7,540 / ,540",
        "Cycles to failure,Runout cycles / 5, / 7, / ,9",
        "time,status,time censored / 5,F, / 7,F, / ,C,9",
        "time / 5 / 7 / 9+",
        "time,Runout / 5, / 7, / 9,x",
        "time,failure mode / 5,a / 7,b / 9,none",
        "Failure time,End of test / 5,9 / 7,9 / ,9",
        "TTF,TTS / 5, / 7, / ,9",
        "Hours (lower),Hours (upper) / 5,5 / 7,7 / 9,",
        "time,status / 5,F / 7,F / > 9,",
        "Hours Lower,Hours Upper / 5,5 / 7,7 / 9,-1",
        "hours_l,hours_u,event / 5,5,exact / 7,7,exact / 9,9,R-censored",
        "time,status / 5 h,F / 420 min,F / 9h,C",
        "a_hours,a_event,b_event / 5,F,C / 7,F,C / 9,C,F",
    ],
)
def test_survivors_are_found_wherever_they_are_written(text):
    assert rows(text) == TRUTH


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("time / 5 / 9 / 9", "2 units are tied at the longest time (9)"),
        ("time,n / 5,1 / 9,12", "12 units are tied"),
        ("time,comment / 5, / 9,retest of a runout", "'retest of a runout'"),
        ("time,cause / 5,1 / 7,2 / 9,0", "'0' in 1 row"),
        ("time,status,comment / 5,F, / 9,F,runout", "The status was followed"),
        ("unit,time,status / 1,5,F / 2,, / 3,,", "Only failures are filled in"),
        ("Failure time,status,Hours so far (h) / 5,F, / ,,9", "data.columns.survival"),
        ("time,n / 5,1 / 6,2 / 7,3 / 8,4 / 9,5", "number the rows"),
    ],
)
def test_a_doubtful_reading_is_kept_with_a_warning(text, doubt):
    data = read(text)
    assert (data.start == data.end).all()
    assert doubt in " ".join(data.notes)


def test_ties_are_sought_at_each_stress_until_settled():
    text = "time,temp / 20,85 / 30,85 / 4,125 / 9,125 / 9,125"
    assert "tied at the longest time (9)" in warnings(text, {"temp": "C"})
    assert "tied" not in warnings(text, {"temp": "C"}, columns={"status": ""})
    assert "tied" not in warnings("time / 5 / 5 / 9")


def test_a_guessed_unit_says_so():
    assert "'voltage (kV)'" in warnings("time,volt / 5,7", {"voltage": "kV"})
    assert "guessed" not in warnings("time,voltage (V) / 5,7", {"voltage": "kV"})
    assert read("time,voltage (kV) / 5,7", {"voltage": "kV"}).stress["voltage"].tolist() == [7]


@pytest.mark.parametrize(
    ("header", "cells", "unit", "values"),
    [
        ("x", ["12.5 V", "500mV"], "V", [12.5, 0.5]),
        ("x", ["12,5 kV", "2 kV"], "V", [12500, 2000]),
        ("x (V)", ["12.5", "2 kV"], "V", [12.5, 2000]),
        ("x", ["85°C", "212 °F"], "C", [85, 100]),
        ("x", ["3 kV/mm", "4 kV/mm"], "kV/mm", [3, 4]),
        ("psi", ["1000", "2000"], "ksi", [1, 2]),
    ],
)
def test_units_in_cells(header, cells, unit, values):
    text = f"time;{header} / " + " / ".join(f"5;{cell}" for cell in cells)
    assert read(text, {"x": unit}).stress["x"].tolist() == pytest.approx(values)


@pytest.mark.parametrize("cells", ["5,3 V / 5,4 A", "5,3 / 5,4 kV", "5,3 A / 5,4 A", "5,3 / 9 S,4", "5,3 / 9 s,4"])
def test_cells_whose_unit_is_unclear_are_refused(cells):
    with pytest.raises(InputError):
        read(f"hours,x / {cells}", {"x": "V"}, time_unit="hours")


def estimate(text, **data):
    """The exponential mean life at 1 V, from the same lifetimes at 1 V and at 2 V."""
    header, *lines = (line.split(",") for line in text.split(" / "))
    given = [dict(zip(header, line, strict=True)) | {"voltage": level} for level in (1, 2) for line in lines]
    scenario = {
        "time_unit": "hours",
        "stresses": [{"name": "voltage", "unit": "V", "relationship": "power", "use": 1, "high": 2}],
        "life": {"distribution": "exponential"},
        "target": {"quantile": 0.6321205588285577},
    }
    result = altplan.run({"kind": "fit", "scenario": scenario, "data": {"rows": given, **data}})
    return result.to_dict()["metrics"]["estimate"]


@pytest.mark.parametrize(
    ("refused", "advice", "followed", "keys", "mean"),
    [
        ("time,mode / 5,a / 7,b / 9,", "write `suspended`", "time,mode / 5,a / 7,b / 9,suspended", {}, 21 / 2),
        ("time / 5 / 7 / 9 (runout)", "`1500+`", "time / 5 / 7 / 9+", {}, 21 / 2),
        ("time / 5 / 7 / -9", "`1500+`", "time / 5 / 7 / 9+", {}, 21 / 2),
        ("time,lot / 5,a / 7,a / ,b", "`1500+`", "time,lot / 5,a / 7,a / 9+,b", {}, 21 / 2),
        (
            "ttf,duration / 5,9 / 7,9 / ,9",
            "data.columns.survival",
            None,
            {"columns": {"time": "ttf", "survival": "duration"}},
            21 / 2,
        ),
        ("ttf,suspension time / 5,4 / 7, / ,5", "its own row", "ttf,suspension time / 5, / ,4 / 7, / ,5", {}, 21 / 2),
        ("time,result / 5,crack / 7,short", 'data.columns.status to ""', None, {"columns": {"status": ""}}, 6),
        ("time,failures / 5,2 / 8,1", "data.columns.count", None, {"columns": {"count": "failures"}}, 6),
        ("time,cens / 5,1 / 7,1 / 9,0", "failed_code", None, {"failed_code": 1}, 21 / 2),
        ("time,n / 5,1.5 / 7,2.5", '"" for none', None, {"columns": {"count": ""}}, 6),
        ("months / 1 / 2", "convert the numbers", "time (hours) / 730 / 1460", {}, 1095),
        ("start,end,status / 5,5,F / 4,9,C", "S if it was still", "start,end,status / 5,5,F / 4,9,S", {}, 14),
        # One of two units failed by 9 hours and the other did not: exp(-9 / mean) = 1/2.
        ("time,status / 0,F / 9,C", "`left`", "time,status / 9,left / 9,C", {}, 9 / 0.6931471805599453),
    ],
)
def test_following_the_advice_gives_the_right_fit(refused, advice, followed, keys, mean):
    with pytest.raises(InputError) as caught:
        estimate(refused)
    assert advice in str(caught.value)
    assert estimate(followed or refused, **keys) == pytest.approx(mean, rel=1e-4)
