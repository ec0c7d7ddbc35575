"""Pictures of precision: as simulated, and against what it costs."""

from collections.abc import Iterator
from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from altplan.present.pictures import canvas
from altplan.present.pictures.canvas import BLUE, INK, ORANGE, Picture
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.wording import capitalized, error_label, estimate_text, figure, percent, target_label


def error_axis(scenario: Scenario, measure: str = "Standard error") -> str:
    return canvas.brief(f"{measure} of {error_label(scenario)}", 44)


def _target_axis(scenario: Scenario, axes: Axes) -> None:
    label = canvas.brief(capitalized(target_label(scenario)), 52)
    if scenario.target.reliability_at:
        axes.set_xlabel(label)
        canvas.plain(axes.xaxis, 5)
    else:
        axes.set_xlabel(canvas.time_label(scenario, label))
        canvas.logarithmic(axes, "x")


def _resource_label(scenario: Scenario, name: str) -> str:
    if name == "duration":
        return canvas.time_label(scenario, "Duration")
    return "Expected failures" if name == "failures" else capitalized(name)


def estimates(scenario: Scenario, result: Json) -> Iterator[Picture]:
    if not (histogram := result.get("simulation", {}).get("histogram")):
        return
    edges, counts, truth = histogram["edges"], histogram["counts"], result["simulation"]["true_value"]
    outside = histogram["below"] + histogram["above"]
    total = sum(counts) + outside

    def draw(sheet: Figure) -> None:
        axes = sheet.subplots()
        widths = [right - left for left, right in pairwise(edges)]
        shares = [count / total for count in counts]
        bars = [bar for bar in zip(edges, shares, widths, strict=False) if bar[1]]
        if bars:
            axes.bar(*zip(*bars, strict=True), align="edge", color="#6ba6cc", edgecolor="white", lw=0.4)
        axes.axvline(truth, color=ORANGE, lw=1.6, label=f"True value: {estimate_text(scenario, truth)}")
        axes.set_ylabel("Share of the tests")
        _target_axis(scenario, axes)
        canvas.percents(axes.yaxis)
        canvas.legend(sheet, axes)

    caption = f"The estimates from {total:,} simulated runs of the plan."
    caption += f" Beyond the axis: {outside:,} ({percent(outside / total)})." * bool(outside)
    yield Picture("estimates", "Simulated estimates", caption, draw)


def size(scenario: Scenario, result: Json) -> Iterator[Picture]:
    curve = sorted((row["size"], row["standard_error"]) for row in result.get("curve", []) if "standard_error" in row)
    if not curve:
        return

    def draw(sheet: Figure) -> None:
        axes = sheet.subplots()
        axes.plot(*zip(*curve, strict=True), "-o", color=BLUE, ms=4, label="Best plan of each size")
        if "plan" in result:
            label = f"This plan: {figure(result['size'], 5)}"
            axes.plot(result["size"], result["metrics"]["standard_error"], "D", color=ORANGE, ms=8, label=label)
        axes.set(xlabel=_resource_label(scenario, result["minimize"]), ylabel=error_axis(scenario))
        axes.set_ylim(0, 1.1 * max(error for _, error in curve))
        canvas.plain(axes.xaxis)
        canvas.plain(axes.yaxis)
        canvas.legend(sheet, axes)

    yield Picture("size", "Precision against size", "What a smaller test would lose, and a larger one gain.", draw)


def front(scenario: Scenario, result: Json) -> Iterator[Picture]:
    if not (rows := result.get("front")):
        return
    by_determinant = result["criterion"] == "determinant" and all("determinant" in row["metrics"] for row in rows)
    key = "determinant" if by_determinant else "standard_error"
    points = [(row["resource"], row["metrics"][key]) for row in rows]

    def draw(sheet: Figure) -> None:
        axes = sheet.subplots()
        axes.plot(*zip(*points, strict=True), "-o", color=BLUE, label="Best plan for each limit")
        if result.get("knee") is not None:
            axes.plot(*points[result["knee"]], "D", color=ORANGE, ms=8, label="Knee")
        axes.set_xlabel(_resource_label(scenario, result["against"]))
        axes.set_ylabel("Determinant" if by_determinant else error_axis(scenario))
        canvas.plain(axes.xaxis)
        canvas.plain(axes.yaxis)
        canvas.legend(sheet, axes)

    caption = "Each point is the most precise plan within that limit. Past the knee, spending more buys little."
    yield Picture("front", "Trade-off front", caption, draw)


def outlook(scenario: Scenario, result: Json) -> Iterator[Picture]:
    names = {"now": "Now", "without_new_units": "At the end, with no new units", "at_end": "At the end"}
    rows = {name: own for key, name in names.items() if (own := result.get("precision", {}).get(key))}
    if not rows:
        return

    def draw(sheet: Figure) -> None:
        axes = sheet.subplots()
        for row, metrics in enumerate(rows.values()):
            axes.plot(metrics["interval"], [row, row], color=BLUE, lw=4, solid_capstyle="butt")
            axes.plot(metrics["estimate"], row, "o", color="white", mec=INK, ms=7)
            text = " to ".join(estimate_text(scenario, end) for end in metrics["interval"])
            axes.annotate(text, (metrics["estimate"], row), (0, 9), textcoords="offset points", ha="center")
        canvas.name_rows(axes, list(rows))
        _target_axis(scenario, axes)

    caption = f"The {percent(scenario.target.confidence, 4)} Wald interval today, and as expected when the test ends."
    yield Picture("outlook", "How the interval will narrow", caption, draw)
