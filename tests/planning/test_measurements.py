"""Tables of measurements, long and wide."""

import numpy as np
import pytest

from altplan import InputError
from altplan.engine.observations import with_observations
from altplan.lifedata import describe, read_table
from altplan.request import parse_request
from altplan.responses.degradation.reading.data import PathData
from tests.planning.paths import ADHESIVE, LAMP

READINGS = {
    (55, "a"): {0: 100.5, 500: 99.1, 1000: 98.2},
    (55, "b"): {0: 99.5, 500: 98.3, 1000: 97.4},
    (85, "a"): {0: 100.1, 1000: 91.7},
    (85, "b"): {0: 99.9, 500: 95.6, 1000: 90.8},
}
LONG = "unit,temperature,hours,output\n" + "".join(
    f"{name},{level},{time},{value}\n" for (level, name), path in READINGS.items() for time, value in path.items()
)
ROWS = "a,55,100.5,99.1,98.2\nb,55,99.5,98.3,97.4\na,85,100.1,,91.7\nb,85,99.9,95.6,90.8\n"
COLUMNS = "0,100.5,99.5,100.1,99.9\n500,99.1,98.3,n/a,95.6\n1000,98.2,97.4,91.7,90.8\n"
LAYOUTS = [
    LONG,
    "unit,temperature,0 h,500 h,1000 h\n" + ROWS,
    "Lamp test\nunit,temperature,0,500,1000\n" + ROWS,
    "sample,temp (C),initial,flux at 500 hrs,flux at 1 kh\n" + ROWS,
    "unit,temperature,t=0,t=500,t=1000\n" + ROWS,
    "temperature,hour 0,hour 500,hour 1000\n" + "\n".join(row[2:] for row in ROWS.split()),
    "hours,55 C #1,55 C #2,85 C #1,85 C #2\n" + COLUMNS,
    "hours,temperature,unit 1,unit 2\n0,55,100.5,99.5\n500,55,99.1,98.3\n1000,55,98.2,97.4\n"
    "0,85,100.1,99.9\n500,85,,95.6\n1000,85,91.7,90.8\n",
]


def table(text):
    return read_table(text.encode(), "readings.csv")


def read(given, scenario=LAMP, **data):
    request = parse_request({"kind": "fit", "scenario": scenario, "data": data})
    stored = with_observations(request, table(given) if isinstance(given, str) else given)["observations"]
    return PathData.of(request.scenario, request.data, stored)


def paths(data):
    rows = [data.unit == unit for unit in range(data.units)]
    return sorted((*set(data.levels[own, 0]), *zip(data.time[own], data.value[own], strict=True)) for own in rows)


@pytest.mark.parametrize("text", LAYOUTS)
def test_every_layout_gives_the_same_paths_and_is_described_as_measurements(text):
    assert paths(read(text)) == sorted((level, *path.items()) for (level, _), path in READINGS.items())
    reading = describe(table(text))
    assert (reading["readings"], reading["units"], reading["failures"], reading["needs"]) == (11, 4, None, None)
    assert [level["units"] for level in reading["levels"]] == [2, 2]


@pytest.mark.parametrize("text", LAYOUTS)
def test_a_life_is_not_fitted_to_measurements(text):
    scenario = {key: LAMP[key] for key in ("stresses", "target")} | {"life": {"distribution": "weibull"}}
    with pytest.raises(InputError, match="holds measurements, not lifetimes"):
        read(text, scenario)


def test_units_are_found_under_any_header_and_the_user_can_overrule_it():
    text = "percent,resistor,celsius,hours\n" + "".join(
        f"{0.1 * unit + time / 700:.3f},{unit},{80 + 40 * (unit > 2)},{time}\n"
        for unit in range(1, 6)
        for time in (400, 1000, 4000)
    )
    assert read(text).units == describe(table(text))["units"] == 5
    assert describe(table(text), {"value": ""})["failures"] == 15


def test_appended_files_continue_the_same_units():
    later = table("Unit,Temp (F),days,Output\na,131,100,95\nb,185,100,80\n")
    data = read(table(LONG).append(later))
    assert data.units == 4
    assert data.time[-2:].tolist() == [2400, 2400]
    assert data.unit[-2:].tolist() == [data.unit[0], data.unit[10]]


def test_unaged_units_need_no_stress():
    data = read("temperature,weeks,strength\n,0,88.1\nRT,0,86.5\n25,0,85\n70,2,60.2\n50,4,75.3\n", ADHESIVE)
    assert data.levels[:, 0].tolist() == [50, 50, 50, 70, 50]
    assert data.units == 5
    data = read("unit,temperature,hours,value\n1,25,0,100\n1,85,500,95\n2,,0,101\n2,55,500,99\n")
    assert data.levels[:, 0].tolist() == [85, 85, 55, 55]


def test_one_level_for_every_column_may_come_from_the_request():
    data = read("hours,1,2,3,4\n" + COLUMNS, profile={"temperature": 85})
    assert (data.units, len(data), *np.unique(data.levels)) == (4, 11, 85)


@pytest.mark.parametrize(
    ("text", "scenario", "said"),
    [
        (LONG, LAMP, "told apart: 4"),
        (LAYOUTS[1], LAMP, "1 row (line 4) had no reading"),
        (LONG + "a,55,500,99.0\n", LAMP, "several readings at one time"),
        (LONG, ADHESIVE, "set degradation.measurement to repeated"),
    ],
)
def test_a_reading_that_could_be_wrong_is_told(text, scenario, said):
    assert said in " ".join(read(text, scenario).notes)


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ("1,55,0,100\n1,55,500,0", "line 3: the reading 0 has no value on the log scale"),
        ("1,55,0,100\n1,55,500,<70", "line 3 the column 'value' holds '<70'"),
        ("1,55,0,100\n1,,500,99", "line 3 the column 'temperature' is blank"),
        ("1,55,0,100\n1,55,,99", "line 3 the column 'hours' is blank"),
        ("1,55,0,100\n,55,500,99", "line 3: names no unit"),
        ("1,55,0,100\n1,55,500,99\n1,85,1000,90\n2,55,0,99", "line 4: the unit '1' changes its stress"),
        ("1,,0,100\n1,,0,99\n1,55,500,99\n1,85,500,90\n2,55,0,99", "several units are called '1'"),
        ("1,55,0,\n2,55,0,", "No row has a measured value"),
    ],
)
def test_what_cannot_be_read_is_refused_by_its_line(rows, said):
    with pytest.raises(InputError, match=said):
        read("unit,temperature,hours,value\n" + rows)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "unit,temperature,hours,flux,colour\n1,55,0,99.5,0.31\n2,55,0,98.5,0.32",
            "Several columns could be the value",
        ),
        ("unit,temperature,t1,t2,t3\n" + ROWS, "may only number the readouts"),
        ("unit,temperature,flux 0 h,flux 500 h,volts 500 h\n" + ROWS, "measure different things"),
        ("temperature,hours,value\n55,0,99.5\n55,500,98.5", "data.columns.unit"),
    ],
)
def test_what_is_in_doubt_is_asked(text, said):
    with pytest.raises(InputError, match=said):
        read(text)
