"""The summary of a planned pass-or-fail test, and what its reader should be warned of."""

from collections.abc import Iterator

from altplan.figures import counted, figure, percent
from altplan.kinds.demonstrate.request import Demonstrate
from altplan.kinds.demonstrate.result import Demonstration, Departure, PassMetrics
from altplan.request import Scenario
from altplan.results import Plan
from altplan.wording import setting_text, time_text, value_label

_FAIR_CHANCE = 0.8
_GRAVE = 1.75
"""How many times the stated risk is too much to leave unsaid."""
_MANY_LIVES = 3


def claim_text(scenario: Scenario) -> str:
    asked = scenario.requirement
    assert asked
    if asked.reliability and asked.time:
        return f"a reliability of {percent(asked.reliability, 8)} at {time_text(scenario, asked.time, 6)}"
    if asked.mean:
        return f"a mean life of {time_text(scenario, asked.mean, 6)}"
    return f"a failure rate of at most {figure(asked.fit or 0, 6)} FIT"


def rule_text(allowed: int) -> str:
    return f"at most {counted(allowed, 'failure')}" if allowed else "no failure"


def departure_label(scenario: Scenario, name: str) -> str:
    if not name.startswith("acceleration."):
        return "log of the acceleration factor" if name == "acceleration" else name
    stress = scenario.stresses[scenario.stress_names.index(name.removeprefix("acceleration."))]
    if stress.law.is_thermal:
        return "activation energy"
    return value_label(scenario, f"{name}.{'exponent' if stress.relationship == 'power' else 'coefficient'}")


def summary(scenario: Scenario, plan: Plan, shown: Demonstration, metrics: PassMetrics) -> str:
    belief = scenario.stated.belief
    where = {"point": "", "ranges": " anywhere in the ranges", "prior": " at the priors' medians"}[belief]
    text = (
        f"Run {counted(round(plan.total_units), 'unit')} for {time_text(scenario, plan.duration or 0, 6)} at "
        f"{setting_text(scenario, plan.groups[0].stress)}. With {rule_text(shown.allowed_failures)}, that shows "
        f"{claim_text(scenario)} with {percent(shown.confidence, 3)} confidence{where}."
    )
    if metrics.pass_probability is None:
        margin = figure(shown.margin_to_pass)
        return f"{text} To pass 9 times in 10, the product needs {margin} times the required life."
    text += f" A product with the stated life passes {percent(metrics.pass_probability)} of the time"
    if metrics.worst_pass_probability is not None:
        return f"{text} in the middle of the ranges, and {percent(metrics.worst_pass_probability)} at their worst."
    return f"{text}{', on average' * (belief == 'prior')}."


def cautions(
    request: Demonstrate, plan: Plan, shown: Demonstration, metrics: PassMetrics, life: float
) -> Iterator[str]:
    """`life` is the required one."""
    scenario, asked = request.scenario, request.scenario.requirement
    assert asked
    assert plan.duration
    risk = 1 - asked.confidence
    if shown.confidence < asked.confidence - 1e-9:
        yield (
            f"This test falls short of the {percent(asked.confidence, 4)} confidence required, so passing it does not "
            "show the requirement. The table has tests that do."
        )
    chance = metrics.pass_probability if metrics.worst_pass_probability is None else metrics.worst_pass_probability
    if metrics.estimate is not None and metrics.estimate <= life:
        yield "By its stated life the product does not exceed the requirement, so it should be expected to fail."
    elif chance is not None and chance < _FAIR_CHANCE and not request.pass_probability:
        yield (
            f"A product with the stated life meets the requirement, yet fails this test "
            f"{'up to ' * (scenario.stated.belief == 'ranges')}{percent(1 - chance)} of the time. Ask for a "
            "pass_probability, such as 0.9, to get a test that allows enough failures."
        )
    if shown.average_confidence is not None and 1 - shown.average_confidence > 1.1 * (1 - shown.confidence):
        yield (
            f"On average over the priors the confidence is only {percent(shown.average_confidence, 3)}. For a test "
            "that holds throughout, give the shape and acceleration as ranges."
        )
    worst: dict[str, Departure] = {}
    for row in sorted(shown.departures, key=lambda row: -row.confidence):
        is_likely = abs(row.change) < 0.2 or not row.value.startswith("acceleration")
        if is_likely and 1 - row.confidence > _GRAVE * max(risk, 1 - shown.confidence):
            worst[row.value] = row
    for name, row in worst.items():
        label = departure_label(scenario, name)
        cure = "Give it a range as wide as your doubt."
        if not name.startswith("acceleration"):
            cure = "Give it a wide enough range, or run for about the required life, where it matters least."
            if scenario.stated.distributions[0] == "exponential":
                label, cure = "Weibull shape, which is 1 for an exponential life", "It shows little about wear-out."
        yield (
            f"The test rests heavily on the assumed {label}: if that is {percent(abs(row.change))} "
            f"{'higher' if row.change > 0 else 'lower'}, a pass gives only {percent(row.confidence)} confidence. {cure}"
        )
    if plan.duration > _MANY_LIVES * shown.one_life:
        yield (
            f"Each unit runs for {figure(plan.duration / shown.one_life)} times the required life, and may fail in "
            "ways that it would never reach in use."
        )
    if asked.fit and scenario.stated.distributions != ["exponential"]:
        yield "This life has no constant failure rate, so the FIT rate is read as 10⁹ hours over the mean life."
    if (budget := scenario.test.budget) and (plan.cost or 0) > budget:
        yield f"The test costs {figure(plan.cost or 0, 6)}, which is over scenario.test.budget."
