"""The panel beside a planning form: what the values typed so far imply."""

import math
from dataclasses import dataclass

from flask import Blueprint, Response, jsonify, render_template, request

from altplan.engine.implications import Implications, Setting, implications
from altplan.errors import InputError
from altplan.present.cells import Column, Table, table_of
from altplan.present.html import table_html
from altplan.request import Scenario, parse_request
from altplan.rounds import Json
from altplan.wording import (
    capitalized,
    estimate_text,
    figure,
    percent,
    setting_text,
    target_label,
    time_text,
    unit_of,
    with_unit,
)
from altplan_services.web import backend
from altplan_services.web.form import Form

_LEFT, _RIGHT, _TOP, _BOTTOM = 62, 306, 8, 138
"""The frame of a chart, in the 320 by 176 of its picture."""
_FEW_FAILING = 0.2
_MOST_SETTINGS = 12


@dataclass(frozen=True)
class Chart:
    """Life against one stress on a log scale, in the picture's own coordinates."""

    title: str
    median: str
    band: str
    """From 10% to 90% failed."""
    levels: list[tuple[float, str]]
    times: list[tuple[float, str]]
    test_end: float | None


def serve(pages: Blueprint, form: Form) -> None:
    """Add the route that the panel asks as one types."""

    def answer() -> Response:
        backend.get("team")  # as any page, it is for those who are signed in
        try:
            return jsonify(html=_panel(form.read(request.form)))
        except InputError as error:
            return jsonify(errors=[{"field": field, "message": message} for field, message in error.problems])

    pages.add_url_rule(f"{form.url}/implied", f"{form.name}_implied", answer, methods=["POST"])


def _panel(document: Json) -> str:
    scenario = parse_request(document).scenario
    if scenario.requirement and not document["scenario"]["life"].keys() & {"percentiles", "p_use"}:
        raise InputError("life_time", "Give it to see what your values imply.")
    planned = [group["stress"] for group in document.get("plan", {}).get("groups", [])]
    found = implications(scenario, planned[:_MOST_SETTINGS])
    charts = [_chart(scenario, curve) for curve in found.life_curves]
    return render_template(
        "implied.html",
        in_use=f"{capitalized(target_label(scenario))}: {estimate_text(scenario, found.estimate)}",
        table=table_html(_table(scenario, found)),
        cautions=_cautions(scenario, found),
        charts=[chart for chart in charts if chart],
        frame=(_LEFT, _RIGHT, _TOP, _BOTTOM),
        life_label=with_unit("Life", scenario.time_unit),
    )


def _table(scenario: Scenario, found: Implications) -> Table:
    columns: list[Column[Setting]] = [
        ("At", lambda each: setting_text(scenario, each.stress)),
        ("Acceleration", lambda each: figure(each.acceleration_factor)),
        ("B10 life", lambda each: None if math.isnan(each.b10) else figure(each.b10)),
        ("Failing", lambda each: None if each.failing is None else _share(each.failing)),
    ]
    note = ""
    if isinstance(duration := scenario.test.duration, int | float):
        note = f"Failing: by {time_text(scenario, duration, 6)}."
    top = max(found.settings, key=lambda each: each.acceleration_factor)
    if top.failing_range:
        least, most = map(_share, top.failing_range)
        note += f" Across your ranges, {least if least == most else f'{least} to {most}'} at the top."
    return table_of("implied", "At the test levels", found.settings, columns, note)


def _share(share: float) -> str:
    return "over 99%" if share > 0.99 else "under 0.01%" if share < 1e-4 else percent(share)


def _cautions(scenario: Scenario, found: Implications) -> list[str]:
    top = max(found.settings, key=lambda each: each.acceleration_factor)
    if top.acceleration_factor <= 1:
        return ["Life is no shorter in the test than in use. Check the levels, and the sign of the effect."]
    if scenario.life and not scenario.requirement and top.failing is not None and top.failing < _FEW_FAILING:
        return ["Few units fail even at the top. Run longer or raise the stress, if you can."]
    return []


def _chart(scenario: Scenario, curve: Json) -> Chart | None:
    lives = {each["share"]: each["times"] for each in curve["quantiles"]}
    levels, duration = curve["levels"], scenario.test.duration
    if 0.5 not in lives or levels[0] == levels[-1]:
        return None
    ends = [duration] if isinstance(duration, int | float) else []
    decades = [math.log10(time) for time in (*ends, *(time for times in lives.values() for time in times))]
    least = math.floor(min(decades))
    most = max(math.ceil(max(decades)), least + 1)

    def across(level: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * (level - levels[0]) / (levels[-1] - levels[0]), 1)

    def up(time: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (math.log10(time) - least) / (most - least), 1)

    def points(share: float) -> list[str]:
        return [f"{across(level)},{up(time)}" for level, time in zip(levels, lives.get(share, lives[0.5]), strict=True)]

    powers = range(least, most + 1, math.ceil((most - least) / 5))
    return Chart(
        with_unit(capitalized(curve["stress"]), unit_of(scenario, curve["stress"]).strip()),
        " ".join(points(0.5)),
        " ".join(points(0.1) + points(0.9)[::-1]),
        [(across(level), figure(level, 4)) for level in levels[:: len(levels) // 2]],
        [(up(10.0**power), figure(10.0**power) if -3 < power < 7 else f"1e{power}") for power in powers],
        up(ends[0]) if ends else None,
    )
