"""Everyday tasks with data, done on the page with no editor, and checked against the library."""

import csv
import io
import re

import numpy as np
import pytest
from playwright.sync_api import expect

import altplan
from tests.service.harness.processes import eventually
from tests.web.test_browser import DATA, MARKUP, fill, fits_a_phone, follow, press, shown_job

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.usefixtures("never_in_the_editor")]
HEAT = {"name": "temperature", "unit": "C", "relationship": "arrhenius"}
RAW_KEY = re.compile(r"data\.[a-z]+|\b[a-z]+_[a-z]+\b")


def choose_file(page, name, content):
    page.get_by_label("File", exact=True).set_input_files({"name": name, "mimeType": "", "buffer": content.encode()})


def send(page, button):
    with page.expect_navigation():
        press(page, button)


def upload(page, name, content):
    choose_file(page, name, content)
    send(page, "Upload")


def is_plain(page):
    return RAW_KEY.findall(page.locator("main").inner_text()) == [] and fits_a_phone(page)


def tallies(page):
    return dict(zip(*(page.locator(f".tallies {part}").all_inner_texts() for part in ("dt", "dd")), strict=True))


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def text_of(rows):
    return "\n".join(",".join(map(str, cells)) for cells in (rows[0], *(row.values() for row in rows)))


def blank_sheet(page):
    return rows_of(page.request.get(f"{page.url}/files/data-sheet.csv").text())


def bonds_after(days, sheet):
    """The sheet as it stands on that day, for bonds that live as those of the pilot do."""
    kelvin = np.array([float(row["temperature (C)"]) for row in sheet]) + 273.15
    lives = 75 * np.exp(0.7 * 11604.518 * (1 / kelvin - 1 / 393.15)) * np.random.default_rng(1).weibull(1.7, len(sheet))
    return [
        row | {"time (days)": round(min(life, days), 2), "status": "F" if life < days else "S"}
        for row, life in zip(sheet, lives.tolist(), strict=True)
    ]


def test_a_pilot_leads_to_predictions_a_plan_pooled_data_and_a_weekly_notice(page, served, mailbox):
    pilot = rows_of((DATA / "bond-pilot.csv").read_text())
    page.goto("/data")
    upload(page, "pilot.csv", text_of([row | {"status": int(row["status"] == "S")} for row in pilot]))
    expect(page.get_by_role("link", name="Fit a model")).to_have_count(0)
    assert is_plain(page)
    page.get_by_label("The code that means failed").select_option("0")
    send(page, "Read it again")
    follow(page, "Fit a model")
    assert is_plain(page)
    fill(page, {"Use level": "50"})
    send(page, "Fit")
    shown_job(page, served)

    fill(page, {"At the times": "365; 1825", "Percent failed": "1", "At the levels of temperature": "50; 70"})
    send(page, "Predict")
    fitted = shown_job(page, served)["result"]
    scenario = {"time_unit": "days", "stresses": [HEAT | {"use": 50, "high": 120}], "target": {"quantile": 0.1}}
    scenario["life"] = {"distribution": "weibull"}
    asked = {"stresses": [{"temperature": 50}, {"temperature": 70}], "times": [365, 1825], "quantiles": [0.01]}
    fit = altplan.run({"kind": "fit", "scenario": scenario, "data": {"rows": pilot}, "predict": asked})
    assert [row["estimate"] for row in fitted["predictions"]] == pytest.approx([r.estimate for r in fit.predictions])
    expect(page.locator(":is(.table-percentiles, .table-reliabilities) tbody tr")).to_have_count(6)
    expect(page.get_by_label("At the levels of temperature")).to_have_value("50, 70")
    follow(page, "Edit and run again")
    expect(page.get_by_label("Use level", exact=True)).to_have_value("50")
    page.go_back()

    fill(page, {"Units": "60", "Test duration": "150", "Chambers": "3", "Highest temperature": "115"})
    page.get_by_text("More of the lab's limits").click()
    fill(page, {"Units that a chamber holds": "20", "Temperature is set in steps of": "5"})
    page.get_by_label("Use the estimates").select_option("As they are")
    send(page, "Find the plan")
    planned = shown_job(page, served)["result"]
    limited = scenario | {"stresses": [HEAT | {"use": 50, "high": 115, "resolution": 5}]}
    limited |= {"life": fit.planning_values["point"], "test": {"units": 60, "duration": 150, "groups": 3}}
    limited["test"]["max_units"] = 20
    plan = altplan.run({"scenario": limited, "seed": planned["seed"]}).plan
    groups = [(group["stress"]["temperature"], group["units"]) for group in planned["plan"]["groups"]]
    assert groups == [(group.stress["temperature"], group.units) for group in plan.groups]
    assert (len(groups), max(groups)) == (3, (115, 20))

    follow(page, "Edit and run again")
    expect(page.get_by_label("Units that a chamber holds")).to_have_value("20")
    expect(page.get_by_label("Use the estimates")).to_have_value("point")
    page.go_back()

    sheet = blank_sheet(page)
    follow(page, "Add the data sheet to pilot.csv")
    choose_file(page, "sheet.csv", text_of(bonds_after(60, sheet)))
    press(page, "Upload")
    expect(page.locator("#mode-error")).to_be_visible()
    page.get_by_label("Only new units").check()
    send(page, "Upload")
    follow(page, "Upload newer data")
    page.get_by_label("A newer copy of sheet.csv").check()
    upload(page, "sheet.csv", text_of(later := bonds_after(125, sheet)))
    failures = sum(int(row.get("count", 1)) for row in (*pilot, *later) if row["status"] == "F")
    assert (tallies(page)["Units"], tallies(page)["Failed at a known time"]) == ("110", str(failures))

    follow(page, "Re-plan on a schedule")
    assert is_plain(page)
    fill(page, {"E-mail addresses": "lab@example.com", "Units not yet on test": "20"})
    send(page, "Create the schedule")
    expect(page.get_by_text("Every Monday at 06:00, Europe/Berlin")).to_be_visible()
    send(page, "Run now")
    replanned = shown_job(page, served)["result"]
    both = [{key: row.get(key, 1) for key in pilot[0]} for row in (*pilot, *later)]
    pooled = altplan.run({"kind": "fit", "scenario": scenario, "data": {"rows": both}})
    assert replanned["precision"]["now"]["standard_error"] == pytest.approx(pooled.metrics.standard_error, rel=1e-4)
    assert replanned["plan"]["total_units"] == 20
    eventually(lambda: mailbox.letters, "the notice")
    ((addresses, letter),) = mailbox.letters
    assert addresses == ["lab@example.com"]
    assert " ".join(replanned["summary"].split()) in " ".join(letter.get_content().split())


def test_a_refused_file_is_kept_while_its_question_is_answered(page):
    page.goto("/data")
    choose_file(page, "a.csv", f"hours,status,qty,mode,{MARKUP}\n10,F,1.5,crack,2\n20,F,2.5,,1\n30,S,0.5,,4\n")
    press(page, "Upload")
    page.get_by_label("Number of units").select_option(MARKUP)
    assert page.locator("#injected").count() == 0
    press(page, "Upload")
    expect(page.get_by_label("Failure mode")).to_have_accessible_description(re.compile("“There is none”"))
    assert is_plain(page)
    page.get_by_label("Failure mode").select_option("There is none")
    send(page, "Upload")
    assert tallies(page) == {"Rows": "3", "Units": "7", "Failed at a known time": "3", "Survived": "4"}


def test_a_doubt_is_offered_as_a_choice_and_goes_once_it_is_settled(page):
    page.goto("/data")
    upload(page, "a.csv", "hours,tested,failed\n100,20,1\n200,20,3\n300,20,7\n")
    assert (tallies(page)["Units"], is_plain(page)) == ("60", True)
    page.locator("#doubts").get_by_label("A table of counts holds").select_option("All the failures so far")
    send(page, "Read it again")
    assert (tallies(page)["Units"], tallies(page)["Survived"]) == ("20", "13")
    expect(page.locator("#doubts")).to_have_count(0)


def test_a_stress_whose_column_is_unclear_is_asked_for_on_the_fit_form(page, served):
    scenario = {"stresses": [HEAT | {"use": 50, "high": 120}], "life": {"distribution": "weibull"}}
    stored = served.client.save_scenario(scenario | {"target": {"quantile": 0.1}})
    page.goto(f"/data?scenario={stored['id']}")
    upload(page, "a.csv", (DATA / "bond-pilot.csv").read_text().replace("temperature (C)", "setting"))
    follow(page, "Fit a model")
    press(page, "Fit")
    page.get_by_label("Column of temperature").select_option("setting")
    send(page, "Fit")
    assert shown_job(page, served)["result"]["fit"]["units"] == 50


def test_a_lamps_readings_are_fitted_given_the_threshold(page, served, result_of):
    page.goto("/data")
    upload(page, "lamps.csv", (DATA / "lamp-output.csv").read_text())
    follow(page, "Fit a model")
    assert is_plain(page)
    fill(page, {"A unit has failed at": "70", "Use level": "45"})
    page.get_by_label("Readings drift").select_option("By equal percentages, as light does")
    send(page, "Fit")
    fitted, expected = shown_job(page, served)["result"], result_of("lamp-fit")
    assert fitted["metrics"]["estimate"] == pytest.approx(expected.metrics.estimate, rel=1e-6)
    assert fitted["scenario"]["time_unit"] == "hours"

    fill(page, {"Units": "12", "Test duration": "3000", "Readout times": "0; 1000; 2000; 3000"})
    page.get_by_text("More of the lab's limits").click()
    page.get_by_label("Use the estimates").select_option("As they are")
    send(page, "Find the plan")
    scenario = shown_job(page, served)["result"]["scenario"]
    sheet, random = blank_sheet(page), np.random.default_rng(2)
    for row in sheet:
        rate = 4e-6 * 1.045 ** (float(row["temperature (C)"]) - 45) * (0.8 + 0.1 * (int(row["unit"]) % 5))
        row["measured value"] = round(100 * np.exp(random.normal(-rate * float(row["time (hours)"]), 0.004)), 2)
    follow(page, "Upload the data sheet by itself")
    upload(page, "sheet.csv", text_of(sheet))
    assert (tallies(page)["Units"], tallies(page)["Readings"]) == ("12", "48")
    follow(page, "Fit a model")
    send(page, "Fit")
    expected = altplan.run({"kind": "fit", "scenario": scenario, "data": {"rows": sheet}})
    assert shown_job(page, served)["result"]["metrics"]["estimate"] == pytest.approx(expected.metrics.estimate)


def test_a_b10_life_is_shown_and_the_result_is_judged(page, served):
    page.goto("/")
    page.locator("main a[href='/prove']").click()
    fill(page, {"B10 life to show": "40000", "Confidence": "90", "B10 life in use": "100000", "Test duration": "600"})
    expect(page.locator("#implied")).to_contain_text("B10 life: 100,000 hours")
    assert is_plain(page)
    send(page, "Find the test")
    planned, address = shown_job(page, served)["result"], page.url
    life = {"distribution": "weibull", "shape": 2, "percentiles": [{"quantile": 0.1, "time": 100_000}]}
    life["acceleration"] = {"temperature": {"activation_energy": 0.7}}
    scenario = {"time_unit": "hours", "stresses": [HEAT | {"use": 55, "high": 125}], "life": life}
    scenario |= {"test": {"duration": 600}, "requirement": {"reliability": 0.9, "time": 40_000, "confidence": 0.9}}
    asked = {"kind": "demonstrate", "scenario": scenario, "pass_probability": 0.8}
    plan = altplan.run(asked)
    assert planned["plan"]["total_units"] == plan.plan.total_units
    assert planned["metrics"]["pass_probability"] == pytest.approx(plan.metrics.pass_probability)
    assert plan.demonstration.allowed_failures == 1
    sheet = blank_sheet(page)
    follow(page, "Edit and run again")
    expect(page.get_by_label("B10 life in use", exact=True)).to_have_value("100000")

    for failures in (1, 2):
        rows = [
            row | ({"time (hours)": 150, "status": "F"} if number < failures else {"time (hours)": 600, "status": "S"})
            for number, row in enumerate(sheet)
        ]
        page.goto(address)
        if failures == 1:
            choose_file(page, "sheet.csv", text_of(rows))
        else:  # a bare table, with a question to settle on the way
            choose_file(page, "a.csv", f"hours,event,count\n150,1,2\n600,0,{len(rows) - 2}\n")
            send(page, "Get the verdict")
            page.get_by_label("The code that means failed").select_option("1")
            send(page, "Read it again")
        send(page, "Get the verdict")
        verdict = shown_job(page, served)["result"]["demonstration"]
        expected = altplan.run(asked | {"data": {"rows": rows}}).demonstration
        assert (verdict["passed"], verdict["confidence"]) == (failures == 1, pytest.approx(expected.confidence))
