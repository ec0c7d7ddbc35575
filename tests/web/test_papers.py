"""Reports and run sheets as a person meets them: on a screen, and on paper."""

import re

import pytest
from playwright.sync_api import expect

import altplan
from altplan.present.exports import export
from altplan.present.words import Translator
from altplan.request import read_file
from altplan_services import examples
from tests.web.test_browser import MARKUP, fits_a_phone

pytestmark = pytest.mark.xdist_group("results")
RAW_KEY = re.compile(r"\b(?:test|life|data|target)\.[a-z]+|\b[a-z]+_[a-z]+\b")


@pytest.fixture
def shown(browser):
    """Opens one of a result's HTML files."""
    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        tab = context.new_page()

        def show(result, file):
            tab.set_content(export(result.to_dict(), file).decode())
            return tab

        yield show


def pages_of(tab, paper):
    return len(re.findall(rb"/Type\s*/Page\b", tab.pdf(format=paper)))


def test_a_report_gives_the_plan_then_what_it_tells_then_its_risk_and_ends_with_the_working(shown, result_of):
    result = result_of("capacitor")
    tab = shown(result, "report.html")
    assert tab.locator("h2").all_inner_texts()[:2] == ["The plan", "What it will tell"]
    answer, risk = tab.locator(".summary p").all_inner_texts()
    assert f"{answer} {risk}" == result.summary
    assert risk.startswith(result.risks[0].message)

    tab = shown(result_of("adhesive-bond"), "report.html")
    in_appendix = tab.locator("main > :last-child.appendix figure").evaluate_all("all => all.map(each => each.id)")
    assert in_appendix == ["picture-certificate", "picture-convergence", "picture-swarm"]


@pytest.mark.parametrize(
    "example", ["latin-hypercube", "one-shot-sensitivity", "lee-table-2", "pilot-fit", "replan", "lamp-fit", "bearing"]
)
def test_no_table_is_cut_off_and_no_key_is_shown(shown, result_of, example):
    tab = shown(result_of(example), "report.html")
    overflows = tab.locator(".sheet").evaluate_all("all => all.map(each => each.scrollWidth - each.clientWidth)")
    assert max(overflows) <= 1
    assert fits_a_phone(tab)
    tab.locator("table.code").evaluate_all("all => all.forEach(each => each.remove())")  # text to paste into a request
    assert RAW_KEY.findall(tab.inner_text("body")) == []


def test_advice_names_settings_in_words_and_leaves_the_users_own_names():
    say = Translator(["my_stress", "one_shot"])
    text = "Set test.min_failures for my_stress; birnbaum_saunders fits 'life.csv' or 'test.units' of one_shot."
    assert say(text) == (
        "Set “Fewest failures to expect” for my_stress; Birnbaum-Saunders fits 'life.csv' or 'test.units' of one_shot."
    )
    assert say.keys == {"Fewest failures to expect": "test.min_failures"}


@pytest.mark.parametrize("example", ["capacitor", "one-shot", "step-stress", "lamp", "bearing"])
def test_a_run_sheet_prints_on_one_page(shown, result_of, example):
    tab = shown(result_of(example), "run-sheet.html")
    assert (pages_of(tab, "A4"), pages_of(tab, "Letter")) == (1, 1)


def test_a_crowded_run_sheet_still_has_all_that_the_lab_needs_on_one_page(shown):
    request = read_file(examples.by_name()["own-plan"])
    levels, readouts = range(80, 120, 2), list(range(3, 183, 6))
    request["scenario"] |= {"name": MARKUP, "test": {"duration": 183, "readouts": readouts}}
    request["plan"]["groups"] = [{"stress": {"temperature": level}, "units": 10} for level in levels]
    tab = shown(altplan.run(request), "run-sheet.html")
    expect(tab.get_by_role("heading", level=1)).to_have_text(f"Run sheet: {MARKUP}")
    expect(tab.locator("dd").last).to_have_text(re.compile(r"^\d{4}-\d\d-\d\d$"))
    expect(tab.locator(".settings td:nth-child(2)")).to_have_text([str(level) for level in levels])
    expect(tab.locator(".boxes li")).to_have_text([str(time) for time in (*readouts, 183)])
    expect(tab.locator(".signatures tbody th")).to_have_text(["Planned by", "Approved by", "Run by"])
    assert (pages_of(tab, "A4"), pages_of(tab, "Letter")) == (1, 1)
