"""The manual keeps up with the code: its links, its equations, the Python reference and the README's figures."""

import re
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

import altplan
from altplan import combinations
from altplan.request import read_file, read_text
from docs import make_reference

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(path):
    return path.read_text(encoding="utf-8")


def tokens_of(page):
    return MarkdownIt().enable("table").parse(text_of(page))


def anchors_of(page):
    """As GitHub makes them from the headings."""
    tokens = tokens_of(page)
    headings = [tokens[at + 1].content for at, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    inline = [child for token in tokens_of(page) for child in token.children or ()]
    return [link for child in inline if (link := child.attrs.get("href") or child.attrs.get("src"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for link in links_of(page):
        if "://" not in link:
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            assert target.exists(), link
            assert not anchor or anchor in anchors_of(target), link


def test_the_readme_leads_to_every_page():
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(links_of(PAGES[0]))


def test_the_page_of_combinations_lists_every_feature():
    page = text_of(ROOT / "docs/combinations.md")
    for features in combinations.families().values():
        assert f"| {', '.join(features)} |" in page


def test_the_code_cites_every_equation_and_no_other():
    numbers = [int(each) for each in re.findall(r"^    .* \((\d+)\)$", text_of(ROOT / "docs/methods.md"), re.MULTILINE)]
    source = "".join(map(text_of, (ROOT / "planning").rglob("*.py")))
    assert numbers
    assert numbers == list(range(1, len(numbers) + 1))
    assert {int(each) for each in re.findall(r"methods\.md,\s+equation\s+(\d+)", source)} == set(numbers)


def test_the_python_reference_is_current():
    assert text_of(make_reference.PAGE) == make_reference.page(), "run `make reference`"


def test_the_python_reference_has_every_public_name():
    named = set(re.findall(r"`(?:altplan\.)?(\w+)[`(]", text_of(make_reference.PAGE)))
    assert set(altplan.__all__) - named == {"__version__"}


@pytest.mark.parametrize("seed", [2, 3, 2026])
def test_the_figures_in_the_readme_hold_for_any_seed(seed):
    readme = text_of(ROOT / "README.md")
    request = read_text(re.search(r"```yaml\n(.*?)```", readme, re.DOTALL)[1])
    assert request["scenario"] == read_file(ROOT / "examples/capacitor.yaml")["scenario"]  # which `make demo` runs
    result = altplan.run({**request, "seed": seed})

    rows = [(f"{g.stress['temperature']:g}", str(g.units), f"{g.expected_failures:.1f}") for g in result.plan.groups]
    assert re.findall(r"^\| (\d+) °C \| (\d+) \| ([\d.]+) \|$", readme, re.MULTILINE) == rows
    prose = " ".join(readme.split())
    low, high = (float(f"{end:.3g}") for end in result.metrics.interval)
    assert f"between {low:,.0f} and {high:,.0f} hours" in prose
    hard = result["hard_case"]
    assert f"At {hard['life']['acceleration']['temperature']['activation_energy']:g} eV" in prose
    assert f"about {hard['unfit_share']:.0%} of such tests" in prose
    units, hours = re.search(r"(\d+ units) or ([\d,]+ hours) bring that under 5%", prose).groups()
    assert re.search(f"under 5% with {units}.* {hours}", result.summary)
