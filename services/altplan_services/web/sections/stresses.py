"""The product, its stresses, and how they are in service: at one level, through a mission, or across a fleet."""

from collections.abc import Callable
from dataclasses import replace

from altplan import catalog
from altplan.wording import capitalized
from altplan_services.web.fields import Choice, Field, folded, only
from altplan_services.web.sections import models
from altplan_services.web.sections.models import SLOTS

TIME_UNITS = ("hours", "days", "weeks", "months", "cycles")
Levels = Callable[[str, str], list[Field]]
"""The fields that say where a stress is tested, from its slot and its path."""

_NAMING, _LIMITS = "Names and units", "Chamber settings: lowest, steps, fixed levels"


def _relationships() -> list[Choice]:
    """Those of the catalog whose levels are numbers, with the ones for temperature first."""
    laws = {name: catalog.load(catalog.RELATIONSHIPS, name) for name in catalog.RELATIONSHIPS if name != "category"}
    return [
        Choice(name, capitalized(law.label) + f" ({law.usual_for})" * bool(law.usual_for))
        for name, law in sorted(laws.items(), key=lambda each: not each[1].is_thermal)
    ]


RELATIONSHIPS = _relationships()


def word(slot: str) -> str:
    """What stands for a stress's name in a label or a path."""
    return f"{{stress{slot}}}"


# fmt: off
def within_limits(slot: str, path: str) -> list[Field]:
    """For a plan that is to be found: a range, or listed levels."""
    unit, ranging = f"unit{slot}", {f"reach{slot}": ["range"]}
    return [
        Field(f"high{slot}", f"Highest {word(slot)}", "Stay below where new failure mechanisms begin.", f"{path}.high",
              required=True, when=ranging, unit_from=unit),
        *folded(_LIMITS, [
            Field(f"reach{slot}", f"{word(slot)} can be set to", "Let altplan choose, or list what you have.",
                  kind="select",
                  choices=(Choice("range", "Any level within a range"), Choice("listed", "Only levels that I list"))),
            Field(f"levels{slot}", f"{word(slot)} levels", "Two or more, such as 80, 100, 120.", f"{path}.levels",
                  "list", required=True, when={f"reach{slot}": ["listed"]}, unit_from=unit),
            Field(f"low{slot}", f"Lowest {word(slot)}", "Leave empty to allow anything down to use.", f"{path}.low",
                  when=ranging, unit_from=unit),
            Field(f"resolution{slot}", f"{word(slot)} in steps of", "Such as 1 or 5. Optional.",
                  f"{path}.resolution", when=ranging, unit_from=unit),
        ]),
    ]


def at_one_level(slot: str, path: str) -> list[Field]:
    """For a test with every unit at the same setting."""
    return [Field(f"high{slot}", f"{word(slot)} in the test", "Stay below where new failure mechanisms begin.",
                  f"{path}.high", required=True, unit_from=f"unit{slot}")]


def _in_service(slot: str, path: str) -> list[Field]:
    unit = f"unit{slot}"
    return [
        Field(f"use{slot}", f"{word(slot)} in use", "The level in normal service.", f"{path}.use", required=True,
              when={"service": ["steady"]}, unit_from=unit),
        *(Field(f"{use}_levels{slot}", f"{word(slot)} {where}", "In the same order, such as 40, 70.",
                f"scenario.{use}[*].stress.{word(slot)}", required=True, when={"service": [use]}, unit_from=unit)
          for use, where in (("mission", "in each phase"), ("fleet", "in each part of the fleet"))),
    ]


def _stress(index: int, levels: Levels) -> list[Field]:
    slot, path = SLOTS[index], f"scenario.stresses[{index}]"
    return only([
        Field(f"relationship{slot}", f"Relationship to {word(slot)}", "How life shortens as the stress rises.",
              f"{path}.relationship", "select", choices=RELATIONSHIPS,
              when={"model": [name for name in models.having(index) if name in models.CUSTOM]}),
        *_in_service(slot, path),
        *levels(slot, path),
        *folded(_NAMING, [
            Field(f"stress{slot}", ("Stress", "Second stress", "Third stress")[index],
                  "What you raise to make units fail sooner.", f"{path}.name", "text", required=True,
                  suggestions=("temperature", "voltage", "load", "humidity")),
            Field(f"unit{slot}", f"Unit of {word(slot)}", "A temperature needs C, K or F.", f"{path}.unit", "text"),
        ]),
    ], model=models.having(index))


PRODUCT = [
    Field("name", "Name", "Shown on the report.", "scenario.name", "text"),
    Field("time_unit", "Unit of time", "Every time here is in this unit.", "scenario.time_unit", "text", "hours",
          suggestions=TIME_UNITS, folded=_NAMING),
]
_SERVICE = [
    Field("service", "In service", "", kind="select", choices=(
        Choice("steady", "At one level"),
        Choice("mission", "A mission profile: each unit sees every phase"),
        Choice("fleet", "A mixed fleet: each unit sees one level"),
    )),
    Field("mission_times", "Time in each phase", "Such as 8000, 700. Only the proportions count.",
          "scenario.mission[*].time", required=True, when={"service": ["mission"]}, unit_from="time_unit"),
    Field("mission_names", "Names of the phases", "Such as parked, driving. Optional.", "scenario.mission[*].name",
          "text", when={"service": ["mission"]}, folded=_NAMING),
    Field("fleet_shares", "Parts of the fleet", "Such as 70, 30. They add up to 100.", "scenario.fleet[*].share",
          "percent", required=True, when={"service": ["fleet"]}),
]
# fmt: on


def stress_fields(levels: Levels = within_limits) -> list[Field]:
    """The model, the use conditions and up to three stresses. They start as the first model types them."""
    own = [models.MODEL, *_SERVICE, *(each for index in range(len(SLOTS)) for each in _stress(index, levels))]
    typed = models.MODEL.choices[0].types
    return [replace(each, default=typed.get(each.name, each.default)) for each in own]
