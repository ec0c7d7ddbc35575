"""A kind of job is one folder and one line of the catalog."""

import jsonschema
import pytest

import altplan
from altplan import catalog, combinations
from altplan.request import request_schema
from tests.planning.builders import CELSIUS, X, scenario


@pytest.fixture
def halves(monkeypatch):
    monkeypatch.setitem(catalog.KINDS, "halves", "tests.outside.halves")


def is_in_schema(request):
    return jsonschema.Draft202012Validator(request_schema()).is_valid(request)


def test_a_new_kind_runs_through_to_the_report(halves, tmp_path):
    result = altplan.halves(scenario(stresses=[CELSIUS]), way=0.25)
    assert type(result).__name__ == "HalvesResult"
    assert [(group.stress["temperature"], group.units) for group in result.plan.groups] == [(67.5, 150), (120, 150)]
    report = result.export("report.html", tmp_path / "report.html").read_text()
    for words in ("Plan in halves", "Test half at 67.5.", "The lower half", "67.500", "Each bar is one half."):
        assert words in report
    assert "67.5" in result.export("run-sheet.csv", tmp_path / "run.csv").read_text()


def test_a_new_kind_is_described_and_checked(halves):
    request = {"kind": "halves", "scenario": scenario(), "way": 0.25}
    assert is_in_schema(request)
    assert not is_in_schema(request | {"way": "far"})
    assert "| several stresses | halves | Halves are for one stress. |" in combinations.as_markdown()
    refused = {
        "way: should be less than 1": {"way": 2},
        "did you mean 'halves'": {"kind": "halfs"},
        "Halves are for one stress": {"scenario": scenario(stresses=[X, CELSIUS])},
        "units: must be even": {"scenario": scenario(units=7)},
    }
    for message, change in refused.items():
        with pytest.raises(altplan.InputError, match=message):
            altplan.run(request | change)
