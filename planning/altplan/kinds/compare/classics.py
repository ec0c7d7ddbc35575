"""The classic forms of plan, as changes to a scenario's test."""

from altplan.request import Scenario
from altplan.rounds import Json

_THREE = {"groups": 3, "spacing": "equal", "allocation": "free", "middle_share": None}
CLASSICS: dict[str, Json] = {
    "optimal": {},
    "compromise": _THREE | {"middle_share": 0.2},
    "4:2:1": _THREE | {"allocation": [4, 2, 1]},
    "equal": {"groups": 2, "spacing": "free", "allocation": "equal", "middle_share": None},
    "equal_failures": _THREE | {"allocation": "equal_failures"},
    "traditional": _THREE | {"allocation": "equal"},
}
_FOR_ANY_GROUPS = ("equal", "equal_failures", "traditional")
"""Their allocations need no set number of groups, so they can share out the units of a layout."""


def classic_test(name: str, scenario: Scenario, coefficients: int) -> Json:
    """The keys of the test that a form sets, for a relationship with so many `coefficients`."""
    changes, test = dict(CLASSICS[name]), scenario.test
    has_own_groups = test.layout == "factorial" or (test.layout != "free" and test.groups)
    if has_own_groups and name in _FOR_ANY_GROUPS:
        return {"allocation": changes["allocation"], "middle_share": None, "stress_weights": []}
    if scenario.stresses and scenario.stresses[0].levels:
        changes.pop("spacing", None)
    if name == "equal":
        changes["groups"] = coefficients
    return changes


def obstacle(name: str, scenario: Scenario, coefficients: int) -> str | None:
    """What in a scenario keeps a form from being planned, if it is one of the usual things."""
    if not scenario.stresses:
        return "has several levels of a stress, and the scenario has no stress"
    test, levels = scenario.test, scenario.stresses[0].levels
    if test.loading != "constant":
        return f"has several groups at constant stress, and scenario.test.loading is {test.loading}"
    if name == "equal":
        return None
    if test.one_shot:
        return "has a fixed spacing or allocation, and scenario.test.one_shot is planned by its timetable"
    if len(scenario.stresses) > 1:
        return f"has three levels of one stress, and the scenario has {len(scenario.stresses)} stresses"
    if coefficients > 3:
        return f"has three levels, and the relationship has {coefficients} coefficients"
    if levels and len(levels) < 3:
        return f"has three levels, and scenario.stresses[0].levels lists {len(levels)}"
    if test.layout != "free":
        return f"has three levels, and scenario.test.layout: {test.layout} sets its own"
    return None
