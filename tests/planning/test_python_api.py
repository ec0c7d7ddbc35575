"""The library as a Python user meets it: a function a kind, typed models, paths and frames."""

import doctest
import inspect
import json
import pickle
import re
import subprocess
import sys
import typing
from datetime import date
from decimal import Decimal
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pydantic
import pytest

import altplan
from altplan import catalog, inline
from altplan.request.base import Part
from altplan.request.kinds import request_model, request_models
from tests.planning.builders import CELSIUS, scenario

ROOT = Path(__file__).parents[2]
PILOT = ROOT / "examples/data/bond-pilot.csv"


def keys_of(kind):
    return {name: field for name, field in request_model(kind).model_fields.items() if name != "kind"}


@pytest.mark.parametrize("kind", catalog.KINDS)
def test_a_function_takes_and_documents_exactly_the_keys_of_its_request(kind):
    function, keys = getattr(altplan, kind), keys_of(kind)
    signature = inspect.signature(function)
    assert set(signature.parameters) == set(keys), f"give altplan.{kind} one argument for each key of its request"
    documented = inspect.getdoc(function).partition("----------\n")[2].partition("\n\nReturns")[0]
    assert re.findall(r"^\w+", documented, re.MULTILINE) == list(signature.parameters)
    assert signature.return_annotation is catalog.part_of_kind(kind, "result")
    assert signature.return_annotation is getattr(altplan, signature.return_annotation.__name__)
    for name, parameter in signature.parameters.items():
        key = keys[name]
        if key.is_required():
            assert parameter.default is parameter.empty, name
        elif name == "against":  # its default depends on the scenario
            assert (parameter.default, parameter.annotation) == (None, key.annotation | None)
            continue
        elif isinstance(key.default, list | dict | Part):
            assert parameter.default is None, name
        else:
            assert parameter.default == key.default, name
        if typing.get_origin(key.annotation) is typing.Literal:
            assert parameter.annotation == key.annotation, name


@pytest.mark.parametrize("kind", catalog.KINDS)
def test_a_function_passes_on_every_argument(kind, monkeypatch):
    monkeypatch.setattr(inline, "run", lambda request: request)
    arguments = {name: object() for name in keys_of(kind)}
    assert getattr(altplan, kind)(**arguments) == {"kind": kind, **arguments}


@pytest.mark.parametrize("name", ["run", *catalog.KINDS])
def test_the_example_of_a_function_runs(name):
    (example,) = doctest.DocTestFinder().find(getattr(altplan, name), globs={"altplan": altplan})
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


def test_the_examples_of_the_python_page_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    page = (ROOT / "docs/python.md").read_text().replace("```", "")
    failed, attempted = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(page, {}, "python.md", None, 0))
    assert attempted
    assert not failed


def test_a_function_and_a_file_give_what_the_dict_does(tmp_path):
    request = {"scenario": scenario(), "criterion": "determinant", "seed": 3}
    expected = altplan.run(request).to_dict()
    result = altplan.optimize(altplan.Scenario(**scenario()), criterion="determinant", seed=np.int64(3))
    assert type(result) is altplan.OptimizeResult
    assert result.to_dict() == expected
    path = tmp_path / "request.json"
    path.write_text(json.dumps(request))
    assert altplan.run(path).to_dict() == altplan.run(str(path)).to_dict() == expected
    with pytest.raises(altplan.InputError, match=r"cannot read .*absent\.yaml"):
        altplan.run(tmp_path / "absent.yaml")


def test_the_public_names_are_listed_and_load_no_numerics():
    code = "import sys, altplan; [getattr(altplan, n) for n in altplan.__all__ if n != 'run']; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "numba", "scipy", "pandas", "polars"} & set(loaded)
    assert set(dir(altplan)) == {*altplan.__all__, "client", "lifedata", "request"}
    assert not hasattr(altplan, "optimise")


def models_within(annotation):
    if isinstance(annotation, type) and issubclass(annotation, Part):
        yield annotation
        for field in annotation.model_fields.values():
            yield from models_within(field.annotation)
    for argument in typing.get_args(annotation):
        yield from models_within(argument)


MODELS = {model.__name__: model for request in request_models().values() for model in models_within(request)}


@pytest.mark.parametrize("name", MODELS)
def test_a_request_model_is_exported_and_raises_input_error(name):
    assert name in altplan.__all__
    assert name in altplan.request.__all__
    model = MODELS[name]
    assert getattr(altplan, name) is getattr(altplan.request, name) is model
    for build in (
        lambda: model(q7=1),
        lambda: model.model_validate({"q7": 1}),
        lambda: model.model_validate_json('{"q7": 1}'),
    ):
        with pytest.raises(altplan.InputError, match=r"^q7: unknown key"):
            build()


def test_the_error_of_a_model_names_nested_fields_and_is_still_pydantics():
    with pytest.raises(pydantic.ValidationError) as caught:
        altplan.Life(distribution="weibull", sigma={"min": 2, "max": 1}, p_at=0)
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert isinstance(error, altplan.InputError)
        assert error.problems == [("p_at", "should be greater than 0"), ("sigma.min", "is above max; swap them")]
        assert [item["loc"][0] for item in error.errors()] == ["p_at", "sigma"]


def test_models_take_arrays_and_a_name_for_the_keyword_from():
    life = altplan.Life(distribution="weibull", slope=np.array([0.5, 0.25]), shape_known=np.True_)
    assert json.dumps(life.to_dict()) == '{"distribution": "weibull", "slope": [0.5, 0.25], "shape_known": true}'
    assert altplan.Step(start=5, level=1).to_dict() == {"from": 5, "level": 1}
    with pytest.raises(altplan.InputError, match="units: give a number"):
        altplan.Test(units=np.True_)


def test_the_released_names_of_requests_still_import():
    released = json.loads((Path(__file__).parent / "released_request_names.json").read_text())
    missing = [
        (home, name)
        for home, names in released.items()
        for name in names.split()
        if not hasattr(import_module(home), name)
    ]
    assert missing == []
    assert altplan.request.limits.MOST_UNITS == 10_000_000
    assert issubclass(altplan.request.REQUESTS["optimize"], altplan.request.kinds.Judged)


def observations(data):
    request = {"kind": "fit", "scenario": scenario(stresses=[CELSIUS]), "data": data}
    return inline.prepare(request)["observations"]


ROWS = [
    {"start": 10, "end": 20.5, "count": 2, "temperature": 120, "mode": "crack"},
    {"start": 0, "end": 30, "count": 1, "temperature": 95, "mode": "peel"},
    {"start": 60, "end": None, "count": 7, "temperature": 95, "mode": None},
]


def changed(column, values):
    return pd.DataFrame(ROWS).assign(**{column: pd.Series(values, dtype=object)})


FRAMES = {
    "NaN": lambda: pd.DataFrame(ROWS),
    "NA": lambda: pd.DataFrame(ROWS).convert_dtypes(),
    "categories": lambda: pd.DataFrame(ROWS).astype("category"),
    "narrow numbers": lambda: pd.DataFrame(ROWS).astype({"end": "float32", "count": "uint8"}),
    "objects": lambda: changed("end", [np.float32(20.5), np.int64(30), pd.NaT]),
    "decimals": lambda: changed("end", [Decimal("20.5"), Decimal(30), None]),
    "infinity": lambda: changed("end", [20.5, 30, np.inf]),
    "a shuffled index": lambda: pd.DataFrame(ROWS, index=[9, 2, 2]),
    "a column as index": lambda: pd.DataFrame(ROWS).set_index("temperature"),
    "columns as index too": lambda: pd.DataFrame(ROWS).set_index(["temperature", "mode"], drop=False),
    "polars": lambda: pl.DataFrame(ROWS),
    "polars NaN": lambda: pl.DataFrame(ROWS).with_columns(pl.col("end").fill_null(np.nan)),
    "polars categories": lambda: pl.DataFrame(ROWS).cast({"mode": pl.Categorical, "count": pl.UInt8}),
}


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_is_read_as_its_rows_are(name):
    frame, expected = FRAMES[name](), observations({"rows": ROWS})
    assert observations(frame) == observations({"rows": frame}) == expected
    assert observations(json.loads(json.dumps(altplan.Data(rows=frame).to_dict(), allow_nan=False))) == expected


def test_dates_in_a_frame_do_no_harm_unless_they_are_the_times():
    dated = pd.DataFrame(ROWS).assign(logged=pd.Timestamp("2024-01-05"), built=date(2023, 1, 1))
    assert observations(dated)["end"] == observations({"rows": ROWS})["end"]
    lives = pd.DataFrame({"time": pd.to_timedelta([5, 9], unit="D"), "status": "F", "temperature": [120, 95]})
    with pytest.raises(altplan.InputError, match=r"(?i)row 1\b.*5 days"):
        observations(lives)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.DataFrame([[1, 2]], columns=["time", "time"]), r"data: .*2 columns named 'time'"),
        (pd.DataFrame([[1, 2]], columns=[["a", "a"], ["x", "y"]]), r"data: .*several levels"),
        (pd.DataFrame(ROWS).iloc[:0], "data: .*one or more rows"),
        (changed("count", [2, "many", 7]).set_axis([7, 8, 9]), r"(?i)row 2\b"),
    ],
)
def test_a_bad_frame_is_refused(frame, message):
    with pytest.raises(altplan.InputError, match=message):
        observations(frame)


def test_a_fit_is_the_same_from_a_file_and_its_frames():
    pilot = altplan.request.read_file(ROOT / "examples/pilot-fit.yaml")["scenario"]
    only = [{"distribution": "weibull"}]
    sources = str(PILOT), PILOT, altplan.Data(file=PILOT), pd.read_csv(PILOT), pl.read_csv(PILOT)
    first, *others = [altplan.fit(pilot, source, candidates=only).to_dict()["fit"] for source in sources]
    assert others == [first] * 4
