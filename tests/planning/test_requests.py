"""Bad input is refused at once, by the name of its field."""

import json

import pytest

import altplan
from altplan import studies
from altplan.request import Optimize, read_text
from tests.planning.builders import BOND, CELSIUS, WIDE, X, plan, scenario


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"scenario": scenario(duraton=5)}, r"scenario\.test\.duraton: unknown key; did you mean 'duration'"),
        ({"kind": "optimise", "scenario": scenario()}, "kind: .*did you mean 'optimize'"),
        ({"scenario": scenario(BOND | {"distribution": "weibul"})}, r"life\.distribution: .*'weibull'"),
        ({"scenario": scenario(BOND | {"p_high": 90})}, r"life\.p_high: .*not a percentage"),
        ({"scenario": scenario(BOND | {"p_high": 0.0001})}, r"life\.p_high: must be above p_use"),
        ({"scenario": scenario(BOND | {"sigma": float("nan")})}, r"life\.sigma"),
        ({"scenario": scenario(BOND | {"shape": 2})}, r"life\.shape: repeats sigma"),
        ({"scenario": scenario(BOND | {"p_use": {"min": 0.1, "max": 0.01}})}, r"life\.p_use\.min"),
        (
            {"scenario": scenario({"distribution": "weibull", "sigma": 1, "coefficients": [1]})},
            r"life\.coefficients: needs 2",
        ),
        (
            {"scenario": scenario({"distribution": "weibull", "sigma": 0.1, "coefficients": [90, -1]})},
            r"scenario\.test: .*too few failures",
        ),
        ({"scenario": scenario(stresses=[CELSIUS | {"unit": "R"}])}, r"stresses\[0\]\.unit"),
        ({"scenario": scenario(stresses=[X | {"relationship": "power"}])}, r"stresses\[0\]\.use: must be above 0"),
        ({"scenario": scenario(stresses=[X | {"resolution": 5}])}, r"stresses\[0\]\.resolution"),
        ({"scenario": scenario(units=True)}, r"test\.units"),
        ({"scenario": scenario(units=None)}, r"test\.units: is required"),
        ({"scenario": scenario(units=1)}, r"test\.units: must allow at least 2"),
        ({"scenario": scenario(duration=None)}, r"life\.p_at"),
        ({"scenario": scenario(groups=1)}, r"test\.groups: must be at least 2"),
        ({"scenario": scenario(units=301, unit_multiple=5)}, r"test\.units: .*make it 300"),
        ({"scenario": scenario(costs={"per_time": [1, 2, 3]})}, r"costs\.per_time"),
        ({"scenario": scenario(loading="ramp", ramp_start=1)}, r"test\.ramp_start"),
        ({"scenario": scenario(target={"quantile": 0.1, "mean": True})}, r"scenario\.target: give exactly one"),
        ({"scenario": scenario(), "search": {"algorithm": "annealing"}}, r"search\.algorithm"),
        ({"kind": "evaluate", "scenario": scenario(), "plan": plan((1, 300))}, "plan: needs at least 2 stress levels"),
        ({"kind": "evaluate", "scenario": scenario(), "plan": plan((0.5, 0.5), (1, 0.4))}, "add up to 0.9"),
        (
            {"kind": "evaluate", "scenario": scenario(), "plan": plan((0.5, 5), (1, 5), name="y")},
            r"groups\[0\]\.stress",
        ),
        ({"kind": "simulate", "scenario": scenario(), "plan": plan((0.5, 5), (1, 5)), "truth": WIDE}, "truth: "),
        ({"scenario": scenario(units=5_000_000), "replicates": 10}, "too many to simulate"),
        (
            {
                "scenario": scenario(
                    stresses=[
                        {"name": n, "relationship": "linear", "use": 0, "levels": list(range(1, 99))} for n in "ab"
                    ]
                )
            },
            "5,000 settings",
        ),
        ({"kind": "size", "scenario": scenario(), "minimize": "cost", "goal": {"variance": 1}}, r"test\.costs"),
        ({"kind": "sensitivity", "scenario": scenario(), "values": ["sigm"]}, "values: .*'sigma'"),
        (
            {"kind": "fit", "scenario": scenario(), "data": {"file": "data.csv"}},
            r"data\.file: is not read by the service",
        ),
    ],
)
def test_a_refusal_names_the_field(request_, message):
    with pytest.raises(altplan.InputError, match=message):
        studies.prepare(request_)


def test_yaml_is_read_as_users_mean_it():
    assert read_text("p: 1e-6\nclassic: 4:2:1\nname: no") == {"p": 1e-6, "classic": "4:2:1", "name": "no"}
    with pytest.raises(altplan.InputError, match="given twice"):
        read_text("a: 1\na: 2")


def test_a_typed_request_gives_what_its_dict_does_and_the_seed_is_reported():
    first = altplan.run({"scenario": scenario(), "replicates": 50})
    again = altplan.run(Optimize.model_validate({"scenario": scenario(), "replicates": 50, "seed": first.seed}))
    assert again.to_dict() == first.to_dict()


def test_a_study_survives_json_and_any_order_of_its_tasks():
    request = {"scenario": scenario(WIDE), "replicates": 300, "seed": 5}

    def stored(value):
        return json.loads(json.dumps(value, allow_nan=False, sort_keys=True))

    prepared = stored(studies.prepare(request))
    step = studies.start(prepared)
    while hasattr(step, "tasks"):
        outputs = [stored(studies.execute(prepared, stored(task))) for task in step.tasks[::-1]][::-1]
        step = studies.advance(prepared, stored(step.state), outputs)
    assert step.result == altplan.run(request).to_dict()
