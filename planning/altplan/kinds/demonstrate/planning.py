"""The plan of a pass-or-fail test, as the keys of a result."""

import numpy as np

from altplan.engine.curves import phase_shares
from altplan.engine.problems import problem_of
from altplan.engine.risks import frequency_warnings, rising_life, with_risks
from altplan.errors import InputError
from altplan.figures import counted, figure, tidy
from altplan.kinds.demonstrate.assumed import Assumptions
from altplan.kinds.demonstrate.binomial import chance_of_passing, failing_that_passes
from altplan.kinds.demonstrate.chances import AverageChances, Chances, WorstChances, chances_of
from altplan.kinds.demonstrate.choosing import Choice, Chooser, PassFailTest, columns
from altplan.kinds.demonstrate.departures import departures
from altplan.kinds.demonstrate.lab import Lab, levels_to_test
from altplan.kinds.demonstrate.request import Demonstrate
from altplan.kinds.demonstrate.result import Demonstration, PassMetrics
from altplan.kinds.demonstrate.sentences import cautions, summary
from altplan.numerics import Array
from altplan.results import Plan
from altplan.rounds import Json

_CURVE_POINTS = 41


def plan(request: Demonstrate, assumptions: Assumptions) -> Json:
    """The keys of the result that are this kind's own."""
    scenario, lab = request.scenario, Lab(request.scenario)
    _check(request, assumptions, lab)
    chances = chances_of(assumptions, levels_to_test(scenario))
    if not all(np.abs(cases.marginal_log_scale).max() < 200 for cases in chances.binding):
        raise InputError("scenario.life", "puts the life under test beyond any scale of time; check the values")
    choice = Chooser(request, chances, lab).choose()
    own = {
        "plan": _plan(chances, lab, choice.test),
        "metrics": _metrics(chances, choice.test),
        "demonstration": _demonstration(chances, lab, choice),
    }
    typed = Plan.of(own["plan"]), Demonstration.of(own["demonstration"]), PassMetrics.of(own["metrics"])
    _check_budget(request, *typed[:2])
    stated = scenario.model_copy(update={"life": assumptions.life, "target": assumptions.requirement.target})
    problem = problem_of(stated)
    warnings = [*cautions(request, *typed, assumptions.required_life), *assumptions.belief.values.warnings]
    warnings += frequency_warnings(scenario, problem.model())
    result = {"summary": summary(scenario, *typed), **own, **phase_shares(scenario, problem.model())}
    return with_risks(result | {"warnings": warnings}, rising_life(scenario, problem))


def _check(request: Demonstrate, assumptions: Assumptions, lab: Lab) -> None:
    test = request.scenario.test
    if not (test.units or test.duration or (lab.per_unit and lab.per_time)):
        message = "needs units, a duration or both; or the costs of a unit and of time, for the cheapest test"
        raise InputError("scenario.test", message)
    if test.units and (request.allowed_failures or 0) >= test.units:
        raise InputError("allowed_failures", f"must be fewer than the {counted(test.units, 'unit')}, or all pass")
    if test.units and lab.filled(np.array(test.units)) != test.units:
        message = "cannot be shared among the chambers within max_units, groups, min_units and unit_multiple"
        raise InputError("scenario.test.units", message)
    if request.pass_probability and not assumptions.states_life:
        message = "needs the life that the product is thought to have; give one under scenario.life.percentiles"
        raise InputError("pass_probability", message)
    if request.pass_probability and test.units and test.duration:
        raise InputError("pass_probability", "chooses the units or the duration; leave one out of scenario.test")


def _check_budget(request: Demonstrate, plan: Plan, shown: Demonstration) -> None:
    """A test that was given whole is only warned of."""
    test = request.scenario.test
    if test.budget and (plan.cost or 0) > test.budget and not (test.units and test.duration):
        message = f"is less than the {figure(plan.cost or 0, 6)} that the test costs"
        if (best := shown.cheapest) and best.cost is not None and best.cost < (plan.cost or 0):
            message += f"; {counted(best.units, 'unit')} for {figure(best.duration, 6)} cost {figure(best.cost, 6)}"
        raise InputError("scenario.test.budget", message)


def _plan(chances: Chances, lab: Lab, test: PassFailTest) -> Json:
    """With no life stated, the failures expected are those of a product that only just meets the requirement."""
    scenario, durations = chances.assumptions.scenario, np.array([test.duration])
    expected = chances.expected_failing if chances.assumptions.states_life else chances.centre.marginal_failing
    failing, factor = expected(durations).item(), tidy(np.exp(chances.centre.log_factor.item()))
    levels = zip(scenario.stresses, chances.levels.tolist(), strict=True)
    setting = {stress.name: stress.written(level) for stress, level in levels}
    groups = []
    for units in lab.shared_out(test.units):
        portion = {"units": units, "failure_probability": failing, "expected_failures": units * failing}
        timing = {"inspections": [portion | {"time": test.duration}]} if scenario.test.one_shot else {}
        ageing = {"acceleration_factor": factor, "duration_at_use": factor * test.duration}
        groups.append({"stress": setting, **portion, "duration": test.duration, **timing, **ageing})
    whole = {"total_units": test.units, "duration": test.duration, "expected_failures": test.units * failing}
    return {"groups": groups, **whole} | (
        {"cost": lab.cost(np.array(test.units), durations).item()} if lab.costs else {}
    )


def _metrics(chances: Chances, test: PassFailTest) -> Json:
    if not chances.assumptions.states_life:
        return {}
    allowed, units, durations = columns([test])
    estimate, chance = tidy(np.exp(chances.assumptions.centre.log_life[0])), chances.passing(allowed, units, durations)
    if isinstance(chances, WorstChances):
        middle = chance_of_passing(allowed, units, chances.expected_failing(durations))
        return {"estimate": estimate, "pass_probability": middle.item(), "worst_pass_probability": chance.item()}
    return {"estimate": estimate, "pass_probability": chance.item()}


def _demonstration(chances: Chances, lab: Lab, choice: Choice) -> Json:
    test, assumptions = choice.test, chances.assumptions
    allowed, units, durations = columns([test])
    block: Json = {
        "allowed_failures": test.allowed,
        "one_life": tidy(assumptions.required_life / chances.least_factor),
        "confidence": 1 - chance_of_passing(allowed, units, chances.marginal_failing(durations)).item(),
        "margin_to_pass": float(np.exp(_log_margins(chances, test, np.array([0.9]))[0])),
        "options": _rows(chances, lab, choice.options),
        "curve": _curve(chances, test),
        "departures": departures(assumptions, chances.levels, test),
    }
    if choice.cheapest:
        [block["cheapest"]] = _rows(chances, lab, [choice.cheapest])
    if isinstance(chances, WorstChances):
        block["worst_case"] = assumptions.describe(chances.worst_point(test.duration))
    if isinstance(chances, AverageChances):
        risks = chance_of_passing(allowed, units, chances.draws.marginal_failing(durations))
        block["average_confidence"] = 1 - float(risks.mean())
    return block


def _rows(chances: Chances, lab: Lab, tests: list[PassFailTest]) -> list[Json]:
    if not tests:
        return []
    allowed, units, durations = columns(tests)
    more = {"pass_probability": chances.passing(allowed, units, durations)} if chances.assumptions.states_life else {}
    more |= {"cost": lab.cost(units, durations)} if lab.costs else {}
    return [
        {"allowed_failures": test.allowed, "units": test.units, "duration": test.duration}
        | {key: float(values[index]) for key, values in more.items()}
        for index, test in enumerate(tests)
    ]


def _log_margins(chances: Chances, test: PassFailTest, passing: Array) -> Array:
    """The logs of the true life over the required one, at which the test is passed with these chances."""
    centre, failing = chances.centre, failing_that_passes(test.allowed, test.units, passing)
    ages = centre.distribution.log_quantile(failing, centre.spread)
    return (centre.marginal_age(np.array([test.duration])) - ages)[0].clip(-200, 200)


def _curve(chances: Chances, test: PassFailTest) -> list[Json]:
    """From a chance of 0.5% to one of 99%, and always through the required life."""
    ends = _log_margins(chances, test, np.array([0.005, 0.99]))
    margins = np.exp(np.union1d(np.linspace(min(ends[0], 0), max(ends[1], 0), _CURVE_POINTS), [0.0]))
    passing = chance_of_passing(test.allowed, test.units, chances.centre.marginal_failing(test.duration / margins)[0])
    life = chances.assumptions.required_life
    rows = zip(margins.tolist(), passing.tolist(), strict=True)
    return [{"margin": margin, "life": margin * life, "pass_probability": chance} for margin, chance in rows]
