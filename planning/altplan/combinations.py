"""Which parts of a request go together. Every pair of features does, unless a rule here refuses it."""

from collections.abc import Iterator
from typing import NamedTuple

from altplan import catalog
from altplan.errors import InputError
from altplan.request import KINDS, Request, Scenario
from altplan.request.plan import Profile

FEATURES = {
    "kind": KINDS,
    "criterion": tuple(catalog.CRITERIA),
    "belief": ("point values", "ranges", "priors", "list of distributions"),
    "distribution": tuple(catalog.DISTRIBUTIONS),
    "loading": ("constant", "step", "ramp"),
    "observation": ("run to failure", "time censoring", "failure censoring", "removals", "readouts", "one-shot"),
    "life model": ("several stresses", "competing modes", "varying shape"),
    "layout": ("latin_hypercube", "factorial"),
}


class Rule(NamedTuple):
    these: tuple[str, ...]
    those: tuple[str, ...]
    field: str
    reason: str


_CHANGING, _LAYOUTS = ("step", "ramp"), FEATURES["layout"]
_PATTERNS = ("equal spacing", "unequal ratios", "equal allocation")
_UNCERTAIN = ("ranges", "priors", "list of distributions")
_TEST = "scenario.test"

# fmt: off
RULES = [
    Rule(("determinant", "rmse", "exact_variance", "space_filling"), ("simulate", "fit", "replan"), "criterion",
         "These kinds take no criterion"),
    Rule(("rmse", "space_filling"), ("size", "compare", "sensitivity", "pareto"), "criterion",
         "It is for one plan at a time: use variance, then check or refine the plan"),
    Rule(("exact_variance",), ("compare", "sensitivity", "pareto"), "criterion",
         "It is for one plan at a time: use variance, then check or refine the plan"),
    Rule(("exact_variance",), ("time censoring", "failure censoring", "removals", "readouts", "one-shot", *_CHANGING),
         "criterion", "The formula is for units watched to failure at constant stress: use rmse"),
    Rule(("exact_variance",), ("loglogistic", "gamma", "birnbaum_saunders", "competing modes", "varying shape",
                               "a reliability target", *_UNCERTAIN, *_LAYOUTS), "criterion",
         "The formula is for a time under one Weibull or lognormal life, at free levels: use rmse"),
    Rule(("space_filling",), (*_UNCERTAIN, *_CHANGING, "one-shot", "factorial", "a free layout"), "criterion",
         "It arranges a Latin hypercube for point values"),
    Rule(("competing modes",), ("lognormal", "loglogistic", "gamma", "birnbaum_saunders"), "scenario.life.modes",
         "Competing modes are Weibull or exponential"),
    Rule(("varying shape",), ("exponential",), "scenario.life.shape_coefficients", "The exponential has no shape"),
    Rule(("competing modes", "varying shape"), _CHANGING, "scenario.life",
         "Cumulative exposure needs one life whose shape is the same at every stress: use constant stress"),
    Rule(("failure censoring",), ("removals", "readouts", "one-shot"), f"{_TEST}.failures",
         "Stopping at a count needs every failure seen as it happens, and no removals"),
    Rule(("one-shot",), ("removals", "readouts", *_CHANGING, *_LAYOUTS, "equal spacing", "unequal ratios",
                         "limits on failures"), f"{_TEST}.one_shot",
         "One-shot devices are planned by their timetable, at constant stress, with min_units as their limit"),
    Rule(_CHANGING, (*_LAYOUTS, *_PATTERNS, "several groups"), f"{_TEST}.loading",
         "A step or ramp test is planned as one group"),
    Rule(("ramp",), ("several stresses",), f"{_TEST}.loading", "A ramp is planned for one stress: use steps"),
    Rule(("run to failure",), _CHANGING, f"{_TEST}.duration", "Steps and ramps are planned within a duration"),
    Rule(("equal spacing",), ("several stresses", "fixed levels"), f"{_TEST}.spacing",
         "Equal spacing is for the range of one stress: use a layout"),
    Rule(("latin_hypercube",), ("one stress", "a cap on failures"), f"{_TEST}.layout",
         "A hypercube needs several stresses, and its levels are too fixed to cap the failures"),
]
# fmt: on


def features(request: Request) -> set[str]:
    found = {request.kind, getattr(request, "criterion", "variance"), *_of_scenario(request.scenario)}
    if getattr(request, "against", None) == "failures":
        found |= {"limits on failures", "a cap on failures"}
    if getattr(request, "minimize", None) == "duration" or getattr(request, "against", None) == "duration":
        found = found - {"run to failure"} | {"time censoring"}
    if getattr(request, "shape_varies", None) is not None:
        found = found - {"varying shape"} | ({"varying shape"} if getattr(request, "shape_varies", None) else set())
    if request.kind in ("evaluate", "simulate", "fit") or getattr(
        getattr(request, "goal", None), "equivalent_to", None
    ):
        found -= {"run to failure"}  # a plan or the data bring their own durations
    if request.kind == "fit":
        found -= {*FEATURES["observation"], *_CHANGING, *_LAYOUTS, *_PATTERNS}
    return found


def _of_scenario(scenario: Scenario) -> Iterator[str]:
    life, test = scenario.life, scenario.test
    yield from life.distributions
    yield {"point": "point values", "prior": "priors"}.get(life.belief, "ranges")
    yield from (test.loading, "a free layout" if test.layout == "free" else test.layout)
    present = {
        "list of distributions": len(life.distributions) > 1,
        "run to failure": not test.given("duration", "readouts"),
        "time censoring": test.duration,
        "failure censoring": test.failures,
        "removals": test.removals,
        "readouts": test.readouts,
        "one-shot": test.one_shot,
        "one stress": len(scenario.stresses) == 1,
        "several stresses": len(scenario.stresses) > 1,
        "competing modes": life.modes,
        "varying shape": life.shape_coefficients,
        "a reliability target": scenario.target.reliability_at,
        "fixed levels": any(stress.levels for stress in scenario.stresses),
        "several groups": (test.groups or 1) > 1,
        "equal spacing": test.spacing == "equal",
        "equal allocation": test.allocation == "equal",
        "unequal ratios": test.middle_share or test.allocation not in ("free", "equal"),
        "limits on failures": test.given("min_failure_fraction", "min_failures", "max_failures"),
        "a cap on failures": test.max_failures,
    }
    yield from (name for name, value in present.items() if value)


def _has_profile(value: object) -> bool:
    if isinstance(value, Profile):
        return value.ramp is not None or len(value.steps or []) > 1
    parts = (
        vars(value).values()
        if hasattr(value, "model_fields_set")
        else value.values()
        if isinstance(value, dict)
        else value
    )
    return isinstance(parts, list | type({}.values())) and any(map(_has_profile, parts))


def check(request: Request) -> None:
    found = features(request)
    _apply(found)
    given = [
        value.profile | value.profiles if name == "data" else value for name, value in request if name != "scenario"
    ]
    if _has_profile(given):  # a plan or data under a changing stress, whatever the test's own loading
        _apply(found & {"competing modes", "varying shape", "exact_variance"} | {"step"})
    costs, scenario = request.scenario.test.costs, request.scenario
    if costs and isinstance(costs.per_time, list) and len(costs.per_time) > 1:
        levels = len(scenario.stresses[0].levels or []) or scenario.test.groups
        plan = getattr(request, "plan", None)
        if len(costs.per_time) != (levels or (plan and len(plan.groups))):
            raise InputError(
                f"{_TEST}.costs.per_time", "needs one number, or one for each fixed level or of test.groups"
            )


def check_scenario(scenario: Scenario) -> None:
    """For a scenario that a study derives from the request's."""
    _apply(set(_of_scenario(scenario)))


def _apply(found: set[str]) -> None:
    for rule in RULES:
        this, that = (next((name for name in side if name in found), None) for side in (rule.these, rule.those))
        if this and that and not (that == "exponential" and "list of distributions" in found):
            raise InputError(rule.field, f"{this} cannot be combined with {that}. {rule.reason}.")


def as_markdown() -> str:
    rows = [f"| {', '.join(rule.these)} | {', '.join(rule.those)} | {rule.reason}. |" for rule in RULES]
    return "\n".join(["| any of | with any of | is refused, because |", "|---|---|---|", *rows])
