"""Dates become the elapsed times that were used to write them, or the reader asks."""

from datetime import date, datetime, timedelta

import pytest

from altplan import InputError
from altplan.lifedata import describe, interpret, read_table, table_from_rows
from altplan.request import Data
from altplan.request.files import read_text

START = datetime(2025, 3, 3, 8)
HOURS = [18, 189.5, 700, 1000, 1500]
ENDS = [START + timedelta(hours=hours) for hours in HOURS]


def lives(text, **options):
    table = read_table(text.encode(), "a.csv") if isinstance(text, str) else text
    data = interpret(table, {}, **{"time_unit": "hours"} | options).to_json()
    return list(zip(data["start"], data["end"], strict=True))


def serial(moment):
    return f"{(moment - datetime(1899, 12, 30)) / timedelta(days=1):.8f}"


@pytest.mark.parametrize("header", ["Start;End;Status", "Date installed;Date removed;Status"])
@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S.000Z", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%y %H:%M:%S",
        "%d-%b-%y %H:%M", "%A, %B %d, %Y %I:%M%p", "%Y/%m/%d %H:%M +0100", "%Y年%m月%d日 %H:%M", None,
    ],
)  # fmt: skip
def test_every_spelling_gives_the_same_hours(header, form):
    def write(moment):
        return moment.strftime(form) if form else serial(moment)

    rows = [f"{write(START)};{write(end)};{status}" for end, status in zip(ENDS, "FFFFS", strict=True)]
    assert lives("\n".join([header, *rows])) == [(h, h) for h in HOURS[:4]] + [(1500, None)]


def test_survivors_run_until_as_of():
    text = "Installed,Failed on\n2025-03-01,2025-03-11\n2025-03-05,\n"
    with pytest.raises(InputError, match=r"data\.as_of"):
        lives(text)
    assert lives(text, as_of="2025-04-01", time_unit="days") == [(10, 10), (27, None)]
    with pytest.raises(InputError, match=r"after data\.as_of"):
        lives(text, as_of="2025-03-08")
    table = read_table(text.encode(), "a.csv")
    assert "data.as_of" in describe(table)["needs"]
    reading = describe(table, as_of="2025-04-01")
    assert (reading["units"], reading["failures"]) == (2, 1)
    assert [column["header"] for column in reading["columns"]] == ["Installed", "Failed on"]


def test_day_and_month_that_could_be_swapped_are_asked_about():
    text = "start,end\n01/02/2025,03/04/2025\n"
    with pytest.raises(InputError, match=r"data\.date_order"):
        lives(text)
    assert lives(text, date_order="dmy", time_unit="days") == [(61, 61)]
    assert lives(text, date_order="mdy", time_unit="days") == [(61, 61)]
    assert lives(text.replace("03/04", "03/02"), date_order="dmy", time_unit="days") == [(2, 2)]
    assert lives(text.replace("03/04", "03/02"), date_order="mdy", time_unit="days") == [(59, 59)]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("Start date,Start time,End date,End time\n2025-03-01,08:00,2025-03-02,9:30 PM", {}, [(37.5, 37.5)]),
        ("start,end\n2025-03-30T00:00+01:00,2025-03-30T12:00+02:00", {}, [(11, 11)]),
        ("start,failed,removed\n2025-03-01,2025-03-02,\n2025-03-01,,2025-03-04", {}, [(24, 24), (72, None)]),
        ("start,last good,found failed\n2025-03-01,2025-03-02,2025-03-03", {}, [(24, 48)]),
        ("start,end\n2025-03-01,2025-03-02\n2025-03-01,Running", {"as_of": "3 Mar 2025"}, [(24, 24), (48, None)]),
        ("start,end\n45700.25,45701\n45702,45703.5", {}, [(18, 18), (36, 36)]),
        ("start,end\n45700.25,45701", {"time_unit": "cycles"}, [(45700.25, 45701)]),
        ("a,b\n2025-03-01,2025-03-02", {"columns": {"start": "a", "end": "b"}}, [(24, 24)]),
        ("start,end,hours\n2025-03-01,2025-03-02,20", {}, [(20, 20)]),
        ("start,end\n40000,45000\n45000,50000", {}, [(40000, 45000), (45000, 50000)]),
        ("start,end\n45000,45002", {"date_order": "ymd"}, [(48, 48)]),
    ],
)
def test_layouts(text, options, expected):
    assert lives(text, **options) == expected


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("2025-03-02,2025-03-01", {}, "before the date"),
        ("2025-03-02,2025-03-03\n,2025-03-04", {}, "line 3.*started"),
        ("2025-03-02,2025-03-03\n2025-03-02,9999-12-31", {}, "line 3.*Write a date"),
        ("13/01/2025,02/14/2025", {}, "one order"),
        ("13/01/2025,14/02/2025", {"date_order": "mdy"}, "no date in the order mdy"),
        ("2025-03-02,2025-03-03", {"time_unit": "cycles"}, "no life in 'cycles'"),
        ("2025-03-02,2025-03-03", {"as_of": "04/05/2025"}, "either way round"),
    ],
)
def test_refusals(rows, options, message):
    with pytest.raises(InputError, match=message):
        lives(f"start,end\n{rows}", **options)


@pytest.mark.parametrize("library", ["pandas", "polars", "python", "yaml"])
def test_frames_and_yaml(library):
    rows = [{"start": START, "end": ENDS[0]}, {"start": START, "end": None}]
    if library == "yaml":
        block = read_text(
            "as_of: 2025-03-05\nrows:\n- {start: 2025-03-03 08:00, end: 2025-03-04 02:00}\n- {start: 2025-03-03T08:00}"
        )
    else:
        frame = rows if library == "python" else pytest.importorskip(library).DataFrame(rows)
        block = {"rows": frame, "as_of": date(2025, 3, 5)}
    data = Data.model_validate(block)
    assert lives(table_from_rows(data.rows), as_of=data.as_of) == [(18, 18), (40, None)]


def test_a_file_of_dates_is_appended_to_one_of_hours():
    hours = read_table(b"hours,event\n5,1\n9,0", "a.csv")
    dated = read_table(b"start date,end date,event\n2025-03-01,2025-03-02,1\n2025-03-01,2025-03-03,0", "b.csv")
    assert lives(hours.append(dated), failed_code=1) == [(5, 5), (9, None), (24, 24), (48, None)]
