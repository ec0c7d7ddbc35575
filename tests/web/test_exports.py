"""Run sheets say what the plan says, and data sheets come back as data."""

import csv
import io
import json
import math

import pytest
from click.testing import CliRunner
from openpyxl import load_workbook

import altplan
from altplan.client import ServiceError
from altplan.present.exports import export
from altplan.present.outline import outline_of
from altplan.request import read_file
from altplan_services import examples
from altplan_services.cli import main

pytestmark = pytest.mark.xdist_group("results")


def own_plan(**test):
    request = read_file(examples.by_name()["own-plan"])
    request["scenario"]["test"] |= test
    return request


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def fit_of_filled(result, file, outcome, folder):
    """`outcome` gives the last cells of a row, from its number."""
    path = result.export(file, folder / file)
    if file.endswith(".csv"):
        header, *rows = rows_of(path.read_bytes())
        filled = [[*row[: -len(outcome(n))], *outcome(n)] for n, row in enumerate(rows)]
        with path.open("w", newline="", encoding="utf-8") as sheet:
            csv.writer(sheet).writerows([header, *filled])
    else:
        book = load_workbook(path)
        for n, row in enumerate(book["Data"].iter_rows(min_row=2)):
            for cell, value in zip(row[-len(outcome(n)) :], outcome(n), strict=True):
                cell.value = value
        book.save(path)
    return altplan.run({"kind": "fit", "scenario": result.scenario, "data": {"file": str(path)}}).fit


def watched(n):
    """Of each group of 100: 20, 40 or 60 failures, survivors up to 90, and ten rows not filled in."""
    group, unit = divmod(n, 100)
    return (None, None) if unit >= 90 else (3 * unit + 3, "F") if unit < 20 * (group + 1) else (183, "S")


def read_out(n):
    time, status = watched(n)
    return {"F": (0, 90, "F") if (time or 0) <= 90 else (90, 183, "F"), "S": (183, None, "S")}.get(status, (None,) * 3)


@pytest.mark.parametrize("file", ["data-sheet.csv", "run-sheet.xlsx"])
@pytest.mark.parametrize(("test", "outcome"), [({}, watched), ({"readouts": [90, 183]}, read_out)])
def test_a_partly_filled_data_sheet_is_fitted(file, test, outcome, tmp_path):
    fit = fit_of_filled(altplan.run(own_plan(**test)), file, outcome, tmp_path)
    found = [(group["stress"]["temperature"], group["units"], group["failures"]) for group in fit["groups"]]
    assert found == [(80, 90, 20), (100, 90, 40), (120, 90, 60)]


@pytest.mark.parametrize("file", ["data-sheet.csv", "run-sheet.xlsx"])
def test_a_one_shot_data_sheet_is_fitted(result_of, file, tmp_path):
    result = result_of("one-shot")
    failed = [
        round(0.9 * each["expected_failures"]) for group in result.plan["groups"] for each in group["inspections"]
    ]
    fit = fit_of_filled(result, file, lambda n: (failed[n],), tmp_path)
    assert (fit["units"], fit["failures"]) == (result.plan["total_units"], sum(failed))


def test_the_run_sheet_has_the_plan_in_numbers_and_shares_keep_their_total():
    request = own_plan(units=100)
    request["plan"]["groups"] = [{"stress": {"temperature": level}, "share": 1 / 3} for level in (80, 100.5, 120)]
    result = altplan.run(request).to_dict()
    header, *rows = rows_of(export(result, "run-sheet.csv"))
    assert header[:4] == ["Group", "Temperature (°C)", "Units", "Run for (days)"]
    assert [row[:4] for row in rows] == [
        ["1", "80", "33", "183"],
        ["2", "100.5", "34", "183"],
        ["3", "120", "33", "183"],
    ]
    sheet = load_workbook(io.BytesIO(export(result, "run-sheet.xlsx")))["Run sheet"]
    lines = [line[:5] for line in sheet.values]
    top = lines.index(("Group", "Temperature (°C)", "Units", "Numbered", "Run for (days)"))
    assert lines[top + 1 : top + 4] == [
        (1, 80, 33, "1 to 33", 183),
        (2, 100.5, 34, "34 to 67", 183),
        (3, 120, 33, "68 to 100", 183),
    ]


def test_every_wrapped_note_of_the_workbook_has_a_row_as_high_as_its_lines(result_of):
    notes = load_workbook(io.BytesIO(export(result_of("capacitor").to_dict(), "run-sheet.xlsx")))["Notes"]
    width = notes.column_dimensions["B"].width
    lines = {cell.row: math.ceil(len(cell.value) / width) for cell in notes["B"]}
    assert max(lines.values()) >= 4
    assert all(notes.row_dimensions[row].height >= 15 * count for row, count in lines.items())


def test_unaged_units_are_given_no_chamber_and_their_sheet_is_fitted(result_of, tmp_path):
    result = result_of("adhesive-strength")
    _, *rows = rows_of(export(result.to_dict(), "data-sheet.csv"))
    unaged = [row for row in rows if row[3] == "0"]
    assert {(row[0], row[2]) for row in unaged} == {("unaged", "")}

    def strength(n):
        heat, weeks = float(rows[n][2] or 0), float(rows[n][3])
        return (round(86 * math.exp(-0.1 * 1.07 ** (heat - 50) * weeks**0.5 + 0.1 * math.sin(n * n)), 2),)

    for file in ("data-sheet.csv", "run-sheet.xlsx"):
        assert fit_of_filled(result, file, strength, tmp_path)["units"] == len(rows) > len(unaged)


def test_a_huge_test_gets_a_row_a_group():
    request = own_plan()
    request["plan"]["groups"][0]["units"] = 500_000
    header, first, *_ = rows_of(export(altplan.run(request).to_dict(), "data-sheet.csv"))
    assert dict(zip(header, first, strict=True))["count"] == "500000"


@pytest.mark.parametrize("name", ["=SUM(A1)+1", "@heat", "-x;=1+1"])
def test_a_name_is_never_a_formula_and_its_sheet_still_uploads(name, tmp_path):
    request = json.loads(json.dumps(own_plan()).replace("temperature", name))
    request["scenario"]["name"] = name
    result = altplan.run(request)
    cells = [
        cell
        for sheet in load_workbook(result.export("run-sheet.xlsx", tmp_path / "a.xlsx"))
        for row in sheet
        for cell in row
    ]
    assert {cell.data_type for cell in cells if str(cell.value).startswith(name)} == {"s"}
    for file in ("run-sheet.csv", "data-sheet.csv"):
        assert [cell[0] for cell in rows_of(export(result.to_dict(), file))[0] if name in cell] == ["'"]
    for file in ("run-sheet.xlsx", "data-sheet.csv"):
        assert fit_of_filled(result, file, watched, tmp_path)["failures"] == 120


def test_the_command_writes_from_a_request_or_a_saved_result(result_of, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "saved.json").write_text(json.dumps(result_of("own-plan").to_dict()))
    (tmp_path / "part.json").write_text(json.dumps({"summary": "Only this."}))

    def report(*arguments):
        return CliRunner().invoke(main, ["report", *map(str, arguments)])

    assert report(examples.by_name()["pilot-fit"]).exit_code == 0
    written = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert result_of("pilot-fit").summary in written
    assert "file: bond-pilot.csv" in written
    assert report("saved.json", "-o", "lab.csv").exit_code == 0
    assert [row[1] for row in rows_of((tmp_path / "lab.csv").read_bytes())[1:]] == ["80", "100", "120"]
    for arguments, advice in (
        (["saved.json", "-o", "lab.pdf"], "end the name in"),
        (["saved.json", "-o", "missing/lab.csv"], "no folder"),
        (["saved.json", "-o", "saved.json", "--file", "report.html"], "overwrite"),
        (["part.json"], "not a whole result"),
        ([examples.by_name()["pilot-fit"], "-o", "lab.xlsx"], "no single plan"),
    ):
        refused = report(*arguments)
        assert (refused.exit_code, advice in refused.output) == (2, True), refused.output


def test_the_service_exports_a_finished_job(served, tmp_path):
    request = own_plan()
    request["scenario"]["name"] = 'Bond "7"; é'
    job_id = served.client.submit(request)["id"]
    result = served.client.wait(job_id, progress=False).to_dict()
    answer = served.client.send("GET", f"/v1/jobs/{job_id}/export", params={"file": "run-sheet.csv"})
    assert answer.headers["Content-Disposition"] == "attachment; filename=bond-7-run-sheet.csv"
    assert answer.content == export(result, "run-sheet.csv")
    CliRunner().invoke(main, ["report", job_id, "--url", served.url, "-o", str(tmp_path / "job.html")])
    assert outline_of(result).answer in (tmp_path / "job.html").read_text(encoding="utf-8")

    endless = served.client.submit(request | {"kind": "simulate", "replicates": 10**9})["id"]
    served.client.cancel(endless)
    with pytest.raises(ServiceError, match="no result"):
        served.client.export(endless)
