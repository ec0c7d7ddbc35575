"""Which parts of a request go together. Every pair of features does, unless a rule here or of its kind refuses it."""

from collections.abc import Iterable

from altplan import catalog
from altplan.errors import InputError
from altplan.request import Request, Scenario
from altplan.request.common import CriterionRequest
from altplan.request.features import CHANGING, LAYOUTS, MEASUREMENTS, OBSERVATIONS, PATTERNS, Rule, scenario_features
from altplan.request.kinds import request_models

_UNCERTAIN = ("ranges", "priors", "list of distributions")
_TEST = "scenario.test"

# fmt: off
RULES = [
    Rule(MEASUREMENTS, ("exact_variance",), "criterion", "The formula is for times to failure: use rmse"),
    Rule(MEASUREMENTS, CHANGING, f"{_TEST}.loading", "A path is modelled at constant stress"),
    Rule(MEASUREMENTS, ("failure censoring", "limits on failures", "equal failures"), _TEST,
         "A degradation test takes measurements, and counts no failures: limit its units, time or cost"),
    Rule(MEASUREMENTS, ("removals", "one-shot"), _TEST,
         "Units that leave the test are those that are measured: use measurement: destructive alone"),
    Rule(("destructive degradation",), ("latin_hypercube",), f"{_TEST}.layout",
         "A hypercube measures each run once; a path needs more times: use factorial or free"),
    Rule(MEASUREMENTS, ("a first failure",), "scenario.target",
         "The earliest failures of a large fleet are past the threshold from the start: ask for a quantile"),
    Rule(("repeated degradation",), ("a mean life",), "scenario.target",
         "Rates are normal, so a few units never fail and the mean is infinite: ask for a quantile or a reliability"),
    Rule(("destructive degradation",), ("a mean life in a fleet",), "scenario.target",
         "Ask for a quantile or a reliability, or for the mean of each part"),
    Rule(("exact_variance",), ("time censoring", "failure censoring", "removals", "readouts", "one-shot", *CHANGING),
         "criterion", "The formula is for units watched to failure at constant stress: use rmse"),
    Rule(("exact_variance",), ("loglogistic", "gamma", "birnbaum_saunders", "competing modes", "varying shape",
                               "a reliability target", *_UNCERTAIN, *LAYOUTS), "criterion",
         "The formula is for a time under one Weibull or lognormal life, at free levels: use rmse"),
    Rule(("exact_variance",), ("a mission", "a fleet"), "criterion", "The formula is for use at one setting: use rmse"),
    Rule(("a mission",), ("varying shape",), "scenario.mission",
         "The damage of its phases adds only where the shape is the same at every stress"),
    Rule(("space_filling",), (*_UNCERTAIN, *CHANGING, "one-shot", "factorial", "a free layout"), "criterion",
         "It arranges a Latin hypercube for point values"),
    Rule(("competing modes",), ("lognormal", "loglogistic", "gamma", "birnbaum_saunders"), "scenario.life.modes",
         "Competing modes are Weibull or exponential"),
    Rule(("varying shape",), ("exponential",), "scenario.life.shape_coefficients", "The exponential has no shape"),
    Rule(("competing modes", "varying shape"), CHANGING, "scenario.life",
         "Cumulative exposure needs one life whose shape is the same at every stress: use constant stress"),
    Rule(("varying shape",), ("known acceleration",), "scenario.life.acceleration",
         "A known acceleration only rescales time, so the shape is the same at every stress"),
    Rule(("equal spacing",), ("known acceleration",), f"{_TEST}.spacing",
         "One level is then best, so the levels would run together: give fixed levels to check the known value"),
    Rule(("no stress",), (*CHANGING, *LAYOUTS, "equal spacing", "unequal ratios", "several groups", "varying shape"),
         "scenario.stresses", "A test with no acceleration is one group at use conditions"),
    Rule(("failure censoring",), ("removals", "readouts", "one-shot"), f"{_TEST}.failures",
         "Stopping at a count needs every failure seen as it happens, and no removals"),
    Rule(("one-shot",), ("removals", "readouts", *CHANGING, *LAYOUTS, "equal spacing", "unequal ratios",
                         "limits on failures"), f"{_TEST}.one_shot",
         "One-shot devices are planned by their timetable, at constant stress, with min_units as their limit"),
    Rule(CHANGING, (*LAYOUTS, *PATTERNS, "several groups"), f"{_TEST}.loading",
         "A step or ramp test is planned as one group"),
    Rule(("ramp",), ("several stresses",), f"{_TEST}.loading", "A ramp is planned for one stress: use steps"),
    Rule(("run to failure",), CHANGING, f"{_TEST}.duration", "Steps and ramps are planned within a duration"),
    Rule(("a category",), CHANGING, f"{_TEST}.loading",
         "A step or ramp test is planned as one group, and a unit keeps its category: use constant stress"),
    Rule(("a category",), ("equal spacing", "unequal ratios", "latin_hypercube"), _TEST,
         "Words have no order or spacing: use a free or equal allocation, or a factorial"),
    Rule(("a deadline for each level",), (*CHANGING, "one-shot"), f"{_TEST}.duration",
         "Steps and ramps pass through the levels, and inspections share one timetable: give one duration"),
    Rule(("chamber capacity",), ("one-shot",), f"{_TEST}.max_units",
         "A timetable has one chamber at each level, and limits its inspections, not their sum"),
    Rule(("equal spacing",), ("several stresses", "fixed levels"), f"{_TEST}.spacing",
         "Equal spacing is for the range of one stress: use a layout"),
    Rule(("latin_hypercube",), ("one stress", "a cap on failures"), f"{_TEST}.layout",
         "A hypercube needs several stresses, and its levels are too fixed to cap the failures"),
]
# fmt: on


def families() -> dict[str, tuple[str, ...]]:
    """The features, by family."""
    return {
        "kind": tuple(catalog.KINDS),
        "criterion": tuple(catalog.CRITERIA),
        "belief": ("point values", *_UNCERTAIN),
        "distribution": tuple(catalog.DISTRIBUTIONS),
        "measurement": MEASUREMENTS,
        "loading": ("constant", *CHANGING),
        "observation": OBSERVATIONS,
        "life model": ("several stresses", "competing modes", "varying shape"),
        "layout": LAYOUTS,
        "lab": ("a deadline for each level", "chamber capacity"),
        "use": ("a mission", "a fleet"),
    }


def check(request: Request) -> None:
    """Raise `InputError` if a rule refuses two features of the request."""
    found = request.features()
    _apply([*request.rules, *RULES], found)
    if request.has_changing_stress:  # in a plan or in data, whatever the test's own loading
        _apply(RULES, found & {"competing modes", "varying shape", "exact_variance", *MEASUREMENTS} | {"step"})
    _check_running_costs(request)


def check_scenario(scenario: Scenario) -> None:
    """For a scenario that a study derives from the request's."""
    scenario.check_deadlines(f"{_TEST}.duration")
    _apply(RULES, set(scenario_features(scenario)))


def _check_running_costs(request: Request) -> None:
    test = request.scenario.test
    if not (test.costs and isinstance(test.costs.per_time, list) and len(test.costs.per_time) > 1):
        return
    stresses = request.scenario.stresses
    groups = (len(stresses[0].levels or []) or test.groups) if stresses else 1
    if not groups and request.given_plan:
        groups = len(request.given_plan.groups)
    if len(test.costs.per_time) != groups:
        raise InputError(f"{_TEST}.costs.per_time", "needs one number, or one for each fixed level or of test.groups")


def _apply(rules: Iterable[Rule], found: set[str]) -> None:
    for rule in rules:
        this, that = (next((name for name in side if name in found), None) for side in (rule.these, rule.those))
        if this and that and not (that == "exponential" and "list of distributions" in found):
            raise InputError(rule.field, f"{this} cannot be combined with {that}. {rule.reason}.")


def all_rules() -> list[Rule]:
    """Those of the kinds, joined where they differ only in `those`, and then those that hold for every kind."""
    models = request_models()
    criteria = tuple(name for name in catalog.CRITERIA if name != CriterionRequest.model_fields["criterion"].default)
    without = tuple(kind for kind, model in models.items() if not issubclass(model, CriterionRequest))
    joined: dict[Rule, tuple[str, ...]] = {}
    for model in models.values():
        for rule in model.rules:
            alike = rule._replace(those=())
            joined[alike] = joined.get(alike, ()) + rule.those
    return [
        Rule(criteria, without, "criterion", "These kinds take no criterion"),
        *(rule._replace(those=those) for rule, those in joined.items()),
        *RULES,
    ]


def as_markdown() -> str:
    rows = [f"| {', '.join(rule.these)} | {', '.join(rule.those)} | {rule.reason}. |" for rule in all_rules()]
    return "\n".join(["| any of | with any of | is refused, because |", "|---|---|---|", *rows])
