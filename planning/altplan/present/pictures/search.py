"""Pictures of the search: its best score, and its candidates round by round."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from altplan.present.pictures import Picture, canvas
from altplan.present.pictures.canvas import BLUE, GREY, ORANGE
from altplan.request import Scenario
from altplan.results import Metrics, SearchRound
from altplan.results.plan import Profile
from altplan.results.search import Member, MemberGroup
from altplan.wording import (
    capitalized,
    figure,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def convergence(searched: list[SearchRound], polished_metrics: Metrics | None) -> Iterator[Picture]:
    scores = {each.round: each.score for each in searched if each.score is not None}
    if not scores:
        return
    name = searched[0].score_name
    polished = polished_metrics.get(name.replace(" ", "_")) if polished_metrics else None

    def draw(sheet: Figure) -> None:
        axes, rounds = sheet.subplots(), list(scores)
        style = "-o" if len(scores) < 40 else "-"
        axes.plot(rounds, list(scores.values()), style, color=BLUE, label="Best of the round")
        if polished is not None:
            axes.axhline(polished, color=ORANGE, ls="--", lw=1.2, label="After the final polish")
        axes.set(xlabel="Round", ylabel=capitalized(name), xlim=(rounds[0] - 0.4, rounds[-1] + 0.4))
        axes.margins(y=0.15)
        canvas.plain(axes.xaxis, whole=True)
        canvas.plain(axes.yaxis)
        canvas.legend(sheet, axes)

    caption = "The best score of each round. It can rise, since later rounds are judged on new cases or fresh draws."
    yield Picture("convergence", "Convergence of the search", caption, draw)


def swarm(scenario: Scenario, history: list[SearchRound]) -> Iterator[Picture]:
    kept = [each for each in history if each.population]
    if kept and scenario.stresses:
        chosen = sorted({round(third * (len(kept) - 1) / 3) for third in range(4)})
        yield swarm_of(scenario, [kept[index] for index in chosen], kept)


def swarm_of(scenario: Scenario, shown: list[SearchRound], scaled_to: list[SearchRound]) -> Picture:
    """A panel for each round that is shown, on axes that hold every round of `scaled_to`."""

    def points(members: list[Member]) -> tuple[list[float], list[float]]:
        found = [point for member in members for group in member.groups for point in _places(scenario, group)]
        return [x for x, _ in found], [y for _, y in found]

    def draw(sheet: Figure) -> None:
        plots = canvas.panels(sheet, len(shown), sharex=True, sharey=True)
        everyone = points([member for each in scaled_to for member in each.population])
        plots[0].update_datalim(list(zip(*everyone, strict=True)))
        for axes, each in zip(plots, shown, strict=True):
            axes.plot(*points(each.population), "o", color=BLUE, ms=3.5, alpha=0.35, mew=0)
            scored = [member for member in each.population if member.score is not None]
            best = sorted(scored, key=lambda member: member.score or 0)[:1]
            axes.plot(*points(best), "D", color=ORANGE, ms=5.5, mec="white", mew=0.6)
            score = "" if each.score is None else f": {figure(each.score, 4)}"
            axes.set_title(f"Round {each.round}{score}", loc="left", color=GREY)
            canvas.plain(axes.yaxis, 4)
            for axis, stress in zip((axes.xaxis, axes.yaxis), scenario.stresses, strict=False):
                canvas.levels(axis, stress, 4)
        sheet.supxlabel(canvas.stress_label(scenario, scenario.stress_names[0]), size="medium")
        sheet.supylabel(_height_label(scenario), size="medium")

    caption = "Each dot is a group of one candidate plan. The diamonds are the best candidate of the round."
    return Picture("swarm", "The swarm, round by round", caption, draw)


def _height_label(scenario: Scenario) -> str:
    if scenario.test.loading != "constant":
        return canvas.time_label(scenario, "Step begins") if scenario.test.loading == "step" else "Ramp rate"
    names = scenario.stress_names
    return canvas.stress_label(scenario, names[1]) if len(names) > 1 else "Share of the units (%)"


def _places(scenario: Scenario, group: MemberGroup) -> list[tuple[float, float]]:
    first, *others = (group.stress[name] for name in scenario.stress_names)
    if not isinstance(first, Profile):
        if others and not isinstance(others[0], Profile):
            return [(scenario.stresses[0].code(first), scenario.stresses[1].code(others[0]))]
        return [(scenario.stresses[0].code(first), 100 * group.share)]
    if ramp := first.ramp:
        return [(ramp.start, ramp.rate)]
    return [(step.level, step.start) for step in first.steps]
