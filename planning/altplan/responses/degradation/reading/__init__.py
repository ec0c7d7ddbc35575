"""Where the degradation response meets requests and results. The rest of it does not know their format."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from altplan.errors import InputError
from altplan.reading.acceleration import terms_of
from altplan.request import Scenario
from altplan.responses.degradation.reading.data import PathData
from altplan.responses.degradation.reading.values import belief_of
from altplan.responses.degradation.response import Degradation
from altplan.responses.degradation.targets import PathTarget, Quantile, Reliability
from altplan.responses.observation import Observation
from altplan.responses.reader import Reader, Stated
from altplan.responses.targets import LogTime, Probability, Time
from altplan.rounds import Json
from altplan.stress.terms import Axis, Terms


class DegradationReader(Reader):
    def read(self, scenario: Scenario, axes: Sequence[Axis], observation: Observation, field: str) -> Stated:
        block = scenario.degradation
        assert block
        terms = terms_of(axes, (), block.acceleration, field)
        return Stated(Degradation(terms, observation), belief_of(block, terms, field), target_of(scenario, terms))

    def target(self, scenario: Scenario, terms: Terms) -> PathTarget:
        return target_of(scenario, terms)

    def read_data(self, scenario: Scenario, data: Any, observations: Json) -> PathData:
        return PathData.of(scenario, data, observations)

    def fit(self, scenario: Scenario, data: Any, **options: Any) -> Any:
        raise NotImplementedError


def target_of(scenario: Scenario, terms: Terms) -> PathTarget:
    asked = scenario.target
    if asked.reliability_at:
        return replace(Reliability(Probability(), asked.confidence, terms, asked.reliability_at), bound=asked.bound)
    if not asked.quantile:
        message = "must be a quantile or a reliability: under degradation a few units may never fail, or do at once"
        raise InputError("scenario.target", message)
    link = Time() if asked.scale == "time" else LogTime()
    return replace(Quantile(link, asked.confidence, terms, asked.quantile), bound=asked.bound)
