"""The form for everyday plans, in an engineer's words."""

import re

from altplan import catalog
from altplan.errors import InputError
from altplan.request import parse_request
from altplan.rounds import Json
from altplan.wording import capitalized
from altplan_services.web import fields
from altplan_services.web.fields import Choice, Field

_STRESS, _LIFE, _TEST, _TARGET = "scenario.stresses[0]", "scenario.life", "scenario.test", "scenario.target"

TIME_UNITS = ("hours", "days", "weeks", "months", "cycles")


def _relationships() -> list[Choice]:
    """Those of the catalog whose levels are numbers, with the ones for temperature first."""
    laws = {name: catalog.load(catalog.RELATIONSHIPS, name) for name in catalog.RELATIONSHIPS if name != "category"}
    return [
        Choice(name, capitalized(law.label) + f" ({law.usual_for})" * bool(law.usual_for))
        for name, law in sorted(laws.items(), key=lambda each: not each[1].is_thermal)
    ]


RELATIONSHIPS = _relationships()


def _distribution(value: str, label: str) -> Choice:
    return Choice(value, label, {f"{_LIFE}.distribution": value.removesuffix("_sigma")})


# fmt: off
_PRODUCT = [
    Field("name", "Name", "Shown on the report.", "scenario.name", "text", "Adhesive bond"),
    Field("time_unit", "Unit of time", "Every time here is in this unit.", "scenario.time_unit", "text", "days",
          suggestions=TIME_UNITS),
]
_STRESSING = [
    Field("stress", "Stress", "What you raise to make units fail sooner.", f"{_STRESS}.name", "text", "temperature",
          required=True, suggestions=("temperature", "voltage", "load", "humidity")),
    Field("unit", "Its unit", "Arrhenius and Eyring need C, K or F.", f"{_STRESS}.unit", "text", "C"),
    Field("relationship", "Relationship", "How life shortens as the stress rises.", f"{_STRESS}.relationship",
          "select", choices=RELATIONSHIPS),
    Field("use", "Use level", "The level in normal service.", f"{_STRESS}.use", default="50", required=True,
          unit_from="unit"),
    Field("reach", "Levels you can test at", "Let altplan choose, or list what your chambers allow.", kind="select",
          choices=(Choice("range", "Any, within a range"), Choice("listed", "Only those that I list"))),
    Field("high", "Highest test level", "Stay below where new failure mechanisms begin.", f"{_STRESS}.high",
          default="120", required=True, when={"reach": ["range"]}, unit_from="unit"),
    Field("low", "Lowest test level", "Leave empty to allow anything down to use.", f"{_STRESS}.low",
          when={"reach": ["range"]}, unit_from="unit"),
    Field("resolution", "Chamber setting step", "Levels are rounded to this, such as 1 or 5. Optional.",
          f"{_STRESS}.resolution", when={"reach": ["range"]}, unit_from="unit"),
    Field("levels", "Test levels", "Two or more, such as 80, 100, 120.", f"{_STRESS}.levels", "numbers",
          required=True, when={"reach": ["listed"]}, unit_from="unit"),
]
_TESTING = [
    Field("test", "Kind of test", kind="radio", choices=(
        Choice("constant", "Constant stress"),
        Choice("step", "Step stress", {f"{_TEST}.loading": "step"}),
        Choice("one_shot", "One-shot devices", {f"{_TEST}.one_shot": {}}),
    ), help="Constant: groups at fixed levels. Step: one group, stepped up. One-shot: checking destroys a unit."),
    Field("goal", "What is fixed", kind="radio", choices=(
        Choice("optimize", "The units: find the best plan"),
        Choice("size", "The precision: find the fewest units", {"kind": "size"}),
    )),
    Field("units", "Units", "In all. With a budget, the most that you can have.", f"{_TEST}.units", default="300",
          when={"goal": ["optimize"]}),
    Field("bounds_ratio", "Upper over lower bound", "3 asks for an interval as narrow as 1,000 to 3,000.",
          "goal.bounds_ratio", default="3", required=True, when={"goal": ["size"]}),
    Field("duration", "Test duration", "Units still working then are censored.", f"{_TEST}.duration", default="183",
          required=True, unit_from="time_unit"),
    Field("style", "Style of plan", "A middle level costs a little precision, and checks the relationship.",
          kind="select", when={"test": ["constant"]}, choices=(
        Choice("optimal", "Most precise"),
        Choice("compromise", "Three levels, 20% in the middle",
               {f"{_TEST}.groups": 3, f"{_TEST}.spacing": "equal", f"{_TEST}.middle_share": 0.2}),
        Choice("4:2:1", "Three levels, shared 4:2:1", {f"{_TEST}.spacing": "equal", f"{_TEST}.allocation": [4, 2, 1]}),
    )),
    Field("steps", "Number of steps", "Leave empty for two levels.", f"{_TEST}.steps", when={"test": ["step"]}),
    Field("min_failures", "Fewest failures to expect", "In each group, or in the first step. Optional.",
          f"{_TEST}.min_failures", when={"test": ["constant", "step"]}),
    *(Field(name, label, text, f"{_TEST}.{path}", kind, default, when={"test": ["one_shot"]}, unit_from=unit)
      for name, label, text, path, kind, default, unit in (
        ("inspections", "Fewest inspections", "At each level.", "one_shot.min_inspections", "number", "2", ""),
        ("interval", "Inspect in multiples of", "Leave empty for a hundredth of the duration.",
         "one_shot.interval_step", "number", "1", "time_unit"),
        ("min_units", "Fewest units", "At each inspection. Optional.", "min_units", "number", "10", ""),
        ("budget", "Budget", "Optional. It needs one of the two costs.", "budget", "number", "", ""),
        ("unit_cost", "Cost of a unit", "In the budget's currency.", "costs.unit", "number", "", ""),
        ("time_cost", "Cost of a chamber", "For one unit of time. One number, or one for each listed level.",
         "costs.per_time", "numbers", "", ""),
    )),
]
_EXPECTING = [
    Field("distribution", "Life distribution", "Weibull is the usual choice for wear-out.", kind="select", choices=(
        _distribution("weibull", "Weibull"),
        _distribution("weibull_sigma", "Weibull, given σ = 1/β"),
        _distribution("lognormal", "Lognormal"),
        _distribution("loglogistic", "Loglogistic"),
        _distribution("exponential", "Exponential"),
        _distribution("gamma", "Gamma"),
        _distribution("birnbaum_saunders", "Birnbaum-Saunders"),
    )),
    Field("shape", "Shape (β)", "For Weibull, 1 is random failure and 2 to 4 is wear-out.", f"{_LIFE}.shape",
          default="1.67", required=True, ranged=True, when={"distribution": ["weibull", "gamma", "birnbaum_saunders"]}),
    Field("sigma", "Spread (σ)", "Of the natural log of life. Minitab calls it the scale.", f"{_LIFE}.sigma",
          default="0.6", required=True, ranged=True,
          when={"distribution": ["weibull_sigma", "lognormal", "loglogistic"]}),
    Field("line", "Acceleration given by", "Either fixes the life-stress line.", kind="select", choices=(
        Choice("p_high", "Failures at the highest level"), Choice("slope", "Activation energy or exponent"),
    )),
    Field("life_by", "Life stated as", "What you know of the product in service.", kind="select", choices=(
        Choice("p_use", "A share failing"), Choice("percentile", "A B life"),
    )),
    Field("life_share", "Which B life", "10 is the B10 life.", f"{_LIFE}.percentiles[0].quantile", "percent", "10",
          required=True, when={"life_by": ["percentile"]}),
    Field("life_time", "That life in service", "At the use level.", f"{_LIFE}.percentiles[0].time", default="3000",
          required=True, ranged=True, when={"life_by": ["percentile"]}, unit_from="time_unit"),
    Field("p_use", "Failing at the use level", "By the end of the test, if it ran at use.", f"{_LIFE}.p_use",
          "percent", "0.1", required=True, ranged=True, when={"life_by": ["p_use"]}),
    Field("p_high", "Failing at the highest level", "By the end of the test.", f"{_LIFE}.p_high", "percent", "90",
          required=True, ranged=True, when={"line": ["p_high"]}),
    Field("slope", "Energy or exponent", "Arrhenius: in eV. Inverse power: −3 if life goes as 1/stress³.",
          f"{_LIFE}.slope", default="0.7", required=True, ranged=True, when={"line": ["slope"]}),
    Field("p_at", "Shares failing are by", "Empty: the end of the test, so that a longer test means a longer life.",
          f"{_LIFE}.p_at", unit_from="time_unit"),
]
QUESTION = [
    Field("target", "Estimate, at the use level", "The plan makes this as precise as it can.", kind="select", choices=(
        Choice("quantile", "A percentile (B life)"),
        Choice("mean", "The mean life", {f"{_TARGET}.mean": True}),
        Choice("reliability", "The reliability at a time"),
    )),
    Field("quantile", "Percent failed", "10 is the B10 life.", f"{_TARGET}.quantile", "percent", "10", required=True,
          when={"target": ["quantile"]}),
    Field("mission", "Time to survive", "Such as the warranty period.", f"{_TARGET}.reliability_at", required=True,
          when={"target": ["reliability"]}, unit_from="time_unit"),
    Field("confidence", "Confidence", "Of the two-sided interval.", f"{_TARGET}.confidence", "percent", "95"),
]
_CHECKING = [
    Field("replicates", "Simulated tests", "They check the plan's precision. Leave empty to skip.", "replicates",
          default="5000"),
    Field("seed", "Seed", "Makes the run repeatable. Leave empty for a random one.", "seed"),
]
# fmt: on

SECTIONS = (
    ("The product", "", _PRODUCT),
    ("The stress", "", _STRESSING),
    ("The test", "", _TESTING),
    (
        "What you expect",
        "Best guesses are enough. If you are unsure of one, fill in its second box too: the plan will then hold up "
        "across the whole range.",
        _EXPECTING,
    ),
    ("The question", "", [*QUESTION, *_CHECKING]),
)
FIELDS = [field for *_, own in SECTIONS for field in own]


def with_labels(text: str) -> str:
    """Advice that names a key of the request, with the field that sets it."""
    labels = {field.path.removeprefix("scenario."): field.label for field in _TESTING if field.path}
    text = re.sub(r"\((groups: 3, spacing: equal[^)]*)\)", r"(“Style of plan” in the form; \1)", text)
    return re.sub(r"\btest\.\w+", lambda key: f"“{labels[key[0]]}” ({key[0]})" if key[0] in labels else key[0], text)


def filled_from(request: Json) -> dict[str, str] | None:
    """What to type to get this very request; None if the form cannot say all of it."""
    typed = fields.filled(FIELDS, request)
    try:
        return typed if parse_request(fields.read(FIELDS, typed)) == parse_request(request) else None
    except InputError:
        return None
