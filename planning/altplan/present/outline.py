"""A result in the order in which it is read: the decision, then the detail, then the working."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from altplan.present.cells import Table
from altplan.present.inputs import inputs_table
from altplan.present.pictures import Picture
from altplan.present.view import Section, further_warnings, tables, view_of
from altplan.present.words import Translator
from altplan.request import Scenario
from altplan.result import Result

_WORKING_TABLES = ("check", "neighbours", "planning_values")
_WORKING_PICTURES = ("certificate", "convergence", "swarm")


@dataclass(frozen=True)
class Outline:
    """All its text is in words: only the tables marked `is_code` hold keys of a request."""

    plan: Table | None
    """That which a search found. It comes before all else."""
    answer: str
    """The summary, up to its first risk."""
    risks: str
    """The rest of the summary."""
    leading: list[Table]
    warnings: list[str]
    pictures: list[Picture]
    details: list[Table]
    inputs: Table
    assumptions: list[str]
    sections: list[Section]
    """If there are any, they are an order of the kind's own for all that follows the warnings."""
    working_tables: list[Table]
    working_pictures: list[Picture]


def outline_of(content: Mapping[str, Any]) -> Outline:
    view = view_of(content)
    result, say = view.result, Translator(_own_names(view.scenario, view.result))

    def worded(table: Table) -> Table:
        if table.is_code:
            return table
        return replace(table, rows=[list(map(say, row)) for row in table.rows], note=say(table.note))

    def worded_section(section: Section) -> Section:
        own = list(map(worded, section.tables))
        return replace(section, text=say(section.text), tables=own, points=list(map(say, section.points)))

    found, pictures = list(map(worded, tables(result))), list(view.pictures())
    plan = next((table for table in found if table.name == "plan" and view.opens_with_plan), None)
    rest = [table for table in found if table is not plan and table.name not in _WORKING_TABLES]
    summary = result.summary
    cut = min((summary.index(risk.message) for risk in result.risks if risk.message in summary[1:]), default=None)
    outline = Outline(
        plan=plan,
        answer=say(summary[:cut].strip()),
        risks=say(summary[cut:]) if cut else "",
        leading=[table for name in view.leading for table in rest if table.name == name],
        warnings=list(map(say, further_warnings(result))),
        pictures=[picture for picture in pictures if picture.name not in _WORKING_PICTURES],
        details=[table for table in rest if table.name not in view.leading],
        inputs=inputs_table(view.scenario),
        assumptions=list(map(say, result.assumptions)),
        sections=list(map(worded_section, view.sections())),
        working_tables=[table for table in found if table.name in _WORKING_TABLES],
        working_pictures=[picture for picture in pictures if picture.name in _WORKING_PICTURES],
    )
    if say.keys:
        rows = [[words, key] for words, key in say.keys.items()]
        title = "The settings named above, as keys of a request"
        outline.working_tables.append(Table("keys", title, ["Item", "Value"], rows, is_code=True))
    return outline


def _own_names(scenario: Scenario, result: Result) -> list[str]:
    names = [*scenario.stress_names, *(phase.name for phase in scenario.phases), scenario.time_unit]
    names += [word for stress in scenario.stresses for word in stress.words]
    names += scenario.lifetime.mode_names if scenario.life else []
    names += [plan["name"] for plan in result.get("plans", [])]
    return [name for name in names if name]
