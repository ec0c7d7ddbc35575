"""Stresses whose levels are words. With an exponential life, each word's log mean has the variance 1 / failures."""

import numpy as np
import pytest

import altplan
from altplan.lifedata import describe, table_from_rows
from tests.planning.builders import X, levels, plan, run, scenario, units

MEANS = {"Acme": 40, "Best": 100, "Cheap": 250}
TIMES = {"Cheap": [150, 420, 610, 900], "Best": [12, 30, 45, 81, 95], "Acme": [50, 70, 260]}
ROWS = [{"lot": word, "time": time, "status": "F"} for word in TIMES for time in TIMES[word]]
LOT = {"name": "lot", "relationship": "category", "use": "Best"}
LISTED = LOT | {"levels": list(MEANS)}
LIFE = {
    "distribution": "exponential",
    "percentiles": [{"mean": True, "time": mean, "stress": {"lot": word}} for word, mean in MEANS.items()],
}
LOTS = scenario(LIFE, [LISTED], {"mean": True}, duration=100)
HEATED = scenario(LIFE | {"acceleration": {"x": {"factor": 30}}}, [X, LISTED], {"mean": True}, duration=10)


def to_fit(*stresses, **life):
    return {"stresses": list(stresses), "life": {"distribution": "exponential", **life}, "target": {"mean": True}}


def test_a_fit_gives_each_word_its_own_life_and_shows_the_words(tmp_path):
    result = altplan.fit(to_fit(LOT), ROWS)
    means = {word: np.mean(times) for word, times in TIMES.items()}
    assert result.metrics.estimate == pytest.approx(means["Best"])
    assert result.metrics.variance == pytest.approx(1 / 5)
    effects = {row.name: (row.estimate, row.standard_error**2) for row in result.fit.parameters}
    for word in ("Acme", "Cheap"):
        expected = np.log(means[word] / means["Best"]), 1 / 5 + 1 / len(TIMES[word])
        assert effects[f"lot = {word}"] == pytest.approx(expected)
    assert {group.stress["lot"]: group.units for group in result.fit.groups} == {"Acme": 3, "Best": 5, "Cheap": 4}
    assert result.life_curves[0].levels == ["Best", "Acme", "Cheap"]
    assert not result.risks
    assert "lot Cheap" in result.export("report.html", tmp_path / "report.html").read_text()

    handed = result.scenario | {"life": result["planning_values"]["point"], "test": {"duration": 100}}
    groups = run("evaluate", handed, plan=plan(*((word, 10) for word in means), name="lot"))["plan"]["groups"]
    for group in groups:
        assert group["failure_probability"] == pytest.approx(-np.expm1(-100 / means[group["stress"]["lot"]]))


def test_a_data_set_may_name_a_column_of_words_as_a_stress():
    assert describe(table_from_rows(ROWS), {"supplier": "lot"})["units"] == len(ROWS)
    metrics = run("fit", to_fit(LOT | {"name": "supplier"}), data={"rows": ROWS, "columns": {"supplier": "lot"}})[
        "metrics"
    ]
    assert metrics["estimate"] == pytest.approx(np.mean(TIMES["Best"]))


def test_an_interaction_gives_each_word_its_own_slope():
    speeds = {"Acme": 2, "Best": 5, "Cheap": 9}
    rows = [row | {"x": x, "time": row["time"] / speeds[row["lot"]] ** x} for row in ROWS for x in (1, 2)]
    fit = altplan.fit(to_fit(X, LOT, interactions=[["x", "lot"]]), rows).fit
    found = {row.name: row.estimate for row in fit.parameters}
    assert [found["x"], found["x × lot = Acme"], found["x × lot = Cheap"]] == pytest.approx(-np.log([5, 0.4, 1.8]))


def test_numbered_lots_are_words_and_may_run_under_steps():
    rows = [row | {"lot": 7 if row["lot"] == "Best" else 10} for row in ROWS]
    steps = {"steps": [{"from": 0, "level": 0}, {"from": 60, "level": 1}]}
    fit = run("fit", to_fit(X, LOT | {"use": 10}), data={"rows": rows, "profile": {"x": steps}})["fit"]
    assert {group["stress"]["lot"]: group["units"] for group in fit["groups"]} == {"7": 5, "10": 7}


def test_a_plan_has_the_closed_form_and_simulates_to_it():
    given = plan(("Acme", 50), ("best", 200), ("Cheap", 50), name="lot")
    result = run("evaluate", LOTS, plan=given)
    failed = {group["stress"]["lot"]: group["failure_probability"] for group in result["plan"]["groups"]}
    assert failed == pytest.approx({word: -np.expm1(-100 / mean) for word, mean in MEANS.items()})
    assert result["metrics"]["variance"] == pytest.approx(1 / (200 * failed["Best"]))
    simulated = run("simulate", LOTS, plan=result["plan"], replicates=2000)["metrics"]
    assert simulated["rmse"] == pytest.approx(result["metrics"]["standard_error"], rel=0.07)


def test_the_determinant_shares_the_units_equally_among_the_words():
    best = run("optimize", LOTS, criterion="determinant")["plan"]
    assert (sorted(levels(best, "lot")), units(best)) == (list(MEANS), [100] * 3)


def test_a_factor_is_the_life_in_use_over_that_of_the_other_word():
    life = LIFE | {"percentiles": [{"mean": True, "time": 100}], "acceleration": {"lot": {"factor": 4}}}
    two = scenario(life, [LOT | {"levels": ["Acme", "Best"]}], duration=25)
    _, other = run("evaluate", two, plan=plan(("Best", 9), ("Acme", 9), name="lot"))["plan"]["groups"]
    assert other["failure_probability"] == pytest.approx(1 - np.exp(-1))


def test_a_fleet_may_mix_the_words():
    fleet = [{"share": 0.25, "stress": {"lot": "Cheap"}}, {"share": 0.75, "stress": {"lot": "Acme"}}]
    estimate = altplan.fit(to_fit(LOT) | {"fleet": fleet}, ROWS).metrics.estimate
    assert estimate == pytest.approx(0.25 * np.mean(TIMES["Cheap"]) + 0.75 * np.mean(TIMES["Acme"]))


def test_a_plan_with_a_stress_and_a_category_is_valid_input_and_has_a_report(tmp_path):
    result = altplan.optimize(HEATED, criterion="determinant")
    for group in result.plan.groups:
        mean = MEANS[group.stress["lot"]] / 30 ** group.stress["x"]
        assert group.failure_probability == pytest.approx(-np.expm1(-10 / mean))
    assert altplan.evaluate(result.scenario, result.plan).metrics.variance == pytest.approx(result.metrics.variance)
    assert "Cheap" in result.export("report.html", tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("stress", "rows", "more", "message"),
    [
        (LOT | {"use": "Bets"}, ROWS, {}, r"use: 'Bets' is not among the levels of lot .*did you mean 'Best'"),
        (LOT | {"levels": ["Best", "Cheap"]}, ROWS, {}, "line 10: 'Acme' is not among"),
        (LISTED, ROWS[:9], {}, "no unit whose lot is 'Acme'"),
        (LOT, ROWS[4:9], {}, "lot at 1 level"),
        (LOT, [*ROWS, {"time": 3, "status": "F"}], {}, "row 13 the column .lot. is blank"),
        (LOT, [*ROWS, {"lot": "Dear", "time": 3, "status": "S"}], {}, "no failures where lot is 'Dear'"),
        (LOT | {"degree": 2}, ROWS, {}, "degree: does not apply"),
        (LOT | {"high": 3}, ROWS, {}, "high: does not apply"),
        (LOT | {"relationship": "linear"}, ROWS, {}, "use: should be a valid number"),
        (LOT, ROWS, {"candidates": [{"relationships": {"lot": "linear"}}]}, "between words and numbers"),
    ],
)
def test_a_fit_names_what_is_wrong(stress, rows, more, message):
    with pytest.raises(altplan.InputError, match=message):
        run("fit", to_fit(stress), data={"rows": rows}, **more)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"stresses": [LOT]}, "levels: is required"),
        ({"test": LOTS["test"] | {"loading": "step"}}, "keeps its category"),
        ({"test": LOTS["test"] | {"spacing": "equal"}}, "no order or spacing"),
        ({"forbid": [{"lot": {"min": 1}}]}, "no min or max"),
        ({"life": LIFE | {"percentiles": LIFE["percentiles"][:2]}}, "at each of: Best, Acme, Cheap"),
        ({"life": LIFE | {"acceleration": {"lot": {"factor": 2}}}}, "not one number for 3 words"),
    ],
)
def test_planning_refuses_what_has_no_meaning(change, message):
    with pytest.raises(altplan.InputError, match=message):
        run("optimize", LOTS | change)


@pytest.mark.parametrize(
    ("load", "message"), [(1, "'1' is not among"), ({"ramp": {"start": 0, "rate": 1}}, "one word")]
)
def test_a_group_has_one_of_the_words(load, message):
    with pytest.raises(altplan.InputError, match=message):
        run("evaluate", LOTS, plan=plan((load, 9), name="lot"))
