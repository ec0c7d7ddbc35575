"""Data sets as the first release stored them, and files with other headers added to one."""

import json
from pathlib import Path

import pytest
from sqlalchemy import update

from altplan import studies
from altplan.errors import InputError
from altplan.lifedata import Table
from altplan_db.tables import DatasetVersion
from altplan_workers.calculator import _prepare_again
from tests.service.test_datasets import form

STORED = json.loads((Path(__file__).parent / "released" / "datasets-0eb3066.json").read_text())
STRESS = {"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 40, "high": 130}
SCENARIO = {"stresses": [STRESS], "life": {"distribution": "weibull"}, "target": {"quantile": 0.1}}


def read(name, **data):
    """The units that a job finds in a stored set, and its warning of a change."""
    texts = [{"kind": "fit", "scenario": SCENARIO, "data": data}, STORED[name]["content"], STORED[name]["reading"], {}]
    seen = _prepare_again(studies, {}, *map(json.dumps, texts))["observations"]
    return sum(seen["count"]), "".join(note for note in seen["notes"] if "read differently" in note)


@pytest.mark.parametrize(
    ("name", "advice", "data"),
    [
        ("entry", "data.columns.entry to ''", {"columns": {"entry": ""}}),
        ("weights", "data.columns.count to ''", {"columns": {"count": ""}}),
        ("readouts", "data.layout to one_shot", {"layout": "one_shot"}),
        ("runouts", "data.columns.status to ''", {"columns": {"status": ""}}),
        ("suspended", "data.columns.status to ''", {"columns": {"status": ""}}),
    ],
)
def test_a_changed_reading_is_told_with_the_key_that_restores_it(name, advice, data):
    assert advice in read(name)[1]
    assert read(name, **data) == (STORED[name]["reading"]["units"], "")


@pytest.mark.parametrize("name", STORED)
def test_no_stored_set_changes_in_silence(name):
    assert len(Table.from_json(STORED[name]["content"])) == STORED[name]["reading"]["rows"]
    try:
        units, warning = read(name)
    except InputError as error:
        assert "data." in str(error)  # noqa: PT017
    else:
        assert warning or units == STORED[name]["reading"]["units"]


def test_what_the_request_itself_changes_is_no_news():
    assert read("plain") == (20, "")
    assert read("plain", columns={"count": ""}) == (8, "")


def test_a_stored_set_that_is_now_refused_still_lists_and_shows(api):
    path, stored = f"/v1/datasets/{api.dataset()}", STORED["entry after the end"]
    with api.database.write() as session:
        session.execute(update(DatasetVersion).values(**stored))
    assert api.get(path)["reading"] == api.get(f"{path}/versions")["items"][0]["reading"] == stored["reading"]
    assert len(api.get("/v1/datasets")["items"]) == 1
    assert api.post(f"{path}/hints", {"columns": {"entry": ""}}, 201)["reading"]["units"] == 8


def test_a_file_with_other_headers_is_appended(api):
    pilot = api.post("/v1/datasets", status=201, **form(b"Temp (F),days,status,qty\n212,3,F,2\n212,9,S,5"))
    sheet = form(b"group,unit,temperature (C),start (h),end (h),status\n1,1,100,0,50,F", "sheet.csv", mode="append")
    reading = api.post(f"/v1/datasets/{pilot['id']}/versions", status=201, **sheet)["reading"]
    assert reading["levels"] == [{"stress": {"Temp (F)": 212}, "units": 8, "failures": 3}]
