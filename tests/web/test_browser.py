"""An engineer's journeys, in headless Chromium against `altplan serve`."""

import re
from contextlib import closing

import httpx
import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from altplan.present.outline import outline_of
from altplan.request import read_file
from altplan_db import teams
from altplan_db.database import Database
from altplan_services import examples
from tests.service.harness.deployment import Serve

pytestmark = pytest.mark.xdist_group("browser")
DATA = examples.folder() / "data"
MARKUP = '=1+1<img src=x onerror="alert(1)"><b id=injected>$^$'


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).first.click()


def fill(page, values):
    for label, value in values.items():
        page.get_by_label(label, exact=True).fill(value)


def unfold(page):
    for summary in page.locator("details.more:not([open]) > summary:visible").all()[::-1]:
        summary.click()


def shown_job(page, served):
    """The job whose result the page shows, once it does."""
    expect(page.locator(".summary")).to_be_visible()
    job = served.client.job(page.url.rpartition("/")[2])
    outline = outline_of(job["result"])
    expect(page.locator(".summary p")).to_have_text([text for text in (outline.answer, outline.risks) if text])
    return job


def pictures(page):
    for summary in page.locator("details.working:not([open]) > summary").all():
        summary.click()
    page.wait_for_load_state()
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    return page.locator("figure").evaluate_all("all => all.map(each => each.id.replace('picture-', ''))")


def fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    width = page.evaluate("document.documentElement.scrollWidth")
    page.set_viewport_size({"width": 1280, "height": 720})
    return width <= 360


def test_form_to_progress_to_plan_to_report(page, served):
    # The only worker is kept busy, so that the progress page is there to be seen however fast the machine is.
    busy = served.client.submit(read_file(examples.by_name()["wrong-distribution"]) | {"replicates": 10**9})
    page.goto("/plan")
    unfold(page)
    assert fits_a_phone(page)
    page.get_by_label("Life stated as").select_option("p_use")
    page.get_by_label("Effect of temperature given by").select_option("p_high")
    fill(page, {"Name": "Seal", "Units": "120", "Unit of time": "days", "Test duration": "183", "Seed": "7"})
    fill(page, {"Lower end of the range: Failing at the use level": "0,01", "Failing at the highest level": "90"})
    fill(page, {"Upper end of the range: Failing at the use level": "1", "Temperature in steps of": "5"})
    page.get_by_label("Seed").press("Enter")
    expect(page.get_by_role("progressbar")).to_be_visible()
    served.client.cancel(busy["id"])
    result = shown_job(page, served)["result"]

    assert result["scenario"]["life"]["p_use"] == {"min": 1e-4, "max": 0.01}
    rows = [[f"{group['stress']['temperature']:g} °C", str(group["units"])] for group in result["plan"]["groups"]]
    assert [row.locator("td").all_inner_texts()[1:3] for row in page.locator(".table-plan tbody tr").all()] == rows
    expect(page.locator("#picture-life")).to_be_visible()
    expect(page.locator("#picture-certificate")).to_be_hidden()
    shown = pictures(page)
    assert shown == ["life", "ratios", "estimates", "certificate", "convergence", "swarm"]
    assert fits_a_phone(page)
    with page.expect_response("**/swarm.svg?round=1") as first_round:
        page.get_by_role("slider").press("Home")
    assert "Round 1" in first_round.value.text()

    follow(page, "Report")
    expect(page.get_by_role("heading", level=1)).to_have_text("Seal")
    assert pictures(page) == shown
    assert page.locator("[src]:not([src^='data:']), [href]:not([href^='data:']), script").count() == 0
    for text in (outline_of(result).answer, *result["assumptions"], "Seed 7;", "0.01% to 1% by 183 days"):
        expect(page.locator("body")).to_contain_text(text)


def test_upload_to_fit_to_schedule(page, served):
    page.goto("/data")
    page.get_by_label("File", exact=True).set_input_files(DATA / "bond-so-far.csv")
    press(page, "Upload")
    expect(page.locator(".table-levels tbody tr")).to_have_text([re.compile(r"95\s*100\s*13"), re.compile(r"120\s*50")])
    assert fits_a_phone(page)
    follow(page, "Fit a model")
    fill(page, {"Use level": "50"})
    press(page, "Fit")
    fit = shown_job(page, served)
    assert fit["result"]["fit"]["units"] == 150
    assert pictures(page) == ["probability", "life", "residuals", "residuals-life"]

    follow(page, "Re-plan on a schedule")
    press(page, "Create the schedule")
    expect(page.locator("#units-error")).to_contain_text("required")
    fill(page, {"Units not yet on test": "80", "Time left": "120", "At": "07:30"})
    press(page, "Create the schedule")
    expect(page.get_by_text("Every Monday at 07:30, Europe/Berlin")).to_be_visible()
    assert served.client.get("schedules", page.url.rpartition("/")[2])["cron"] == "30 7 * * mon"
    follow(page, "Change")
    expect(page.get_by_label("At", exact=True)).to_have_value("07:30")
    page.get_by_label("Repeat").select_option("Every weekday")
    press(page, "Save the changes")
    expect(page.get_by_text("Every weekday at 07:30, Europe/Berlin")).to_be_visible()
    press(page, "Pause")
    expect(page.get_by_text("Paused")).to_be_visible()
    press(page, "Run now")
    replan = shown_job(page, served)
    assert (replan["kind"], replan["result"]["plan"]["total_units"]) == ("replan", 80)
    assert replan["scenario_id"] == fit["scenario_id"]

    page.goto(f"/jobs/{fit['id']}")
    fill(page, {"Units": "60", "Test duration": "100"})
    page.get_by_text("More of the lab's limits").click()
    page.get_by_label("Use the estimates").select_option("point")
    with page.expect_navigation():
        press(page, "Find the plan")
    life = shown_job(page, served)["result"]["scenario"]["life"]
    assert life["coefficients"] == fit["result"]["fit"]["coefficients"]


def test_a_step_plans_workbook_is_filled_in_uploaded_and_fitted(page, served, tmp_path):
    page.goto("/plan")
    unfold(page)
    page.get_by_label("Step stress", exact=True).check()
    fill(page, {"Name": "Stepped", "Units": "30", "Simulated tests": "", "Fewest failures to expect": "5"})
    fill(page, {"Test duration": "183", "B10 life in use": "3000", "Highest temperature": "120"})
    press(page, "Find the plan")
    job = shown_job(page, served)
    with page.expect_download() as download:
        page.get_by_role("link", name="Run sheet for Excel").click()
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    book = load_workbook(path)
    for number, (*_, time, status) in enumerate(book["Data"].iter_rows(min_row=2), 1):
        time.value, status.value = (7 * number, "F") if number <= 26 else (183, "S")
    book.save(path)

    page.goto("/data")
    page.get_by_label("File", exact=True).set_input_files(path)
    press(page, "Upload")
    follow(page, "Fit a model")
    page.get_by_label("Scenario", exact=True).select_option(job["scenario_id"])
    page.get_by_label("Steps or ramps").select_option(job["plan_id"])
    press(page, "Fit")
    (group,) = shown_job(page, served)["result"]["fit"]["groups"]
    assert (group["stress"], group["failures"]) == (job["result"]["plan"]["groups"][0]["stress"], 26)


def test_a_refusal_is_beside_its_field_and_nothing_typed_is_lost(page):
    page.goto("/plan")
    unfold(page)
    fill(page, {"Name": "Kept", "Units": "many", "Confidence": "120"})
    press(page, "Find the plan")
    expect(page.locator(".error:visible")).to_have_text([re.compile("Give a number"), re.compile("below 100")])
    expect(page.get_by_label("Units", exact=True)).to_be_focused()
    fill(page, {"Units": "50", "Confidence": "90", "Highest temperature": "40"})
    press(page, "Find the plan")
    expect(page.get_by_label("Highest temperature", exact=True)).to_have_accessible_description(
        re.compile("Must be above use")
    )
    expect(page.get_by_label("Name", exact=True)).to_have_value("Kept")

    press(page, "Go on in the editor")
    expect(page.get_by_label("Request")).to_have_value(re.compile("name: Kept"))
    text = examples.by_name()["own-plan"].read_text().replace("duration", "duraton")
    page.get_by_label("Request").fill(text)
    press(page, "Run")
    line = text[: text.index("duraton")].count("\n") + 1
    expect(page.get_by_role("alert")).to_contain_text(f"did you mean 'duration'? (line {line})")
    expect(page.get_by_label("Request")).to_have_value(text)
    page.get_by_label("Request").fill(examples.by_name()["pilot-fit"].read_text())
    press(page, "Check")
    expect(page.get_by_role("status")).to_contain_text("valid")


def test_a_data_sheet_is_added_to_a_pilot_file_and_both_are_fitted(page, served):
    pilot = b"Oven (F),days,status,qty\n212,30,F,2\n212,41,F,1\n212,50,S,4\n"
    sheet = b"group,unit,temperature (C),time (hours),status\n1,1,130,90,F\n1,2,130,160,F\n2,3,100,800,S\n"
    page.goto("/data")
    page.get_by_label("File", exact=True).set_input_files({"name": "a.csv", "mimeType": "", "buffer": pilot})
    press(page, "Upload")
    expect(page.locator(".table-levels tbody tr")).to_have_count(1)
    follow(page, "Upload newer data")
    page.get_by_label("File", exact=True).set_input_files({"name": "b.csv", "mimeType": "", "buffer": sheet})
    page.get_by_label("Only new units").check()
    press(page, "Upload")
    expect(page.locator(".table-levels tbody tr")).to_have_count(2)
    follow(page, "Fit a model")
    fill(page, {"Use level": "100"})
    press(page, "Fit")
    groups = shown_job(page, served)["result"]["fit"]["groups"]
    assert [(group["stress"]["oven"], group["units"]) for group in groups] == [(212, 8), (266, 2)]


def test_unclear_data_are_settled_on_the_page(page):
    page.goto("/data")
    for content in (b"hours,status\n10,F\n-4,F\n", b"hours,event,volts\n10,1,5\n20,0,5\n5,1,8\n"):
        page.get_by_label("File", exact=True).set_input_files({"name": "a.csv", "mimeType": "", "buffer": content})
        press(page, "Upload")
        expect(page.locator("main")).to_contain_text("line 3" if b"-4" in content else "One thing is unclear")
    page.get_by_label("The code that means failed").select_option("1")
    press(page, "Read it again")
    expect(page.locator(".tallies dd")).to_have_text(["3", "3", "2", "1"])


def test_a_search_shows_its_best_plan_and_is_cancelled_and_resumed(page, served):
    request = read_file(examples.by_name()["search-by-simulation"])
    job = served.client.submit(request | {"replicates": 100, "search": {"generations": 10_000}})
    page.goto(f"/jobs/{job['id']}")
    expect(page.locator(".table-best tbody tr").first).to_contain_text("%")
    for button, state in (("Cancel", "Cancelled"), ("Resume", re.compile("Queued|Running")), ("Cancel", "Cancelled")):
        with page.expect_navigation():
            press(page, button)
        expect(page.locator(".badge")).to_have_text(state)
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Delete")
    page.wait_for_url("/jobs")
    assert page.goto(f"/jobs/{job['id']}").status == 404
    expect(page.get_by_text("There is no job with this id.")).to_be_visible()


def test_a_revised_plan_joins_the_history_and_markup_stays_text_on_every_page(page, served):
    page.goto("/plan")
    unfold(page)
    fill(page, {"Name": MARKUP, "Stress": MARKUP, "Unit of time": MARKUP, "Simulated tests": ""})
    press(page, "Find the plan")
    first = shown_job(page, served)
    follow(page, "Edit and run again")
    expect(page.get_by_label("Name", exact=True)).to_have_value(MARKUP)
    fill(page, {"Units": "150"})
    press(page, "Find the plan")
    shown_job(page, served)
    follow(page, "scenario version 2")
    expect(page.get_by_text("Units: 90 → 150")).to_be_visible()
    for box in page.get_by_role("checkbox").all():
        box.check()
    press(page, "Compare the ticked plans")
    expect(page.get_by_role("row").filter(has_text="Units").locator("td")).to_have_text(["90", "150"])
    side_by_side = page.url
    press(page, "Simulate them")
    comparison = shown_job(page, served)
    assert [each["plan"]["total_units"] for each in comparison["result"]["plans"]] == [90, 150]

    rows = [{"time": time, "status": "F", MARKUP: 90 + time % 2 * 30, "mode": MARKUP} for time in range(5, 25)]
    data = served.client.upload(rows, name=MARKUP)["id"]
    schedule = served.client.schedule(first["scenario_id"], data, interval_seconds=86_400, name=MARKUP, seed=3)["id"]
    page.goto(f"/schedules/{schedule}/edit")
    fill(page, {"Goal for the interval": "4"})
    with page.expect_navigation():
        press(page, "Save the changes")
    changed = served.client.get("schedules", schedule)
    assert (changed["name"], changed["interval_seconds"], changed["options"]["seed"]) == (MARKUP, 86_400, 3)
    assert changed["options"]["goal"] == {"bounds_ratio": 4}
    for address in (
        *(f"/jobs/{job['id']}{tail}" for job in (first, comparison) for tail in ("", "/files/report.html")),
        *("/jobs", "/scenarios", "/compare", "/data", "/schedules", "/schedules/new", side_by_side),
        *(f"/scenarios/{first['scenario_id']}", f"/data/{data}", f"/data/{data}/fit", f"/schedules/{schedule}"),
    ):
        page.goto(address)
        pictures(page)
        assert MARKUP in page.locator("body").text_content(), address
        assert page.locator("#injected, [onerror]").count() == 0, address
        assert fits_a_phone(page), address


def test_the_page_refuses_forms_from_other_sites_and_foreign_host_names(served):
    with httpx.Client(base_url=served.url, trust_env=False) as http:
        assert http.post("/examples/own-plan").status_code == 403
        assert http.post("/examples/own-plan", headers={"X-Requested-With": "altplan"}).status_code == 200
        assert http.get("/jobs", headers={"Host": "other.example"}).status_code == 403
        sent = {"text": "kind: fit\ndata: {file: ../pyproject.toml}"}
        refusal = http.post("/editor", data=sent, headers={"X-Requested-With": "altplan"}).json()
        assert [error["field"] for error in refusal["errors"]] == ["data.file"]


def test_a_team_signs_in_and_sees_only_its_own(browser, tmp_path):
    with Serve(tmp_path, "--workers", 1, studies="altplan.studies") as server, browser.new_context() as context:
        scenario = server.client.save_scenario(read_file(examples.by_name()["own-plan"])["scenario"])
        with closing(Database(f"sqlite:///{server.data_dir / 'altplan.db'}")) as database, database.write() as session:
            token = teams.create_token(session, "Lab <2>")[1]
        page = context.new_page()
        page.goto(f"{server.url}/scenarios")
        fill(page, {"Team token": "wrong"})
        press(page, "Sign in")
        expect(page.locator("#token-error")).to_contain_text("unknown")
        fill(page, {"Team token": token})
        press(page, "Sign in")
        expect(page.get_by_text("No scenarios yet")).to_be_visible()
        expect(page.locator(".team")).to_contain_text("Lab <2>")
        assert page.evaluate("document.cookie") == ""
        assert page.goto(f"{server.url}/scenarios/{scenario['id']}").status == 404
        page.goto(f"{server.url}/jobs")
        press(page, "Sign out")
        expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
