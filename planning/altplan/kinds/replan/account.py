"""A re-plan in words: what changed and why, and what to do."""

from dataclasses import replace

import numpy as np

from altplan.design.problem import Problem
from altplan.engine.assessment import precision
from altplan.engine.plans import write_plan
from altplan.figures import figure, percent
from altplan.reading.loads import write_loads
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.stress.profiles import NEVER, Design
from altplan.wording import estimate_text, setting_text, target_label, time_text


def surprises(scenario: Scenario, before: Problem, after: Problem, profiles: Design) -> list[str]:
    """How what is believed now differs from the planning values: the reason for any change."""
    was, now = (float(p.target.natural(p.target.value(p.belief.centre.first))[0]) for p in (before, after))
    found = [
        f"With the data, the {target_label(scenario)} is put at {estimate_text(scenario, now)}; "
        f"the planning values had {estimate_text(scenario, was)}."
    ]
    if scenario.degradation:
        rows = replace(profiles, stop=np.full(len(profiles), before.stop))[:6]
        for index in range(len(rows)):
            was, now = (
                p.response.measured(p.belief.centre.first, rows[[index]])["expected_value"] for p in (before, after)
            )
            found.append(
                f"At {setting_text(scenario, write_loads(before.terms, rows[index]))}, the median unit reads "
                f"{figure(now)} after {time_text(scenario, before.stop, 6)}; the planning values had {figure(was)}."
            )
    elif before.stop < NEVER:
        rows = replace(profiles, stop=np.full(len(profiles), before.stop))[:6]
        planned, fitted = (p.with_test(failures=None).failed(rows) for p in (before, after))
        for index in np.flatnonzero(np.maximum(fitted, planned) > 1.1 * np.minimum(fitted, planned)).tolist():
            where = setting_text(scenario, write_loads(before.terms, rows[index]))
            found.append(
                f"At {where}, {percent(fitted[index])} fail by {time_text(scenario, before.stop, 6)}, not "
                f"{percent(planned[index])}."
            )
    return found


def differences(scenario: Scenario, problem: Problem, before: Design, design: Design) -> list[str]:
    """Between the last plan and the design for the new units, whose test is the `problem`'s."""

    def text(rows: Design) -> str:
        groups = write_plan(problem, rows, whole=False)["groups"]
        return "; ".join(f"{percent(g['share'])} at {setting_text(scenario, g['stress'])}" for g in groups[:8])

    if text(before) == text(design):
        return ["The levels and shares are those of the last plan."]
    found = [f"The last plan had {text(before)}. The new units go {text(design)}."]
    kept = replace(before.scaled_to(design.units.sum()), stop=np.minimum(before.stop, problem.stops(before.points)))
    old, new = (precision(problem, each)["standard_error"] for each in (kept, design))
    if np.isfinite(old + new):
        found.append(
            f"The standard error at the end would be {figure(old)} with the last plan's levels and "
            f"shares, and is {figure(new)} with these."
        )
    return found


def summary(answer: Json) -> str:
    now, end, goal = answer["precision"]["now"], answer["precision"]["at_end"], answer.get("goal", {})
    lead = "The data cannot identify the model yet"
    if answer["basis"] == "fit":
        lead = f"The standard error is {figure(now['standard_error'])} now"
    elif answer["identified"] and now:
        error = figure(now["standard_error"])
        lead = f"The data are too few for their fit to stand alone, and their standard error is about {error} now"
    if goal.get("met_now"):
        return f"{lead}, which meets the goal: the test can stop."
    action = "No units or no time remain to be planned"
    if "plan" in answer:
        action = f"Start {answer['plan']['total_units']:,} more units as shown"
    if not end and "plan" in answer:
        return f"{lead}. {action}."
    if not end:
        return f"{lead}. {action}, so the test will end with no estimate."
    outlook = f"{lead}. {action}; expect a standard error of {figure(end['standard_error'])} at the end."
    if not goal:
        return outlook
    verdict = "That meets the goal" if goal["met_at_end"] else "Do not count on meeting the goal"
    if 0.05 <= (chance := answer["posterior"]["chance_of_goal"]) <= 0.95:
        return f"{outlook} {verdict}: the chance is about {percent(round(20 * chance) / 20)}."
    return f"{outlook} {verdict}."
