"""A scenario's `target`, under degradation."""

from altplan.request import Scenario
from altplan.responses.degradation.fleet import FleetQuantile, FleetReliability
from altplan.responses.degradation.targets import Mean, PathTarget, Quantile, Reliability
from altplan.responses.targets import LogTime, Probability, Time
from altplan.stress.terms import Terms
from altplan.stress.use import Fleet


def target_of(scenario: Scenario, terms: Terms) -> PathTarget:
    """The rules of combination leave a mean only to destructive tests, and to no fleet."""
    asked, is_fleet = scenario.target, isinstance(terms.service, Fleet)
    link, confidence = Time() if asked.scale == "time" else LogTime(), asked.confidence
    if asked.reliability_at:
        reliability = FleetReliability if is_fleet else Reliability
        return reliability(Probability(), confidence, terms, asked.reliability_at, bound=asked.bound)
    if asked.quantile:
        return (FleetQuantile if is_fleet else Quantile)(link, confidence, terms, asked.quantile, bound=asked.bound)
    return Mean(link, confidence, terms, bound=asked.bound)
