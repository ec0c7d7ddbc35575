"""Everyday planning, from the first page and with no editor. Each answer is checked against the library's."""

import math
import re

import httpx
import pytest
from playwright.sync_api import expect

import altplan
from altplan.request import parse_request
from altplan_services.web.plan_form import PLAN
from tests.web.test_browser import MARKUP, fill, fits_a_phone, follow, press, shown_job, unfold

pytestmark = [pytest.mark.xdist_group("browser"), pytest.mark.usefixtures("never_in_the_editor")]
HEAT = {"name": "temperature", "unit": "C", "relationship": "arrhenius"}
CAPACITOR = {
    "time_unit": "hours",
    "stresses": [HEAT | {"use": 55, "high": 150}],
    "life": {
        "distribution": "weibull",
        "shape": 2,
        "percentiles": [{"quantile": 0.1, "time": 60_000}],
        "acceleration": {"temperature": {"activation_energy": 0.7}},
    },
    "target": {"quantile": 0.1, "confidence": 0.95},
}


def arrhenius(energy, use, level):
    return math.exp(energy * 11604.518 * (1 / (use + 273.15) - 1 / (level + 273.15)))


def begin(page, question):
    page.goto("/")
    follow(page, question)


def choose(page, label, option):
    page.get_by_label(label, exact=True).select_option(label=option)


def run(page, served, scenario, button="Find the plan"):
    """The job, which must be of this scenario and have the library's own precision for its plan."""
    unfold(page)
    fill(page, {"Simulated tests": ""})
    press(page, button)
    job = shown_job(page, served)
    result = job["result"]
    assert parse_request({"kind": "evaluate", "scenario": result["scenario"], "plan": result["plan"]}).scenario == (
        parse_request({"kind": "evaluate", "scenario": scenario, "plan": result["plan"]}).scenario
    )
    expected = altplan.run({"kind": "evaluate", "scenario": scenario, "plan": result["plan"]})
    assert result["metrics"]["standard_error"] == pytest.approx(expected["metrics"]["standard_error"])
    return job


def implied(page):
    """The last row of the panel's table."""
    return page.locator("#implied tbody tr").last.locator("td")


def test_a_capacitor_and_what_if_it_ran_twice_as_long(page, served):
    begin(page, "Plan a test")
    assert page.locator(".field:visible").count() <= 12
    fill(page, {"Name": "Film capacitor", "Temperature in use": "55", "Highest temperature": "150"})
    fill(page, {"Activation energy": "0.7", "Shape (β)": "2", "B10 life in use": "60000"})
    fill(page, {"Lower end of the range: Activation energy": "0.5", "Upper end of the range: Activation energy": "0.9"})
    fill(page, {"Units": "90", "Test duration": "2000", "Ovens or chambers": "3"})
    energy = {"temperature": {"activation_energy": {"min": 0.5, "max": 0.9, "best": 0.7}}}
    scenario = CAPACITOR | {"name": "Film capacitor", "life": CAPACITOR["life"] | {"acceleration": energy}}
    test = {"units": 90, "duration": 2000, "groups": 3}
    first = run(page, served, scenario | {"test": test})

    follow(page, "Edit and run again")
    fill(page, {"Test duration": "4000"})
    second = run(page, served, scenario | {"test": test | {"duration": 4000}})
    assert (second["scenario_id"], second["scenario_version"]) == (first["scenario_id"], 2)
    before, after = (job["result"]["metrics"] for job in (first, second))
    assert (before["estimate"], after["estimate"]) == pytest.approx((60_000, 60_000))
    assert after["standard_error"] < 0.9 * before["standard_error"]


def test_pecks_model_by_name_with_readouts(page, served):
    begin(page, "Plan a test")
    choose(page, "Model", "Peck: temperature and humidity")
    fill(page, {"Name": "Package", "Temperature in use": "35", "Highest temperature": "110"})
    fill(page, {"Humidity in use": "50", "Highest humidity": "85", "Exponent of humidity": "3"})
    fill(page, {"Test duration": "1000", "Read out at": "168, 500, 1,000"})
    press(page, "Find the plan")
    expect(page.locator("#readouts-error")).to_contain_text("thousands")
    fill(page, {"Read out at": "168, 500, 1000"})
    expect(implied(page).nth(1)).to_have_text(f"{arrhenius(0.8, 35, 110) * (85 / 50) ** 3:,.0f}")
    humidity = {"name": "humidity", "unit": "%", "relationship": "power", "use": 50, "high": 85}
    effects = {"temperature": {"activation_energy": 0.8}, "humidity": {"exponent": 3}}
    scenario = CAPACITOR | {
        "name": "Package",
        "stresses": [HEAT | {"use": 35, "high": 110}, humidity],
        "life": CAPACITOR["life"] | {"acceleration": effects},
        "test": {"units": 90, "duration": 1000, "readouts": [168, 500, 1000]},
    }
    for group in run(page, served, scenario)["result"]["plan"]["groups"]:
        heat, damp = group["stress"]["temperature"], group["stress"]["humidity"]
        assert group["acceleration_factor"] == pytest.approx(arrhenius(0.8, 35, heat) * (damp / 50) ** 3)
    follow(page, "Edit and run again")
    expect(page.get_by_label("Model", exact=True)).to_have_value("peck")


def test_my_plan_is_judged_against_the_best(page, served):
    begin(page, "Judge my plan")
    fill(page, {"Name": "Mine", "Temperature of each group": "85, 105, 125", "Units in each group": "30"})
    expect(page.locator("#implied tbody tr")).to_have_text([re.compile(f"{level} °C") for level in (85, 105, 125)])
    assert fits_a_phone(page)
    scenario = CAPACITOR | {"name": "Mine", "stresses": [HEAT | {"use": 55, "high": 125}], "test": {"duration": 2000}}
    result = run(page, served, scenario, "Judge the plan")["result"]
    assert [group["units"] for group in result["plan"]["groups"]] == [30, 30, 30]
    said = re.search(r"is (\d+)% efficient.*same precision with (\d+) units, not 90", result["summary"])
    best = altplan.run({"scenario": scenario | {"test": {"duration": 2000, "units": 90}}, "max_unfit_share": 1})
    share = best["ideal"]["metrics"]["variance"] / result["metrics"]["variance"]
    assert (int(said[1]), int(said[2])) == (round(100 * share), math.ceil(90 * share))

    follow(page, "Edit and run again")
    expect(page.get_by_role("heading", level=1)).to_have_text("Judge my plan")
    expect(page.get_by_label("Temperature of each group")).to_have_value("85, 105, 125")
    expect(page.get_by_label("Highest temperature allowed")).to_have_value("")


def test_thermal_cycling_under_a_mission_profile(page, served):
    begin(page, "Plan a test")
    choose(page, "Model", "Coffin-Manson: thermal cycling")
    choose(page, "In service", "A mission profile: each unit sees every phase")
    fill(page, {"Name": "Joint", "Time in each phase": "700, 30", "Swing in each phase": "30, 80"})
    fill(page, {"Highest swing": "165", "Exponent of swing": "2.5", "B10 life in use": "30000"})
    scenario = CAPACITOR | {
        "name": "Joint",
        "time_unit": "cycles",
        "stresses": [{"name": "swing", "unit": "K", "relationship": "power", "high": 165}],
        "mission": [{"time": 700, "stress": {"swing": 30}}, {"time": 30, "stress": {"swing": 80}}],
        "life": CAPACITOR["life"]
        | {"percentiles": [{"quantile": 0.1, "time": 30_000}], "acceleration": {"swing": {"exponent": 2.5}}},
        "test": {"units": 90, "duration": 2000},
    }
    by_miners_rule = 165**2.5 * 730 / (700 * 30**2.5 + 30 * 80**2.5)
    expect(implied(page).nth(1)).to_have_text(f"{by_miners_rule:.3g}")
    result = run(page, served, scenario)["result"]
    assert result["plan"]["groups"][-1]["acceleration_factor"] == pytest.approx(by_miners_rule)
    assert result["metrics"]["estimate"] == pytest.approx(30_000)


@pytest.mark.parametrize("measurement", ["repeated", "destructive"])
def test_a_lamps_light_output(page, served, measurement):
    begin(page, "plan a degradation test")
    page.get_by_label("Each unit is measured").select_option(measurement)
    fill(page, {"Name": measurement, "Value when new": "100", "Failed at": "70", "Typical life in use": "50000"})
    fill(page, {"Scatter of a reading": "0.02"})
    expect(page.locator("#implied tbody tr")).to_have_count(2)
    assert page.locator("#implied .sheet").evaluate("table => table.scrollWidth <= table.clientWidth")
    assert fits_a_phone(page)
    drift = {"measurement": measurement, "scale": "log", "unit": "%", "threshold": 70, "start": 100, "sigma": 0.02}
    drift |= {"rate": -7.1334989e-6, "acceleration": {"temperature": {"activation_energy": 0.45}}}  # ln 0.7 / 50,000
    test = {"units": 30, "duration": 4000}
    if measurement == "repeated":
        drift |= {"start_sd": 0.01, "rate_sd": 1.4266998e-6}
        test |= {"readouts": list(range(0, 4001, 500))}
    scenario = {"name": measurement, "time_unit": "hours", "stresses": [HEAT | {"use": 45, "high": 105}]}
    run(page, served, scenario | {"degradation": drift, "test": test, "target": CAPACITOR["target"]})
    follow(page, "Edit and run again")
    expect(page.get_by_label("Typical life in use", exact=True)).to_have_value("50000")


def test_the_panel_follows_the_typing_and_a_refresh_keeps_it(page):
    begin(page, "Plan a test")
    unfold(page)
    fill(page, {"Activation energy": "0.5", "Highest temperature": "125", "Confidence": "90"})
    page.get_by_label("Step stress", exact=True).check()
    factor = arrhenius(0.5, 55, 125)
    failing = 1 - 0.9 ** ((2000 * factor / 60_000) ** 2)
    cells = ["125 °C", f"{factor:.3g}", f"{round(60_000 / factor, -1):,.0f}", f"{100 * failing:.2g}%"]
    expect(implied(page)).to_have_text(cells)
    expect(page.locator("#implied")).to_contain_text("Few units fail")
    page.reload()
    expect(page.get_by_label("Confidence", exact=True)).to_have_value("90")
    expect(page.get_by_label("Step stress", exact=True)).to_be_checked()
    expect(implied(page)).to_have_text(cells)

    fill(page, {"Stress": MARKUP})
    expect(page.locator("#implied svg")).to_contain_text(MARKUP)
    assert page.locator("#injected, [onerror]").count() == 0
    fill(page, {"Confidence": "0.95"})
    expect(page.locator("#implied")).to_contain_text("Confidence: This is in percent: for 95%, type 95.")
    press(page, "Find the plan")
    expect(page.locator("#confidence-error")).to_contain_text("type 95")


def test_running_again_adds_a_version_and_no_namesake(served):
    def scenario_of(address, typed):
        with httpx.Client(base_url=served.url, trust_env=False, headers={"X-Requested-With": "altplan"}) as http:
            job = served.client.job(http.post(address, data=typed).json()["location"].rpartition("/")[2])
        return job["scenario_id"], job["scenario_version"]

    typed = PLAN.defaults | {"name": "Again", "replicates": ""}
    stored, _ = scenario_of("/plan", typed)
    assert scenario_of("/plan", typed) == (stored, 1)
    as_scripts_post = {key: text for key, text in typed.items() if key not in ("model", "service")}
    assert scenario_of("/", as_scripts_post | {"units": "80"}) == (stored, 2)
    data = served.client.upload([{"time": 5, "status": "F", "temperature": 90}])["id"]
    served.client.schedule(stored, data, interval_seconds=86_400)
    apart, _ = scenario_of("/plan", typed | {"units": "70"})
    assert apart != stored  # the schedule would have taken up the change
    assert scenario_of("/plan", typed | {"units": "60", "may_revise": "yes"})[0] not in (stored, apart)
