"""What the lab has: units, time, chambers and readouts."""

from altplan_services.web.fields import Choice, Field, folded, only

_TEST = "scenario.test"
_KIND, _LIMITS = "Step stress, one-shot devices, or the fewest units for a precision", "Style of plan, and more limits"

# fmt: off
DURATION = Field("duration", "Test duration", "Units still working then are censored.", f"{_TEST}.duration",
                 default="2000", required=True, unit_from="time_unit")
READOUTS = Field("readouts", "Read out at", "Such as 168, 500, 1000. Empty: failures are seen as they happen.",
                 f"{_TEST}.readouts", "list", unit_from="time_unit")
CHAMBERS = Field("chambers", "Ovens or chambers", "The most settings to run. Optional.", f"{_TEST}.groups")
GOAL = Field("goal", "What is fixed", kind="radio", choices=(
    Choice("optimize", "The units: find the best plan"),
    Choice("size", "The precision: find the fewest units", {"kind": "size"}),
))
SIZE = [
    Field("units", "Units", "In all. With a budget, the most that you can have.", f"{_TEST}.units", default="90",
          when={"goal": ["optimize"]}),
    Field("bounds_ratio", "Upper over lower bound", "3 asks for an interval as narrow as 1,000 to 3,000.",
          "goal.bounds_ratio", default="3", required=True, when={"goal": ["size"]}),
]
_OF_A_KIND = [
    Field("test", "Kind of test", kind="radio", choices=(
        Choice("constant", "Constant stress"),
        Choice("step", "Step stress", {f"{_TEST}.loading": "step"}),
        Choice("one_shot", "One-shot devices", {f"{_TEST}.one_shot": {}}),
    ), help="Constant: groups at fixed levels. Step: one group, stepped up. One-shot: checking destroys a unit."),
    GOAL,
    Field("steps", "Number of steps", "Leave empty for two levels.", f"{_TEST}.steps", when={"test": ["step"]}),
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
LIFE_TEST = [
    *SIZE,
    DURATION,
    *only([CHAMBERS], test=["constant"], style=["optimal"]),
    *only([READOUTS], test=["constant", "step"]),
    *folded(_LIMITS, [
        Field("style", "Style of plan", "A middle level costs a little precision, and checks the relationship.",
              kind="select", when={"test": ["constant"]}, choices=(
            Choice("optimal", "Most precise"),
            Choice("compromise", "Three levels, 20% in the middle",
                   {f"{_TEST}.groups": 3, f"{_TEST}.spacing": "equal", f"{_TEST}.middle_share": 0.2}),
            Choice("4:2:1", "Three levels, shared 4:2:1",
                   {f"{_TEST}.spacing": "equal", f"{_TEST}.allocation": [4, 2, 1]}),
            Choice("factorial", "Every combination, with equal units",
                   {f"{_TEST}.layout": "factorial", f"{_TEST}.allocation": "equal"}),
        )),
        Field("max_units", "A chamber holds", "Optional.", f"{_TEST}.max_units", when={"test": ["constant"]},
              unit="units"),
        Field("min_failures", "Fewest failures to expect", "In each group, or in the first step. Optional.",
              f"{_TEST}.min_failures", when={"test": ["constant", "step"]}),
    ]),
    *folded(_KIND, _OF_A_KIND),
]
# fmt: on
