"""Results are typed at every depth, are still the JSON that they were, and describe themselves."""

import copy
import doctest
import json
import pickle
import subprocess
import sys
from pathlib import Path

import jsonschema_rs
import pytest
import yaml
from click.testing import CliRunner
from pydantic import ValidationError

import altplan
import altplan.result
from altplan import catalog
from altplan.kinds.optimize.result import OptimizeResult
from altplan.present.view import kind_labels, tables
from altplan.results import Block, Plan, RatioMap, frames
from altplan.results.schema import check_result, result_schema
from altplan_services.cli import main
from tests.planning.builders import run, scenario
from tests.service import released

STORED = {
    reply["result"]["kind"]: reply["result"]
    for reply in json.loads(released.replies_file("0001").read_text()).values()
    if reply.get("result")
}
"""As the first release wrote them."""


@pytest.fixture
def content():
    return copy.deepcopy(STORED["optimize"])


def test_a_result_is_read_by_attribute_at_every_depth():
    result = altplan.run({"kind": "optimize", "scenario": scenario()})
    assert type(result) is OptimizeResult
    assert [group.units for group in result.plan.groups] == [212, 88]
    assert result.ideal.groups[1].stress["x"] == 1
    assert result.certificate.curves[0].stress == "x"


def test_it_is_still_the_json(content):
    result = altplan.Result(content)
    assert isinstance(result, OptimizeResult)
    assert result == content
    assert result.plan["groups"] == content["plan"]["groups"]
    assert json.dumps(result.plan) == json.dumps(content["plan"])
    assert yaml.safe_dump(result.plan) == yaml.dump(result.plan) == yaml.safe_dump(content["plan"])
    assert [type(result.to_dict()["plan"]["groups"]), type(result.to_dict()["plan"]["groups"][0])] == [list, dict]
    for twin in (pickle.loads(pickle.dumps(result)), copy.deepcopy(result)):
        assert twin == content
        assert twin.plan.groups[0].units == content["plan"]["groups"][0]["units"]


def test_its_plan_goes_back_into_a_request_with_any_change(content):
    result = altplan.Result(content)
    assert run("evaluate", result.scenario, plan=result.plan)["metrics"]["variance"] == pytest.approx(
        result.metrics.variance
    )
    for group in result.plan.groups:
        group.units *= 4
    result.plan.total_units *= 4
    assert run("evaluate", result.scenario, plan=result.plan)["metrics"]["variance"] == pytest.approx(
        result.metrics.variance / 4
    )
    with pytest.raises(AttributeError, match="unit"):
        result.plan.groups[0].unit = 3


def test_an_absent_key_raises_at_the_top_and_has_its_default_below(content):
    result = altplan.Result(content | {"from_a_later_version": 1})
    assert [hasattr(result, name) for name in ("simulation", "front", "certificate")] == [False, False, True]
    assert (result.has("simulation"), result.has("certificate"), result.from_a_later_version) == (False, True, 1)
    with pytest.raises(KeyError):
        result.has("simulations")
    result.plan.groups[0].removals.append("a change to a default")
    assert (result.metrics.rmse, result.plan.groups[1].removals) == (None, [])
    assert result.plan == content["plan"]


def test_keys_that_cannot_be_attributes_are_renamed():
    (case,) = RatioMap.of({"cases": [{"values": [0.5]}]}).cases
    assert (case.planning_values, list(case.values())) == ([0.5], [[0.5]])
    (group,) = Plan.of({"groups": [{"stress": {"x": {"steps": [{"from": 7, "level": 1}]}}}]}).groups
    assert group.stress["x"].steps[0].start == 7
    with pytest.raises(TypeError, match="hides a method"):
        type("Basket", (Block,), {"__annotations__": {"items": int}})


@pytest.mark.parametrize("kind", STORED)
def test_a_result_of_the_first_release_fits_the_schema_and_draws(kind):
    jsonschema_rs.validate(result_schema(), STORED[kind])
    assert "<img" in altplan.Result(STORED[kind])._repr_html_()


@pytest.mark.parametrize(
    "change",
    [
        lambda result: result.update(unheard_of=1),
        lambda result: result["metrics"].update(ratio=result["metrics"].pop("bounds_ratio")),
        lambda result: result["plan"]["groups"][0].update(units="212"),
        lambda result: result["plan"]["groups"][0].update(units=212.5),
        lambda result: result["certificate"]["curves"][0].pop("gain"),
    ],
)
def test_the_check_refuses_an_unknown_renamed_mistyped_or_missing_key(content, change):
    check_result(content)
    change(content)
    with pytest.raises(ValidationError):
        check_result(content)


def test_every_result_that_a_test_makes_is_checked(monkeypatch):
    monkeypatch.setattr(altplan, "__version__", 1)
    with pytest.raises(ValidationError, match="version"):
        run("optimize", scenario())


def test_a_missing_key_does_not_drop_a_column_in_silence(content):
    del content["plan"]["groups"][0]["failure_probability"]
    with pytest.raises(AttributeError, match="failure_probability"):
        tables(content)


def test_the_command_prints_the_schema_of_results(content):
    schema = json.loads(CliRunner().invoke(main, ["schema", "--result"]).stdout)
    assert schema["discriminator"]["mapping"].keys() == catalog.KINDS.keys()
    assert schema["$defs"]["ResultGroup"]["properties"]["units"]["description"] == "In a plan of whole units."
    assert jsonschema_rs.is_valid(schema, content)
    content["plan"]["groups"][0]["units"] = "many"
    assert not jsonschema_rs.is_valid(schema, content)


@pytest.mark.parametrize("library", ["to_pandas", "to_polars"])
def test_tables_come_out_as_frames_of_numbers(library):
    def inspection(time, units):
        return {"time": time, "units": units}

    groups = [
        {"stress": {"units": 40}, "units": 5, "inspections": [inspection(10.0, 2), inspection(20.0, 3)]},
        {"stress": {"units": 60.5}, "units": 4, "inspections": [inspection(5.0, 4)]},
    ]
    frame = getattr(Plan.of({"groups": groups}), library)()
    assert {name: list(frame[name]) for name in frame.columns} == {
        "group": [1, 1, 2],
        "stress.units": [40, 40, 60.5],
        "time": [10, 20, 5],
        "units": [2, 3, 4],
    }
    result, stored = altplan.Result(STORED["fit"]), STORED["fit"]
    upper = getattr(result.fit, library)()["interval[1]"]
    assert list(upper) == [row["interval"][1] for row in stored["fit"]["parameters"]]
    assert getattr(result.ranking, library)()["metrics.estimate"][0] == stored["ranking"][0]["metrics"]["estimate"]
    assert "fitted.times[0]" not in getattr(result.fit.groups, library)().columns
    outlook = getattr(altplan.Result(STORED["replan"]).precision, library)()
    assert list(outlook["when"]) == ["now", "without_new_units", "at_end"]


def test_a_missing_library_is_named(content, monkeypatch):
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(ModuleNotFoundError, match="pip install polars"):
        altplan.Result(content).plan.to_polars()


def test_results_and_their_tables_load_no_heavy_library():
    program = (
        "import json, sys, altplan; from altplan.present.view import kind_labels, tables;"
        "result = altplan.Result(json.load(sys.stdin)); assert 'numpy' not in sys.modules;"
        "tables(result), kind_labels(); print({'matplotlib', 'numba', 'pandas', 'polars'} & set(sys.modules))"
    )
    sent = json.dumps(STORED["optimize"])
    assert subprocess.check_output([sys.executable, "-c", program], input=sent, text=True) == "set()\n"


TALLY_RESULT = """
from typing import Literal
from altplan.result import KindResult
from altplan.results import Block, Rows

class Oven(Block):
    shelves: int

class TallyResult(KindResult):
    kind: Literal["tally"]
    ovens: Rows[Oven]

RESULT = TallyResult
"""
TALLY_VIEW = """
from altplan.present.cells import table_of
from altplan.present.view import View

class TallyView(View):
    label = "Tally of ovens"

    def tables(self):
        yield table_of("ovens", "Ovens", self.result.ovens, [("Shelves", lambda oven: str(oven.shelves))])

VIEW = TallyView
"""


def test_a_kind_from_outside_gets_its_report_and_schema(content, tmp_path, monkeypatch):
    (tmp_path / "tally_kind").mkdir()
    (tmp_path / "tally_kind/result.py").write_text(TALLY_RESULT)
    (tmp_path / "tally_kind/view.py").write_text(TALLY_VIEW)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(catalog.KINDS, "tally", "tally_kind")
    common = {name: content[name] for name in altplan.Result.declared if name in content}
    result = altplan.Result(common | {"kind": "tally", "ovens": [{"shelves": 17}]})
    report = result.export(to=tmp_path / "report.html").read_text()
    assert kind_labels()["tally"] in report
    assert ">17</td>" in report
    assert result.ovens.to_columns() == {"shelves": [17]}
    jsonschema_rs.validate(result_schema(), result.to_dict())


@pytest.mark.parametrize("module", [altplan.result, frames])
def test_the_examples_of_the_docstrings_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed


def test_the_examples_of_the_results_page_run(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    page = Path("docs/results.md").read_text().replace("```", "")
    failed, attempted = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(page, {}, "results.md", None, 0)
    )
    assert attempted
    assert not failed
