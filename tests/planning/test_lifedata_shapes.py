"""Tables of counts and other layouts give the observations of the same units written one kind to a row."""

import random
from collections import Counter
from typing import Any

import pytest

import altplan
from altplan.errors import InputError
from altplan.lifedata import Observations, describe, interpret, read_table

INF = float("inf")
Units = dict[tuple[float, float, float], int]  # by temperature, start and end


def read(text: str, **options: Any) -> Observations:
    table = read_table(text.replace("|", "\n").encode(), "lab.csv")
    return interpret(table, {"temperature": "C"}, time_unit="hours", **options)


def units(seen: Observations) -> Units:
    tally: Counter[tuple[float, float, float]] = Counter()
    for level, start, end, count in zip(seen.stress["temperature"], seen.start, seen.end, seen.count, strict=True):
        tally[float(level), float(start), float(end)] += int(count)
    return dict(tally)


READOUTS = {(85, 0, 100): 1, (85, 100, 200): 3, (85, 200, 400): 2, (85, 400, INF): 14}
READOUTS |= {(125, 0, 100): 6, (125, 100, 200): 4, (125, 200, 400): 7, (125, 400, INF): 3}
CUMULATIVE = "85,100,20,1|85,200,20,4|85,400,20,6|125,100,20,6|125,200,20,10|125,400,20,17"
ENTERING = "85,100,20,1|85,200,19,3|85,400,16,2|125,100,20,6|125,200,14,4|125,400,10,7"
NEW = "85,100,20,1|85,200,20,3|85,400,20,2|125,100,20,6|125,200,20,4|125,400,20,7"
HEAD = "Temp (C),Hours,Tested,Failed|"


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (HEAD + ENTERING, {}),
        (HEAD + ENTERING, {"planned": "one_shot"}),
        (HEAD + ENTERING + "|Total,,99,23", {}),
        (HEAD + ENTERING + "|,,99,23", {}),
        ("Temp (C),Readout,Units on test,Rejects|" + ENTERING, {}),
        ("Temp (C),Hours,N,# failed|" + ENTERING, {}),
        (HEAD + CUMULATIVE, {"layout": "cumulative"}),
        (HEAD + CUMULATIVE, {"planned": "readouts"}),
        ("Temp (C),Hours,Sample size,Cumulative failures|" + CUMULATIVE, {}),
        (HEAD + NEW, {"layout": "readouts"}),
        (HEAD + NEW, {"planned": "readouts"}),
        ("Temp (C),Hours,Sample size,New failures|" + NEW, {}),
        ("Temp,Hours,Failed,Survivors|85,100,1,19|85,200,3,16|85,400,2,14|125,100,6,14|125,200,4,10|125,400,7,3", {}),
        ("Temp,Readout (h),Failed,Censored|85,100,1,|85,200,3,|85,400,2,14|125,100,6,|125,200,4,|125,400,7,3", {}),
        (
            "Temp,From,To,Failures,Suspended|85,0,100,1,0|85,100,200,3,0|85,200,400,2,14"
            "|125,0,100,6,0|125,100,200,4,0|125,200,400,7,3",
            {},
        ),
        (
            "Temp,Start,End,Number failed|85,0,100,1|85,100,200,3|85,200,400,2|85,400,*,14"
            "|125,0,100,6|125,100,200,4|125,200,400,7|125,400,*,3",
            {},
        ),
        (
            "Temp,Start,End,At risk,Failed|85,0,100,20,1|85,100,200,19,3|85,200,400,16,2"
            "|125,0,100,20,6|125,100,200,14,4|125,200,400,10,7",
            {},
        ),
        ("Hours,85 C,125C|100,1/20,6/20|200,3/19,4/14|400,2/16,7/10", {}),
        ("Hours,85°C (n=20),125°C (n=20)|100,1,6|200,3,4|400,2,7|Total,6,17", {}),
        ("Hours,85 C,125 C|Sample size,20,20|100,1,6|200,4,10|400,6,17", {}),
        ("Hours,85 C,125 C|100,1,6|200,3,4|400,2,7|Survivors,14,3", {}),
        ("Hours,85 C,125 C|0,20,20|100,19,14|200,16,10|400,14,3", {}),
        ("Hours,85C tested,85C failed,125C tested,125C failed|100,20,1,20,6|200,19,3,14,4|400,16,2,10,7", {}),
    ],
)
def test_every_form_of_a_readout_table_gives_its_units(text: str, options: dict[str, Any]) -> None:
    assert units(read(text, **options)) == READOUTS
    if "planned" not in options:
        reading = describe(read_table(text.replace("|", "\n").encode(), "lab.csv"), **options)
        assert (reading["units"], reading["failures"], len(reading["levels"])) == (40, 23, 2)


@pytest.mark.parametrize("column", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_shuffled_readouts_with_pulls_match_the_simulated_units(seed: int, column: bool) -> None:
    rng, rows = random.Random(seed), []
    truth: Counter[tuple[float, float, float]] = Counter()
    for level, chance in ((85, 0.05), (105, 0.1), (125, 0.2)):
        for lot in "AB":
            running, before = 77, 0
            for time in (168, 500, 1000, 2000):
                failed = sum(rng.random() < chance for _ in range(running))
                pulled = running - failed if time == 2000 else rng.choice([0, 2, 5])
                rows.append(f"{level},{lot},{time},{running},{failed}" + f",{pulled}" * column)
                truth += Counter({(level, before, time): failed, (level, time, INF): pulled})
                running, before = running - failed - pulled, time
    rng.shuffle(rows)
    assert units(read("|".join(["Temp,Wafer,Hours,Sample Size,Failures" + ",Removed" * column, *rows]))) == truth


@pytest.mark.parametrize("rows", [CUMULATIVE, NEW, "85,100,50,10|85,200,40,12|85,400,20,15"])
def test_a_table_that_may_be_one_shot_stays_so_with_a_warning(rows: str) -> None:
    seen = read(HEAD + rows)
    assert seen.count.sum() == sum(int(row.split(",")[2]) for row in rows.split("|"))
    assert any("data.layout" in note for note in seen.notes)
    assert read(HEAD + rows, layout="one_shot").notes == []


def test_a_slip_in_a_readout_table_is_pointed_out() -> None:
    text = HEAD + ENTERING.replace("400,16", "400,18")
    assert any("line 4" in note and "data.layout" in note for note in read(text).notes)
    with pytest.raises(InputError, match="do not add up after line 3"):
        read(text, layout="readouts")


def test_the_scenario_is_evidence_in_a_request() -> None:
    keys = ("temperature", "time", "tested", "failed")
    rows = [dict(zip(keys, row.split(","), strict=True)) for row in CUMULATIVE.split("|")]
    stress = {"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 45, "high": 140}
    scenario = {"stresses": [stress], "life": {"distribution": "weibull"}, "target": {"quantile": 0.1}}

    def estimate(test: dict[str, Any], **data: str) -> Any:
        request = {"kind": "fit", "scenario": scenario | {"test": test}, "data": {"rows": rows, **data}}
        return altplan.run(request)["metrics"]["estimate"]

    assert estimate({"readouts": [100, 200, 400]}) == pytest.approx(estimate({}, layout="cumulative"))
    assert estimate({}) != pytest.approx(estimate({}, layout="cumulative"), rel=0.01)


@pytest.mark.parametrize(
    "text",
    [
        "85 C,125 C|700,90|1000+,250|1000+,",
        "Unit,T=85°C,T=125°C|1,700,90|2,>1000,250|3,1000 (S),",
        "Unit,85 C,125 C|A,700,90|B,1000+,250|C,1000+,|Mean,900,170|Max,1000,250",
        "85C,125C|1000+,|1000+,90|700,250",
        "85 C,125 C|hours,hours|700,90|1000+,250|1000+,",
        "Temp,Time to failure,Censored time|85,700,0|85,0,1000|85,0,1000|125,90,0|125,250,0",
        "Hours at 185 F,Hours at 257 F|700,90|1000*,250|(1000),",
        "85C hours,85C status,125C hours,125C status|700,F,90,F|1000,S,250,F|1000,S,,",
        "Temp,Failures (h),Suspensions (h)|85,700,1000|85,,1000|125,90,|125,250,",
        "Temp,Hours,Failures,Suspensions|85,700,1,0|85,1000,0,2|125,90,1,0|125,250,1,0",
        "Temp,Hours,Status,Count|85,700,F,1|85,1000,S,2|Total 85 C,,,3|125,90,F,1|125,250,F,1|Grand total,2040,,5",
    ],
)
def test_every_layout_of_times_gives_its_units(text: str) -> None:
    assert units(read(text)) == {(85, 700, 700): 1, (85, 1000, INF): 2, (125, 90, 90): 1, (125, 250, 250): 1}


def test_measurements_at_several_levels_are_not_stacked() -> None:
    seen = read("Temp,Hours,Vf at 10mA,Vf at 20mA,25 C,85 C|85,700,3,4,1,2|125,90,3,4,1,2")
    assert units(seen) == {(85, 700, 700): 1, (125, 90, 90): 1}
    assert len(read("Temp,Hours,Vf at 10mA,Vf at 20mA|85,700,3,4|125,90,3,4").count) == 2


def test_flags_beside_a_count_are_not_numbers_of_failures() -> None:
    with pytest.raises(InputError, match="failed_code"):
        read("Temp,Hours,Failures,Count|85,700,1,2|85,1000,0,9")


def test_a_failure_mode_called_total_is_no_total() -> None:
    assert read("Mode,Temp,Hours|Total,85,700|Partial,85,800|Total,125,90").mode == ["Total", "Partial", "Total"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Hours,85 C,125 C|100,1,6|200,3,4", {}, "no sample size"),
        ("85 C,125 C|700,90|lost,250", {}, "line 3 the column '85 C'"),
        (HEAD + NEW, {"layout": "cumulative"}, "line 4 the cumulative number"),
        ("Temp,Hours,Status|85,700,F", {"layout": "cumulative"}, "table of counts"),
    ],
)
def test_what_cannot_be_read_is_refused(text: str, options: dict[str, Any], message: str) -> None:
    with pytest.raises(InputError, match=message):
        read(text, **options)
