"""The picture of stresses that change during a test."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from altplan.present.pictures import Picture, canvas
from altplan.present.pictures.canvas import GREY, SERIES
from altplan.request import Scenario
from altplan.results import FittedModel, Plan
from altplan.results.plan import Load, Profile
from altplan.wording import (
    figure,
    load_text,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class _Course:
    label: str
    loads: dict[str, Load]
    end: float
    is_planned: bool = True


def of_plan(scenario: Scenario, plan: Plan | None, baseline: Plan | None = None) -> Iterator[Picture]:
    courses = [
        _Course(f"{word} {number}", group.stress, group.duration or group.expected_duration or 0)
        for word, each in (("Group", plan), ("Baseline", baseline))
        if each
        for number, group in enumerate(each.groups, 1)
    ]
    return _profiles(scenario, courses)


def of_data(scenario: Scenario, fit: FittedModel) -> Iterator[Picture]:
    reach = 1.5  # the fitted curve runs half as far again as the data
    courses = [
        _Course(f"Group {number}", group.stress, group.fitted.times[-1] / reach, is_planned=False)
        for number, group in enumerate(fit.groups, 1)
    ]
    return _profiles(scenario, courses)


def _profiles(scenario: Scenario, named: list[_Course]) -> Iterator[Picture]:
    stresses = [s for s in scenario.stresses if any(isinstance(course.loads[s.name], Profile) for course in named)]
    if not stresses:
        return

    def draw(sheet: Figure) -> None:
        plots = canvas.panels(sheet, len(stresses))
        for axes, stress in zip(plots, stresses, strict=True):
            for index, course in enumerate(named[: len(SERIES)]):
                load = course.loads[stress.name]
                times, levels = _corners(load, course.end, stress.span if course.is_planned else None)
                axes.plot(times, levels, color=SERIES[index], lw=2.2, label=course.label)
                if len(named) == 1 and isinstance(load, Profile) and len(load.steps) <= 4:
                    for step in load.steps:
                        text = load_text(scenario, stress.name, step.level)
                        text += f" from {figure(step.start, 4)}" if step.start else ""
                        side = "right" if step.start > 0.7 * times[-1] else "left"
                        axes.annotate(text, (step.start, step.level), (3, 5), textcoords="offset points", ha=side)
            for index, setting in enumerate(scenario.use_settings):
                axes.axhline(
                    stress.code(setting[stress.name]), color=GREY, ls=":", lw=1.2, label=None if index else "Use"
                )
            axes.set(xlabel=canvas.time_label(scenario), ylabel=canvas.stress_label(scenario, stress.name, 30))
            axes.margins(0.1 if len(named) == 1 else 0.03, 0.12)
            axes.set_xlim(left=0)
            canvas.plain(axes.xaxis)
        canvas.legend(sheet, plots[0], 4)

    caption = "The level of each group, from the start of its test to the end."
    yield Picture("profiles", "Stress against time", caption, draw, canvas.panels_height(len(stresses)))


def _corners(load: Load, end: float, span: tuple[float, float] | None) -> tuple[list[float], list[float]]:
    """The corners of a load's line. A ramp with no `until` holds at the end of any `span`."""
    if not isinstance(load, Profile):
        return [0, end], [float(load)] * 2
    if ramp := load.ramp:
        start, rate = ramp.start, ramp.rate
        rising = end
        limit = span[rate > 0] if span and ramp.until is None else ramp.until
        if limit is not None and rate:
            rising = min(end, (limit - start) / rate)
        return [0, rising, end], [start, start + rate * rising, start + rate * rising]
    steps = [step for step in load.steps if step.start <= end]
    ends = [*(step.start for step in steps[1:]), end]
    times = [time for step, stop in zip(steps, ends, strict=True) for time in (step.start, stop)]
    return times, [step.level for step in steps for _ in range(2)]
