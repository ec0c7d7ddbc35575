"""Pictures of the test itself: where the units go, and what happens to them in time."""

from collections.abc import Iterator
from itertools import combinations, islice

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from altplan.present.pictures import canvas
from altplan.present.pictures.canvas import BLUE, GREY, INK, ORANGE, PALE, SERIES, Picture
from altplan.request import Scenario, Stress
from altplan.rounds import Json
from altplan.wording import figure, load_text, percent, setting_text

_MAX_LABELS = 12


def life(scenario: Scenario, result: Json) -> Iterator[Picture]:
    if not (curves := result.get("life_curves")):
        return
    plan, is_single = result.get("plan", {}), len(curves) == 1
    name = curves[0]["stress"]
    placed = [group for group in plan.get("groups", []) if is_single and not isinstance(group["stress"][name], dict)]
    observed = [
        group
        for group in result.get("fit", {}).get("groups", [])
        if is_single and not isinstance(group["stress"][name], dict)
    ]

    def draw(sheet: Figure) -> None:
        if placed:
            bars, *plots = sheet.subplots(2, 1, sharex=True, height_ratios=[1, 4])
            _allocation(bars, plots[0], plan, [(group["stress"][name], group) for group in placed])
        else:
            plots = canvas.panels(sheet, len(curves), sharey=True)
        for axes, curve, stress in zip(plots, curves, scenario.stresses, strict=True):
            low, middle, high = (quantile["times"] for quantile in curve["quantiles"])
            axes.plot(curve["levels"], middle, color=BLUE, label="Median life")
            axes.fill_between(curve["levels"], low, high, color=PALE, alpha=0.8, lw=0, label="10% to 90% failed")
            if len(set(ends := [group.get("duration") for group in placed]) - {None}) > 1:
                levels = [group["stress"][name] for group in placed]
                axes.plot(levels, ends, "_", color=ORANGE, ms=14, mew=2.5, label="Test ends")
            elif "duration" in plan:
                axes.axhline(plan["duration"], color=ORANGE, ls="--", lw=1.2, label="Test ends")
            axes.axvline(stress.use, color=GREY, ls=":", lw=1.2, label="Use")
            axes.set_xlabel(canvas.stress_label(scenario, stress.name, 40 if is_single else 22))
            canvas.plain(axes.xaxis, 7 if is_single else 4)
        for group in plan.get("groups", []) if is_single and not placed else ():
            load = group["stress"][name]
            for step in load.get("steps", []) if isinstance(load, dict) else ():
                plots[0].axvline(step["level"], color=BLUE, lw=0.7, alpha=0.5)
        points = [(group["stress"][name], time) for group in observed for time in group["observed"]["times"]]
        if points:
            plots[0].plot(*zip(*points, strict=True), "o", color=INK, ms=3, alpha=0.55, mew=0, label="Data")
        plots[0].set_ylabel(canvas.time_label(scenario, "Life"))
        canvas.logarithmic(plots[0], "y")
        canvas.legend(sheet, plots[0], 3 if points and "duration" in plan else 4)

    where = {"ranges": "in the middle of the ranges", "prior": "at the centre of the prior"}
    source = "by the fitted model" if "fit" in result else where.get(scenario.life.belief, "at the planning values")
    caption = f"Life under constant stress, {source}" + ("." if is_single else ", with the other stresses at use.")
    caption += " Units that outlive the orange line are censored." * ("duration" in plan and is_single)
    yield Picture("life", "Life against stress", caption, draw, canvas.panels_height(len(curves)))


def _allocation(bars: Axes, below: Axes, plan: Json, groups: list[tuple[float, Json]]) -> None:
    amounts = [canvas.amount(plan, group) for _, group in groups]
    bars.vlines([level for level, _ in groups], 0, amounts, color=BLUE, lw=9 if len(groups) < 9 else 3)
    for (level, _), units in zip(groups, amounts, strict=True):
        below.axvline(level, color=BLUE, lw=0.7, alpha=0.5)
        if len(groups) <= _MAX_LABELS:
            canvas.label(bars, figure(units), (level, units), 3)
    bars.set(ylim=(0, 1.45 * max(amounts)), yticks=[], ylabel="Units")
    bars.tick_params(length=0)
    bars.spines["left"].set_visible(False)
    bars.grid(visible=False)


def settings(scenario: Scenario, result: Json) -> Iterator[Picture]:
    plan = result.get("plan", {})
    groups = plan.get("groups", [])
    if len(scenario.stresses) < 2 or not groups or _changing(scenario, groups):
        return
    pairs = list(islice(combinations(scenario.stresses, 2), 6))

    def draw(sheet: Figure) -> None:
        for axes, (across, up) in zip(canvas.panels(sheet, len(pairs)), pairs, strict=True):
            units: dict[tuple[float, float], float] = {}
            for group in groups:
                place = group["stress"][across.name], group["stress"][up.name]
                units[place] = units.get(place, 0) + canvas.amount(plan, group)
            largest = (700 if len(pairs) == 1 else 260) / max(units.values())
            sizes = [max(largest * count, 14) for count in units.values()]
            axes.scatter([x for x, _ in units], [y for _, y in units], sizes, PALE, edgecolors=BLUE, zorder=3)
            for (place, count), size in zip(units.items(), sizes, strict=True):
                if len(units) <= _MAX_LABELS:
                    canvas.label(axes, figure(count), place, size**0.5 / 2 + 3)
            axes.plot(across.use, up.use, "*", color=ORANGE, ms=11, ls="", label="Use")
            _region(axes, scenario, across, up)
            width = 40 if len(pairs) == 1 else 20
            axes.set_xlabel(canvas.stress_label(scenario, across.name, width))
            axes.set_ylabel(canvas.stress_label(scenario, up.name, width))
            axes.margins(0.12, 0.22)
            axes.use_sticky_edges = False

    caption = "A circle's area is its number of units. The star is the use condition, and the frame the test region."
    caption += " Hatched settings are forbidden." * bool(scenario.forbid)
    yield Picture("settings", "Where the units go", caption, draw, canvas.panels_height(len(pairs)))


def _region(axes: Axes, scenario: Scenario, across: Stress, up: Stress) -> None:
    if not (across.span and up.span):
        return
    spans = {across.name: across.span, up.name: up.span}

    def box(sides: dict[str, tuple[float, float]]) -> Rectangle:
        (left, right), (bottom, top) = sides[across.name], sides[up.name]
        return Rectangle((left, bottom), right - left, top - bottom, fill=False, edgecolor=GREY, lw=0.8)

    axes.add_patch(box(spans))
    for forbidden in scenario.forbid:
        if forbidden.keys() <= spans.keys():
            sides = dict(spans)
            for name, side in forbidden.items():
                low, high = spans[name]
                ends = low if side.min is None else side.min, high if side.max is None else side.max
                sides[name] = min(max(ends[0], low), high), max(min(ends[1], high), low)
            axes.add_patch(box(sides)).set_hatch("///")


def _changing(scenario: Scenario, groups: list[Json]) -> list[Stress]:
    return [s for s in scenario.stresses if any(isinstance(group["stress"][s.name], dict) for group in groups)]


def profiles(scenario: Scenario, result: Json) -> Iterator[Picture]:
    named = [(f"Group {n}", group) for n, group in enumerate(result.get("plan", {}).get("groups", []), 1)]
    baseline = result.get("equivalence", {}).get("baseline", {}).get("plan", {}).get("groups", [])
    named += [(f"Baseline {n}", group) for n, group in enumerate(baseline, 1)]
    if not named:  # the fitted curve runs half as far again as the data
        fitted = enumerate(result.get("fit", {}).get("groups", []), 1)
        named = [(f"Group {n}", group | {"duration": group["fitted"]["times"][-1] / 1.5}) for n, group in fitted]
    stresses = _changing(scenario, [group for _, group in named])
    if not stresses:
        return

    def draw(sheet: Figure) -> None:
        plots = canvas.panels(sheet, len(stresses))
        for axes, stress in zip(plots, stresses, strict=True):
            for index, (label, group) in enumerate(named[: len(SERIES)]):
                load = group["stress"][stress.name]
                times, levels = _course(stress, load, group.get("duration") or group.get("expected_duration", 0))
                axes.plot(times, levels, color=SERIES[index], lw=2.2, label=label)
                if len(named) == 1 and "steps" in load and len(load["steps"]) <= 4:
                    for step in load["steps"]:
                        text = load_text(scenario, stress.name, step["level"])
                        text += f" from {figure(step['from'], 4)}" if step["from"] else ""
                        side = "right" if step["from"] > 0.7 * times[-1] else "left"
                        axes.annotate(text, (step["from"], step["level"]), (3, 5), textcoords="offset points", ha=side)
            axes.axhline(stress.use, color=GREY, ls=":", lw=1.2, label="Use")
            axes.set(xlabel=canvas.time_label(scenario), ylabel=canvas.stress_label(scenario, stress.name, 30))
            axes.margins(0.1 if len(named) == 1 else 0.03, 0.12)
            axes.set_xlim(left=0)
            canvas.plain(axes.xaxis)
        canvas.legend(sheet, plots[0], 4)

    caption = "The level of each group, from the start of its test to the end."
    yield Picture("profiles", "Stress against time", caption, draw, canvas.panels_height(len(stresses)))


def _course(stress: Stress, load: float | Json, end: float) -> tuple[list[float], list[float]]:
    """The corners of a load's line."""
    if not isinstance(load, dict):
        return [0, end], [load, load]
    if ramp := load.get("ramp"):
        start, rate = ramp["start"], ramp["rate"]
        rising = min(end, (stress.span[rate > 0] - start) / rate) if stress.span and rate else end
        return [0, rising, end], [start, start + rate * rising, start + rate * rising]
    steps = [step for step in load["steps"] if step["from"] <= end]
    ends = [*(step["from"] for step in steps[1:]), end]
    times = [time for step, stop in zip(steps, ends, strict=True) for time in (step["from"], stop)]
    return times, [step["level"] for step in steps for _ in range(2)]


def timetable(scenario: Scenario, result: Json) -> Iterator[Picture]:
    plan = result.get("plan", {})
    groups = [group for group in plan.get("groups", []) if "inspections" in group][::-1][:32]
    if not groups:
        return

    def draw(sheet: Figure) -> None:
        axes = sheet.subplots()
        largest = max(canvas.amount(plan, each) for group in groups for each in group["inspections"])
        last = max(group["inspections"][-1]["time"] for group in groups)
        for row, group in enumerate(groups):
            times = [each["time"] for each in group["inspections"]]
            units = [canvas.amount(plan, each) for each in group["inspections"]]
            sizes = [max(380 * count / largest, 16) for count in units]
            axes.plot([0, times[-1]], [row, row], color=BLUE, lw=1.2)
            axes.scatter(times, [row] * len(times), sizes, PALE, edgecolors=BLUE, zorder=3)
            for each, count, size in zip(group["inspections"], units, sizes, strict=True):
                place, lift = (each["time"], row), size**0.5 / 2
                if times[0] > last / 16 and len(times) <= _MAX_LABELS:
                    canvas.label(axes, figure(count), place, lift + 3)
                    canvas.label(axes, percent(each["failure_probability"]), place, -lift - 10, is_quiet=True)
        canvas.name_rows(axes, [setting_text(scenario, group["stress"]) for group in groups])
        axes.set(xlabel=canvas.time_label(scenario), xlim=(0, 1.08 * last))
        canvas.plain(axes.xaxis)

    caption = "Each circle is an inspection: above it the units to destroy, below it the share expected to have failed."
    yield Picture("timetable", "Inspection timetable", caption, draw, canvas.rows_height(2 * len(groups) - 2))
