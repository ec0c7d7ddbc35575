"""Every request in examples/ and in the docs runs."""

import doctest
import re
from pathlib import Path

import pytest

import altplan
from altplan.request import read_file, read_text

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
IN_DOCS = [
    pytest.param(block, id=f"{page.name}-{number}")
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    for number, block in enumerate(re.findall(r"```yaml\n(.*?)```", page.read_text(), re.DOTALL))
    if re.search("^scenario:", block, re.MULTILINE)
]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.yaml")), ids=lambda path: path.stem)
def test_an_example_runs(path):
    request = read_file(path)
    result = altplan.run(request)
    assert result.kind == request["kind"]
    assert result.summary.endswith(".")


@pytest.mark.parametrize("block", IN_DOCS)
def test_a_request_in_the_docs_runs(block, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert altplan.run(read_text(block)).summary.endswith(".")


def test_the_package_docstring_runs():
    assert doctest.testmod(altplan)[:2] == (0, 3)
