"""Where the lifetime response meets requests and results. The rest of it does not know their format."""

from collections.abc import Sequence
from typing import Any

from altplan.reading.acceleration import terms_of
from altplan.request import Scenario
from altplan.responses.lifetime.reading.data import LifeData
from altplan.responses.lifetime.reading.estimation import FittedScenario
from altplan.responses.lifetime.reading.targets import target_of
from altplan.responses.lifetime.reading.values import belief_of
from altplan.responses.lifetime.response import Lifetime
from altplan.responses.observation import Observation
from altplan.responses.reader import Reader, Stated
from altplan.responses.targets import Target
from altplan.rounds import Json
from altplan.stress.terms import Axis, Terms


class LifetimeReader(Reader):
    def read(self, scenario: Scenario, axes: Sequence[Axis], observation: Observation, field: str) -> Stated:
        life = scenario.lifetime
        terms = terms_of(axes, life.interactions, life.acceleration, field)
        belief = belief_of(life, terms, scenario.test.common_duration, field)
        return Stated(Lifetime(terms, observation, tuple(life.mode_names)), belief, target_of(scenario, terms))

    def target(self, scenario: Scenario, terms: Terms) -> Target:
        return target_of(scenario, terms)

    def read_data(self, scenario: Scenario, data: Any, observations: Json) -> LifeData:
        return LifeData.of(scenario, data, observations)

    def fit(self, scenario: Scenario, data: LifeData, **options: Any) -> FittedScenario:
        return FittedScenario(scenario, data, **options)
