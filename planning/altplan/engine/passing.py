"""What a result says of a plan's chance of showing the requirement."""

import math

from altplan.belief import Ranges
from altplan.design.problem import Problem
from altplan.engine.risks import OPTIMISTIC_CONFIDENCE, risk, with_risks
from altplan.figures import percent
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.search.passing import PassRehearsal, chance, worst_chance
from altplan.stress.profiles import Design
from altplan.wording import chance_text, required_life_label, required_life_text, time_text

_MARGIN = 2.0
"""Standard errors by which a simulated risk has to be above the stated one, so as not to be noise."""


def pass_metrics(problem: Problem, design: Design) -> Json:
    """In large samples. Empty if there is no requirement."""
    if not problem.requirement:
        return {}
    metrics = {"pass_probability": chance(problem, design)}
    if isinstance(problem.belief, Ranges):
        metrics["worst_pass_probability"] = worst_chance(problem, problem.belief, design)
    return metrics


def with_chance(scenario: Scenario, problem: Problem, result: Json, whose: str = "The") -> Json:
    """A result whose summary gives the chance in its metrics, and says if the product is expected to miss."""
    metrics, requirement = result["metrics"], problem.requirement
    if not (requirement and "pass_probability" in metrics):
        return result
    sentence = f"{whose} chance of showing {required_life_text(scenario)} is {chance_text(metrics['pass_probability'])}"
    if "worst_pass_probability" in metrics:
        sentence += f", and {chance_text(metrics['worst_pass_probability'])} at the worst in the ranges"
    elif len(problem.belief.expected[0]) > 1:
        sentence += ", on average over the uncertain values"
    sentences = [f"{sentence}."]
    if (margin := float(requirement.margins(problem.belief.centre.first)[0])) <= 0:
        life = time_text(scenario, float(f"{math.exp(requirement.limit + margin):.3g}"))
        sentences.append(
            f"The product is expected to miss the requirement, with a {required_life_label(scenario)} of about {life}: "
            "more testing will not cure that."
        )
    summary = " ".join([result["summary"], *sentences]).strip()
    return result | {"summary": summary, "warnings": [*result["warnings"], *sentences[1:]]}


def with_pass_rehearsal(problem: Problem, design: Design, result: Json, analysis: Problem | None = None) -> Json:
    """With the simulated chances that the product passes, and that one which only just misses does."""
    if not problem.requirement or problem.prior_information:
        return result
    rehearsal = PassRehearsal(problem, design, analysis)
    if not rehearsal.is_possible:
        note = "The test is too large to simulate its verdict, so its chance of passing is a large-sample one only."
        return result | {"warnings": [*result["warnings"], note]}
    good, bad, stated = rehearsal.expected(), rehearsal.of_near_miss(), problem.requirement.target.tail
    metrics = {
        "simulated_pass_probability": good.value,
        "simulated_pass_probability_standard_error": good.standard_error,
        "false_pass_probability": bad.value,
        "false_pass_probability_standard_error": bad.standard_error,
    }
    sentence = (
        f"In simulation it passes {chance_text(good.value)} of tests, and a product that only just misses passes "
        f"{percent(bad.value)}."
    )
    result = result | {"metrics": result["metrics"] | metrics, "summary": f"{result['summary']} {sentence}".strip()}
    if bad.value <= stated + _MARGIN * math.sqrt(stated * (1 - stated) / rehearsal.replicates):
        return result
    message = (
        f"The risk of passing a product that misses is above the stated {percent(stated, 3)}: a pass is worth only "
        f"about {percent(1 - bad.value)} confidence. Plan for more {problem.response.evidence}, check what is "
        "assumed, or ask for a higher confidence."
    )
    return with_risks(result, [risk(OPTIMISTIC_CONFIDENCE, message)])
