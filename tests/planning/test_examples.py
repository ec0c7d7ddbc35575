"""Every request in examples/ gives its headline figures, and every one in the docs runs."""

import doctest
import re
from pathlib import Path

import pytest

import altplan
from altplan.request import read_file, read_text
from tests.planning.headlines import HEADLINES

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
IN_DOCS = [
    pytest.param(block, id=f"{page.name}-{number}")
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    for number, block in enumerate(re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL))
    if re.search("^scenario:", block, re.MULTILINE)
]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_gives_its_headline_figures(path):
    assert path.stem in HEADLINES, "give the example a figure in headlines.py"
    request = read_file(path)
    result = altplan.run(request)
    assert result.kind == request["kind"]
    assert result.summary.endswith(".")
    HEADLINES[path.stem](result.to_dict())


@pytest.mark.parametrize("block", IN_DOCS)
def test_a_request_in_the_docs_runs(block, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert altplan.run(read_text(block)).summary.endswith(".")


def test_the_package_docstring_runs():
    assert doctest.testmod(altplan)[:2] == (0, 3)
