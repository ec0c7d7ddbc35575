"""A requirement and its verdict, in sentences."""

import math

from altplan.figures import counted, figure, percent
from altplan.request import Scenario
from altplan.rounds import Json
from altplan.wording import setting_text, time_text


def confidence_text(confidence: float, wanted: float) -> str:
    """Rounded down, so that a miss never reads as the confidence wanted."""
    steps = 1e3 if wanted <= 0.99 else 1e7
    return percent(min(math.floor(confidence * steps + 1e-6), steps - 1) / steps, 8)


def lower_bound(value: float, digits: int = 4) -> float:
    """Rounded down, so that no more is claimed than was shown."""
    if value <= 0:
        return 0.0
    step = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return float(f"{math.floor(value / step + 1e-6) * step:.{digits}g}")


def upper_bound(value: float, digits: int = 4) -> float:
    step = 10.0 ** (math.floor(math.log10(value)) + 1 - digits)
    return float(f"{math.ceil(value / step - 1e-6) * step:.{digits}g}")


def shown_texts(scenario: Scenario, shown: Json) -> dict[str, tuple[str, str]]:
    """By key of `shown`: the name of the measure, and its bound."""
    asked, texts = scenario.requirement, {}
    assert asked
    if asked.reliability and asked.time:
        reliability = 1 - upper_bound(max(1 - shown["reliability"], 1e-9), 3)
        texts["reliability"] = (
            f"reliability at {time_text(scenario, asked.time, 6)}",
            f"at least {percent(reliability, 12)}",
        )
        life = time_text(scenario, lower_bound(shown["life"]), 4)
        texts["life"] = (f"B{100 * (1 - asked.reliability):.4g} life", f"at least {life}")
    is_constant = scenario.lifetime.distributions == ["exponential"] and not scenario.fleet
    if "mean" in shown:
        mean = time_text(scenario, lower_bound(shown["mean"]), 4)
        texts["mean"] = ("mean life (MTBF)" if is_constant else "mean life", f"at least {mean}")
    if "fit" in shown:
        name = "failure rate" if is_constant else "failure rate over a whole life (1 / mean life)"
        texts["fit"] = (name, f"at most {figure(upper_bound(shown['fit']), 4)} FIT")
    return texts


def required_text(scenario: Scenario) -> tuple[str, str]:
    """The key of `shown` that the requirement is about, and its limit."""
    asked = scenario.requirement
    assert asked
    if asked.reliability:
        return "reliability", percent(asked.reliability, 10)
    return ("fit", f"{figure(asked.fit, 6)} FIT") if asked.fit else ("mean", time_text(scenario, asked.mean or 0, 6))


def more_testing_texts(scenario: Scenario, more: Json) -> list[str]:
    texts = []
    if time := more.get("time_on_survivors"):
        who = "the survivor" if more["survivors"] == 1 else f"each of the {more['survivors']:,} survivors"
        texts.append(f"another {time_text(scenario, time)} on {who}")
    if new := more.get("new_units"):
        run = f"for {time_text(scenario, new['duration'], 6)} at {setting_text(scenario, new['stress'])}"
        texts.append(f"{counted(new['units'], 'new unit')} {run}")
    return texts


def verdict_summary(scenario: Scenario, verdict: Json) -> str:
    assert scenario.requirement
    wanted, (key, limit) = scenario.requirement.confidence, required_text(scenario)
    failures = counted(verdict["failures"], "failure") if verdict["failures"] else "no failure"
    where = {"point": "", "ranges": " anywhere in the ranges", "prior": " at the medians of the priors"}
    outcome = "Passed" if verdict["passed"] else "Not passed"
    text = f"{outcome}. With {failures} among {counted(verdict['units'], 'unit')}, "
    if not verdict["shown"]["life"]:
        text += "and so little time in which units were seen to work, the test shows no bound."
    else:
        name, bound = shown_texts(scenario, verdict["shown"])[key]
        text += (
            f"the {name} is {bound} with {percent(wanted, 6)} confidence{where[scenario.lifetime.belief]}. "
            f"The requirement of {limit} is shown with {'' if verdict['passed'] else 'only '}"
            f"{confidence_text(verdict['confidence'], wanted)} confidence."
        )
    if not verdict["passed"] and verdict.get("binomial_confidence", 0) >= wanted - 1e-9:
        return (
            f"{text} By the count of failures alone it is passed: if its plan allowed {failures}, give "
            f"allowed_failures: {verdict['failures']} with the data."
        )
    if ways := more_testing_texts(scenario, verdict.get("more_testing", {})):
        text += f" It would pass after {', or '.join(ways)}, with no {'further ' * bool(verdict['failures'])}failure."
    return text
