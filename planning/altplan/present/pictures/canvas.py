"""What all pictures share: the style, the axes' numbers, and the way to a file."""

from __future__ import annotations

import io
import math
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import shorten, wrap
from typing import IO, TYPE_CHECKING, Any

from altplan.request import Scenario, Stress
from altplan.wording import capitalized, figure, unit_of, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

INK, GREY, BLUE, PALE, ORANGE = "#1c2733", "#66727f", "#14608f", "#cfe2ef", "#c8500f"
SERIES = (BLUE, ORANGE, "#0b8565", "#a2478c", "#b58a00", "#56a6dc", INK, "#8a939c")
MARKERS = "os^DvP<X>"
WIDTH, HEIGHT = 4.9, 3.4
"""Inches. Small enough that the lettering can still be read across a phone."""

_STYLE: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "altplan",
    "font.family": "sans-serif",
    "font.sans-serif": ["Liberation Sans", "Arial", "Helvetica", "DejaVu Sans"],
    "font.size": 9.5,
    "axes.titlesize": 9.5,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#aab3bc",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e9edf0",
    "lines.markersize": 5,
    **dict.fromkeys(("xtick.color", "ytick.color"), "#aab3bc"),
    **dict.fromkeys(("text.color", "axes.labelcolor", "xtick.labelcolor", "ytick.labelcolor"), INK),
}
_DRAWING = threading.Lock()  # matplotlib's settings and font cache belong to the process


@dataclass(frozen=True)
class Picture:
    name: str
    """Stays the same from result to result."""
    title: str
    caption: str
    """How to read it."""
    draw: Callable[[Figure], None]
    height: float = HEIGHT

    @property
    def pixels(self) -> tuple[int, int]:
        return round(100 * WIDTH), round(100 * self.height)

    def svg(self) -> str:
        text = io.BytesIO()
        self._write(text, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None})
        return "<svg" + text.getvalue().decode().partition("<svg")[2]

    def save(self, path: str | Path) -> None:
        """As PNG, PDF or SVG, by the ending of the name."""
        self._write(path, dpi=200)

    def _repr_svg_(self) -> str:
        return self.svg()

    def _write(self, target: str | Path | IO[bytes], **options: Any) -> None:
        import matplotlib
        from matplotlib.figure import Figure

        with _DRAWING, matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # an SVG's text is set by the browser, in any script
            sheet = Figure(figsize=(WIDTH, self.height), layout="constrained")
            self.draw(sheet)
            sheet.savefig(target, **options)


def brief(text: str, width: int = 44) -> str:
    return text if len(text) <= width else text[: width - 1] + "…"


def folded(text: str, width: int = 20) -> str:
    """On at most two lines."""
    return "\n".join(wrap(shorten(brief(text, 2 * width), 2 * width), width)[:3])


def stress_label(scenario: Scenario, name: str, width: int = 40) -> str:
    return with_unit(brief(capitalized(name), width), brief(unit_of(scenario, name), 12))


def time_label(scenario: Scenario, label: str = "Time") -> str:
    return with_unit(label, brief(scenario.time_unit or "", 16))


def tick_text(value: float, _: object = None) -> str:
    if value and not 1e-3 <= abs(value) < 1e7:
        return f"{value:.3g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
    return figure(value, 6)


def plain(axis: Axis, most: int = 6, *, whole: bool = False) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 2.5, 5, 10], integer=whole))
    axis.set_major_formatter(lambda value, _: tick_text(0 if abs(value) < 1e-15 else value))


def levels(axis: Axis, stress: Stress, most: int = 6) -> None:
    """Ticks for the levels of a stress. A category's words stand at their codes."""
    if not stress.is_category:
        plain(axis, most)
        return
    is_across = axis is axis.axes.xaxis
    is_crowded = is_across and len(stress.words) > most
    axis.set_ticks(range(len(stress.words)), [brief(word, 16) for word in stress.words], rotation=90 * is_crowded)
    axis.axes.set(**{"xlim" if is_across else "ylim": (-0.5, len(stress.words) - 0.5)})


def percents(axis: Axis, most: int = 6) -> None:
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator(most, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(lambda value, _: f"{figure(round(100 * value, 9), 6)}%")


def logarithmic(axes: Axes, which: str) -> None:
    """Call it once the data are drawn: the ticks depend on their span."""
    from matplotlib.ticker import LogLocator, NullLocator

    axes.set(**{f"{which}scale": "log"})
    axis, (low, high) = (axes.xaxis, axes.get_xlim()) if which == "x" else (axes.yaxis, axes.get_ylim())
    decades = math.log10(high / low)
    if decades < 0.8:
        plain(axis, 5)
    else:
        subs = (1.0, 2.0, 5.0) if decades < 2 else (1.0, 3.0) if decades < 3 else (1.0,)
        axis.set_major_locator(LogLocator(subs=subs, numticks=5 if which == "x" and decades > 5 else 8))
        axis.set_major_formatter(tick_text)
    axis.set_minor_locator(NullLocator())


def legend(sheet: Figure, axes: Axes, columns: int = 3) -> None:
    """Under the plot, where it hides nothing."""
    sheet.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns)


def label(axes: Axes, text: str, place: tuple[float, float], lift: float, *, is_quiet: bool = False) -> None:
    """Centred so many points above a place, and clear of the lines behind it."""
    style: Any = {"color": GREY, "size": 8.5} if is_quiet else {"weight": "bold"}
    clearing = {"facecolor": "white", "lw": 0, "pad": 0.5, "alpha": 0.85}
    axes.annotate(text, place, (0, lift), textcoords="offset points", ha="center", bbox=clearing, **style)


def panels(sheet: Figure, count: int, **shared: Any) -> list[Axes]:
    columns = min(count, 2)
    grid = list(sheet.subplots(math.ceil(count / columns), columns, squeeze=False, **shared).flat)
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[max(count - columns, 0) : count]:
        axes.tick_params(labelbottom=True)
    return grid[:count]


def panels_height(count: int) -> float:
    return max(HEIGHT, 0.6 + 1.8 * math.ceil(count / 2))


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Names down the left side, the first on top."""
    axes.set_yticks(range(len(names)), [folded(name) for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="y", visible=False)


def rows_height(count: int) -> float:
    return max(HEIGHT, 1.1 + 0.36 * count)
