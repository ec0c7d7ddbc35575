"""What the reader of a verdict should be warned of."""

from collections.abc import Iterator

import numpy as np

from altplan.belief import Ranges
from altplan.engine.risks import LIFE_RISES_WITH_STRESS, frequency_warnings, risk
from altplan.figures import counted, figure, percent
from altplan.kinds.demonstrate.judgement import Judgement
from altplan.kinds.demonstrate.sentences import departure_label
from altplan.kinds.demonstrate.verdict_text import confidence_text
from altplan.numerics import Array
from altplan.responses.lifetime.reading.data import LifeData
from altplan.rounds import Json
from altplan.wording import load_text

_MANY_FAILURES = 20
"""From here on the data can speak for the shape themselves."""
_TOO_EARLY = 0.01


def cautions(test: Judgement, verdict: Json) -> list[str]:
    of_values = [*test.assumptions.belief.values.warnings, *frequency_warnings(test.scenario, test.model)]
    return [*_about_rules(test), *_about_assumptions(test, verdict), *of_values, *test.notes]


def risks(test: Judgement) -> Iterator[Json]:
    levels = _levels_met(test)
    if test.scenario.stresses and test.assumptions.centre.log_factor(levels).max() < -1e-9:
        message = (
            "By the assumed acceleration, life is longer everywhere in this test than in use. "
            "Check the use levels, the stress columns and the sign of the acceleration."
        )
        yield risk(LIFE_RISES_WITH_STRESS, message)


def _about_rules(test: Judgement) -> Iterator[str]:
    failures, allowed = counted(test.failures, "failure"), test.request.allowed_failures
    chi_square = confidence_text(test.chi_square, test.wanted)
    if test.binomial and test.suffices(test.binomial) and not test.suffices(test.chi_square):
        differ = (
            f"By the count of failures (binomial), as a plan is made, the confidence is "
            f"{confidence_text(test.binomial, test.wanted)}. By chi-square it is {chi_square}, since a failed unit "
            "earns no credit after it was last seen working."
        )
        if test.is_by_count:
            yield f"{differ} The count was laid down as the rule, so it decides, and gives the bounds shown."
        else:
            yield f"{differ} The count decides only if {failures} had been allowed before the test began."
    elif not test.passed and test.suffices(test.least(lambda each: each.to_ends().confidence())):
        yield (
            "A failed unit earns credit only until it was last seen working. Had each lasted until it was found "
            "failed, the test would be passed: give the failure times, if they are known."
        )
    if allowed is not None and test.failures > allowed and test.passed:
        yield (
            f"The test had {failures}, and allowed_failures is {allowed}. It ran enough to show the requirement "
            "even so, but it does not meet that rule: agree on the verdict with whoever set it."
        )
    if test.failures >= _MANY_FAILURES:
        yield f"With {failures}, a fit can estimate the shape, which is only assumed here. Run fit on these data."


def _about_assumptions(test: Judgement, verdict: Json) -> Iterator[str]:
    scenario = test.scenario
    if 0 < test.failures < _MANY_FAILURES and (chance := _chance_so_early(test)) < _TOO_EARLY:
        yield (
            f"Failure came earlier than the assumed distribution makes likely (p = {figure(chance, 1)}). That "
            "points to early defects or a wrong shape, and then the bounds do not hold. Find the cause."
        )
    flips = [row for row in verdict["departures"] if abs(row["change"]) < 0.2 and not row["passed"]]
    if test.passed and flips and scenario.lifetime.belief == "point":
        row = min(flips, key=lambda row: row["confidence"])
        yield (
            f"The pass rests on the assumed {departure_label(scenario, row['value'])}: if that is "
            f"{percent(abs(row['change']))} {'higher' if row['change'] > 0 else 'lower'}, the confidence is only "
            f"{confidence_text(row['confidence'], test.wanted)}. Give it as a range, unless it is agreed."
        )
    if test.passed and not test.suffices(average := verdict.get("average_confidence", 1.0)):
        yield (
            f"The verdict is at the medians of the priors. Averaged over them the confidence is only "
            f"{percent(average, 3)}; give ranges for a verdict that holds for every value."
        )
    levels = _levels_met(test)
    for stress, own in zip(scenario.stresses, levels.T, strict=True):
        if stress.span and not stress.is_category:
            low, high = min(*stress.span, stress.usual), max(*stress.span, stress.usual)
            margin = 0.02 * (high - low)
            for level in (own.min(), own.max()):
                if level > high + margin or (level < low - margin and stress.usual > low):
                    yield (
                        f"The data have {stress.name} at {load_text(scenario, stress.name, float(level))}, outside "
                        "its range. The acceleration is taken to hold there too."
                    )
    if len(set(test.seen.mode) - {None}) > 1:
        yield "The data name several failure modes. All count as failures, with one shape and one acceleration."


def _chance_so_early(test: Judgement) -> float:
    """Under ranges, at the corner that makes the failures most likely."""
    belief = test.assumptions.belief
    points = belief.corners() if isinstance(belief, Ranges) else belief.centre.points
    best = 0.0
    for point in points:
        best = max(best, test.at(point, lambda each: np.array([each.chance_so_early()])))
        if best >= _TOO_EARLY:
            break
    return best


def _levels_met(test: Judgement) -> Array:
    return LifeData(test.profiles, test.records, []).levels_met()
