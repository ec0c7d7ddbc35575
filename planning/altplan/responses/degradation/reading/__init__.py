"""Where the degradation response meets requests and results. The rest of it does not know their format."""

from collections.abc import Sequence
from typing import Any

from altplan.errors import InputError
from altplan.reading.acceleration import terms_of
from altplan.request import Scenario
from altplan.responses.base import Model
from altplan.responses.degradation.reading.cautions import plan_cautions
from altplan.responses.degradation.reading.data import PathData
from altplan.responses.degradation.reading.estimation import FittedDegradation
from altplan.responses.degradation.reading.targets import target_of
from altplan.responses.degradation.reading.values import belief_of
from altplan.responses.degradation.response import Degradation
from altplan.responses.degradation.targets import PathTarget
from altplan.responses.observation import Observation
from altplan.responses.reader import Reader, Stated
from altplan.rounds import Json
from altplan.stress.profiles import Design
from altplan.stress.terms import Axis, Terms


class DegradationReader(Reader):
    def read(self, scenario: Scenario, axes: Sequence[Axis], observation: Observation, field: str) -> Stated:
        block = scenario.degradation
        assert block
        if not (observation.is_destructive or scenario.test.readouts):
            message = (
                "is required for repeated measures: list their times, from 0. "
                "Given costs.measurement, optimize and size choose them"
            )
            raise InputError("scenario.test.readouts", message)
        terms = terms_of(axes, (), block.acceleration, field)
        return Stated(Degradation(terms, observation), belief_of(block, terms, field), target_of(scenario, terms))

    def target(self, scenario: Scenario, terms: Terms) -> PathTarget:
        return target_of(scenario, terms)

    def read_data(self, scenario: Scenario, data: Any, observations: Json) -> PathData:
        return PathData.of(scenario, data, observations)

    def cautions(self, scenario: Scenario, model: Model, design: Design) -> list[str]:
        return list(plan_cautions(scenario, model, design))

    def fit(self, scenario: Scenario, data: PathData, **options: Any) -> FittedDegradation:
        return FittedDegradation(scenario, data, **options)
