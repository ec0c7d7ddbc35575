"""The features of a request, in words, and the form of a rule that refuses two of them together."""

from collections.abc import Iterator
from typing import NamedTuple

from altplan.request.scenario import Scenario

OBSERVATIONS = ("run to failure", "time censoring", "failure censoring", "removals", "readouts", "one-shot")
MEASUREMENTS = ("destructive degradation", "repeated degradation")
CHANGING = ("step", "ramp")
LAYOUTS = ("latin_hypercube", "factorial")
PATTERNS = ("equal spacing", "unequal ratios", "equal allocation")


class Rule(NamedTuple):
    """Any of `these` features with any of `those` is refused, as a fault in `field`."""

    these: tuple[str, ...]
    those: tuple[str, ...]
    field: str
    reason: str


def refuse_criteria(kind: str, *criteria: str) -> Rule:
    """For a kind that weighs many plans, and so cannot take criteria that judge one at a time."""
    reason = "It is for one plan at a time: use variance, then check or refine the plan"
    return Rule(criteria, (kind,), "criterion", reason)


def with_chosen_duration(features: set[str]) -> set[str]:
    """The features of a test whose duration the study chooses."""
    return features - {"run to failure"} | {"time censoring"}


def with_given_durations(features: set[str]) -> set[str]:
    """The features of a test whose durations come from a given plan."""
    return features - {"run to failure"}


def scenario_features(scenario: Scenario) -> Iterator[str]:
    life, test = scenario.life, scenario.test
    yield from life.distributions if life else ()
    if scenario.degradation:
        yield f"{scenario.degradation.measurement} degradation"
    targets = [scenario.target, *([scenario.requirement.target] if scenario.requirement else [])]
    yield {"point": "point values", "prior": "priors"}.get(scenario.stated.belief, "ranges")
    yield from (test.loading, "a free layout" if test.layout == "free" else test.layout)
    present = {
        "list of distributions": life and len(life.distributions) > 1,
        "run to failure": not test.given("duration", "readouts"),
        "time censoring": test.duration,
        "a deadline for each level": isinstance(test.duration, list),
        "chamber capacity": test.max_units,
        "failure censoring": test.failures,
        "removals": test.removals,
        "readouts": test.readouts,
        "one-shot": test.one_shot,
        "no stress": not scenario.stresses,
        "known acceleration": scenario.stated.known_stresses,
        "one stress": len(scenario.stresses) == 1,
        "several stresses": len(scenario.stresses) > 1,
        "a category": any(stress.is_category for stress in scenario.stresses),
        "competing modes": life and life.modes,
        "varying shape": life and life.shape_coefficients,
        "a mission": scenario.mission,
        "a fleet": scenario.fleet,
        "a reliability target": scenario.target.reliability_at,
        "a mean life": any(target.mean for target in targets),
        "a mean life in a fleet": scenario.fleet and any(target.mean for target in targets),
        "a first failure": scenario.target.first_failure_of,
        "equal failures": test.allocation == "equal_failures",
        "fixed levels": any(stress.levels for stress in scenario.stresses),
        "several groups": (test.groups or 1) > 1 and not (test.max_units and not scenario.stresses),
        "equal spacing": test.spacing == "equal",
        "equal allocation": test.allocation == "equal",
        "unequal ratios": test.middle_share or test.allocation not in ("free", "equal"),
        "limits on failures": test.given("min_failure_fraction", "min_failures", "max_failures"),
        "a cap on failures": test.max_failures,
    }
    yield from (name for name, value in present.items() if value)
