"""Pictures that set planning values, or plans, against each other."""

from collections.abc import Callable, Iterator
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from altplan.present.pictures import canvas
from altplan.present.pictures.canvas import BLUE, INK, MARKERS, ORANGE, SERIES, Picture
from altplan.present.pictures.precision import error_axis
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.wording import capitalized, distribution_label, figure, value_label


def tornado(scenario: Scenario, result: Json) -> Iterator[Picture]:
    if result["kind"] != "sensitivity" or not result["ranking"]:
        return
    moved = {
        (name, change): row
        for row in result["table"]
        for name, change in row["changes"].items()
        if len(row["changes"]) == 1 and "reason" not in row
    }
    changes = sorted({change for _, change in moved})
    extremes = list(dict.fromkeys([changes[0], changes[-1]]))

    def bars(
        sheet: Figure, ranking: list[Json], base: float, length: Callable[[Json, int], float], apart: float
    ) -> Axes:
        axes, names = sheet.subplots(), [each["value"] for each in ranking]
        for side, change in enumerate(extremes):
            own = [(row, moved[name, change]) for row, name in enumerate(names) if (name, change) in moved]
            rows, lengths = [row + apart * (side - 0.5) for row, _ in own], [length(cell, side) for _, cell in own]
            axes.barh(rows, lengths, apart or 0.55, base, color=(BLUE, ORANGE)[side], label=f"True value {change:+g}%")
        axes.axvline(base, color=INK, lw=1)
        axes.use_sticky_edges = False
        canvas.name_rows(axes, [capitalized(value_label(scenario, name)) for name in names])
        canvas.legend(sheet, axes)
        return axes

    def errors(sheet: Figure) -> None:
        base = result["metrics"]["standard_error"]
        ranking = sorted(result["ranking"], key=lambda each: -max(abs(e - base) for e in each["standard_errors"]))
        axes = bars(sheet, ranking, base, lambda cell, _: cell["kept_metrics"]["standard_error"] - base, 0.32)
        axes.set_xlabel(error_axis(scenario))
        canvas.plain(axes.xaxis, 4)

    def losses(sheet: Figure) -> None:
        axes = bars(sheet, result["ranking"], 0, lambda cell, side: max(1 - cell["efficiency"], 0) * (2 * side - 1), 0)
        axes.set_xlabel("Efficiency lost")
        canvas.percents(axes.xaxis, 7)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{figure(round(abs(100 * value), 9))}%"))

    height = canvas.rows_height(len(result["ranking"]))
    caption = "The efficiency that the plan loses, against the best plan, when one planning value is wrong."
    yield Picture("tornado", "Which value matters most", caption, losses, height)
    caption = "The plan's standard error when one planning value is wrong. The line is its value if all are right."
    yield Picture("tornado-error", "What wrong values do to precision", caption, errors, height)


def comparison(scenario: Scenario, result: Json) -> Iterator[Picture]:
    if result["kind"] != "compare":
        return
    names, table = [each["name"] for each in result["plans"]], result["table"]
    has_sizes = len(table) > len(names) * len(result["truths"])

    def case(row: Json) -> str:
        parts = [f"True: {canvas.brief(distribution_label(row['truth']), 20)}"] * (len(result["truths"]) > 1)
        return ", ".join(parts + [f"{figure(row.get('units', 0), 8)} units"] * has_sizes)

    def draw(key: str, sheet: Figure) -> None:
        axes, rows = sheet.subplots(), [row for row in table if key in row.get("metrics", {})]
        cases = list(dict.fromkeys(map(case, rows)))
        for index, label in enumerate(cases):
            own, shift = [row for row in rows if case(row) == label], 0.6 * ((index + 0.5) / len(cases) - 0.5)
            values, places = [row["metrics"][key] for row in own], [names.index(row["plan"]) + shift for row in own]
            marker, colour = MARKERS[index % len(MARKERS)], SERIES[index % len(SERIES)]
            axes.plot(values, places, marker, color=colour, ms=6, label=label)
        for row in range(0, len(names), 2):
            axes.axhspan(row - 0.5, row + 0.5, color="#f3f6f8", lw=0, zorder=0)
        canvas.name_rows(axes, names)
        axes.set_xlabel("Efficiency" if key == "efficiency" else error_axis(scenario, "RMSE"))
        (canvas.percents if key == "efficiency" else canvas.plain)(axes.xaxis, 5)
        if 1 < len(cases) <= len(SERIES):
            canvas.legend(sheet, axes, 2 if len(result["truths"]) > 1 else 4)

    for key, title, caption in (
        ("efficiency", "Efficiency of each plan", "Against the best plan for each truth. Further right is better."),
        ("rmse", "Simulated error of each plan", "All plans meet the same random numbers. Further left is better."),
    ):
        if any(key in row.get("metrics", {}) for row in table):
            yield Picture(key, title, caption, partial(draw, key), canvas.rows_height(len(names) + 1))
