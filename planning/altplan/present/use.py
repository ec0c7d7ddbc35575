"""A mission or a fleet, phase by phase."""

from collections.abc import Sequence

from altplan.present.cells import Column, Table, shown, table_of
from altplan.request import Scenario
from altplan.results.use import PhaseShare
from altplan.wording import percent, setting_text, time_text


def phase_text(scenario: Scenario, index: int) -> str:
    """Its setting, after any name."""
    name, setting = scenario.phases[index].name, setting_text(scenario, scenario.use_settings[index])
    return f"{name}: {setting}" if name else setting


def input_rows(scenario: Scenario) -> list[list[str]]:
    rows = []
    for index, phase in enumerate(scenario.mission):
        length = time_text(scenario, phase.time, 6) if phase.time else f"{percent(phase.share or 0, 4)} of the time"
        rows.append([f"Mission, phase {index + 1}", f"{phase_text(scenario, index)}, for {length}"])
    for index, part in enumerate(scenario.fleet):
        rows.append([f"Fleet, part {index + 1}", f"{phase_text(scenario, index)}, {percent(part.share, 4)} of units"])
    return rows


def phases_table(scenario: Scenario, phases: Sequence[PhaseShare]) -> Table:
    columns: list[Column[int]] = [
        ("Setting", lambda index: phase_text(scenario, index)),
        (f"Share of the {'time' if scenario.mission else 'units'}", lambda index: percent(phases[index].share, 3)),
        ("Share of the damage", lambda index: shown(phases[index].share_of_damage, percent, 3)),
        ("Share of the failures", lambda index: shown(phases[index].share_of_failures, percent, 3)),
    ]
    return table_of("phases", "The mission" if scenario.mission else "The fleet", range(len(phases)), columns)
