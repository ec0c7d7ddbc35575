"""A scenario's `target` block."""

from dataclasses import replace

from altplan.request import Scenario
from altplan.responses.lifetime.targets import LifeTarget, MeanLife, Quantile, Reliability
from altplan.responses.targets import LogTime, Probability, Time
from altplan.stress.terms import Terms


def target_of(scenario: Scenario, terms: Terms) -> LifeTarget:
    return replace(_two_sided(scenario, terms), bound=scenario.target.bound)


def _two_sided(scenario: Scenario, terms: Terms) -> LifeTarget:
    asked = scenario.target
    if asked.reliability_at:
        return Reliability(Probability(), asked.confidence, terms, asked.reliability_at)
    link = Time() if asked.scale == "time" else LogTime()
    if asked.quantile:
        return Quantile(link, asked.confidence, terms, asked.quantile)
    return MeanLife(link, asked.confidence, terms, asked.first_failure_of or 1)
