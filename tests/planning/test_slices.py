"""Long tasks pause and resume with the same bits, and costly checks are left to the job."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest

import altplan
from altplan import studies
from altplan.engine.slices import InSlices
from altplan.numerics import journal
from altplan.numerics.exact import decoded, encoded
from altplan.rounds import Finished, Round
from altplan.search.spaces.base import Solution
from altplan.stress.profiles import Design

OVEN = {"name": "oven", "unit": "C", "relationship": "arrhenius", "use": 50, "high": 120}
LIFE = {"distribution": "weibull", "sigma": 0.6, "p_use": 0.001, "p_high": 0.9}
PRIOR = LIFE | {"sigma": {"prior": "lognormal", "mean": 0.6, "sd": 0.1}}


def request(kind, test=None, life=LIFE, **more):
    test = {"units": 200, "duration": 180} | (test or {})
    scenario = {"stresses": [OVEN], "life": life, "test": test, "target": {"quantile": 0.1}}
    return {"kind": kind, "scenario": scenario, "seed": 1, **more}


def stored(value):
    return json.loads(json.dumps(value, allow_nan=False, sort_keys=True))


def driven(start, execute, advance):
    """The result and the rounds. Tasks run in reverse, and all that passes between them is stored."""
    step, rounds = start(), []
    while isinstance(step, Round):
        rounds.append(step)
        step = advance(stored(step.state), [stored(execute(stored(task))) for task in step.tasks[::-1]][::-1])
    return step.result, rounds


def in_slices(given, seconds, monkeypatch):
    monkeypatch.setattr(journal, "SLICE", seconds)
    monkeypatch.setattr(journal, "_WORTH_A_TASK", seconds / 8)
    prepared = studies.prepare(given)
    return driven(
        lambda: studies.start(prepared),
        lambda task: studies.execute(prepared, task),
        lambda state, outputs: studies.advance(prepared, state, outputs),
    )


REQUESTS = {
    "prior and readouts": request("optimize", {"readouts": [90, 180]}, PRIOR, max_unfit_share=1),
    "guarded": request("optimize", {"units": 40, "groups": 2}),
    "ranges": request("optimize", life=LIFE | {"p_high": {"min": 0.6, "max": 0.9}}, search={"generations": 1}),
    "one-shot": request("optimize", {"one_shot": {"interval_step": 90}, "groups": 2}, max_unfit_share=1),
    "size": request("size", {"units": None}, goal={"standard_error": 0.5}),
    "pareto": request("pareto", against="duration", points=3),
    "compare": request("compare", plans=[{"name": name, "classic": name} for name in ("optimal", "4:2:1")]),
    "sensitivity": request("sensitivity", max_unfit_share=1),
    "replan": request(
        "replan",
        max_unfit_share=1,
        data={
            "rows": [
                *({"oven": 120, "time": time, "status": "failed", "count": 1} for time in (21, 34, 40, 52, 58)),
                {"oven": 120, "time": 60, "status": "running", "count": 10},
                {"oven": 90, "time": 60, "status": "running", "count": 30},
            ]
        },
    ),
}


@pytest.mark.parametrize("name", REQUESTS)
def test_pauses_change_no_bit(name, monkeypatch):
    efforts, run_slice = [], journal.run_slice

    def metered(work, *resumption):
        return run_slice(lambda: (work(), efforts.append(journal._JOURNAL.get().spent))[0], *resumption)

    monkeypatch.setattr(journal, "run_slice", metered)
    whole, few = in_slices(REQUESTS[name], math.inf, monkeypatch)
    sliced, many = in_slices(REQUESTS[name], max(efforts) / 4, monkeypatch)
    assert sliced == whole
    assert len(many) > len(few)
    assert all(before.progress < after.progress < 1 for before, after in pairwise(many))


class Nested:
    """Three sums of three sums of four terms, each of which is a whole slice. One term refuses."""

    def __init__(self):
        self.computed = []

    def start(self):
        return Round([{}], {}, "Adding", 0.0, 1.0)

    def execute(self, task):
        return {"sums": journal.in_branches(self.outer, range(3))}

    def advance(self, state, outputs):
        return Finished(outputs[0])

    def outer(self, i):
        return sum(journal.in_branches(lambda j: sum(self.or_zero(100 * i + 10 * j + k) for k in range(4)), range(3)))

    def or_zero(self, number):
        try:
            return self.term(number)
        except altplan.InputError as error:
            assert error.problems == [("term", "is refused")]  # noqa: PT017
            return 0

    @journal.step
    def term(self, number):
        journal.spend(journal.SLICE)
        self.computed.append(number)
        if number == 111:
            raise altplan.InputError("term", "is refused")
        return number


def test_branches_run_side_by_side_and_nothing_is_computed_twice():
    study = InSlices(nested := Nested())
    result, rounds = driven(study.start, study.execute, study.advance)
    assert result == {"sums": [138, 1338 - 111, 2538]}
    assert len(nested.computed) == len(set(nested.computed)) == 36
    assert max(len(each.tasks) for each in rounds) == 9
    assert len(rounds) <= 9


def test_a_record_is_not_taken_for_other_inputs():
    nested = Nested()
    with pytest.raises(journal.Paused) as first:
        journal.run_slice(lambda: nested.term(1))
    assert journal.run_slice(lambda: nested.term(1), first.value.records) == 1
    with pytest.raises(journal.Paused):
        journal.run_slice(lambda: nested.term(2), first.value.records)
    assert nested.computed == [1, 2]


def test_records_keep_every_bit_and_type():
    design = Design.constant(np.array([[0.1], [1 / 3]]), 5e-324, np.array([-0.0, np.nan]))
    sparse = np.eye(60).T[:, ::2]
    solution, numbers, copy = decoded(stored(encoded((Solution(design, np.inf), [np.float64(0.1), True, 2], sparse))))
    assert solution.score == np.inf
    assert all(getattr(solution.design, key).tobytes() == each.tobytes() for key, each in vars(design).items())
    assert solution.design.removal_times.shape == (2, 0)
    assert [(type(each), each) for each in numbers] == [(np.float64, 0.1), (bool, True), (int, 2)]
    assert np.array_equal(copy, sparse)
    with pytest.raises(TypeError, match="not one of altplan's records"):
        decoded(["record", "fractions", "Fraction", 1])


ONE_FAILING_LEVEL = [
    *({"oven": 120, "time": time, "status": "failed"} for time in (21, 34, 40)),
    {"oven": 90, "time": 60, "status": "running"},
]
IMPOSSIBLE = {"min_failure_fraction": 0.99}


@pytest.mark.parametrize(
    "given",
    [
        request("optimize", IMPOSSIBLE),
        request("sensitivity", IMPOSSIBLE),
        request("pareto", IMPOSSIBLE, against="duration", points=3),
        request("compare", IMPOSSIBLE, plans=[{"name": name, "classic": name} for name in ("4:2:1", "optimal")]),
        request("size", IMPOSSIBLE, goal={"standard_error": 0.5}),
        request("fit", data={"rows": ONE_FAILING_LEVEL}),
    ],
    ids=lambda given: given["kind"],
)
def test_the_job_gives_the_refusal_that_was_too_costly_to_check(given, monkeypatch):
    monkeypatch.setattr(studies, "_CHECKING", math.inf)
    with pytest.raises(altplan.InputError) as at_once:
        studies.prepare(given)
    monkeypatch.setattr(studies, "_CHECKING", 0.0)
    studies.prepare(given)
    with pytest.raises(altplan.InputError) as later:
        altplan.run(given)
    assert later.value.problems == at_once.value.problems
