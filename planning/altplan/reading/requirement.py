"""A scenario's `requirement`, as a least life."""

import math
from collections.abc import Callable
from dataclasses import replace

from altplan.request import Scenario
from altplan.responses.requirement import Requirement
from altplan.responses.targets import Target


def read_requirement(scenario: Scenario, target_of: Callable[[Scenario], Target]) -> Requirement | None:
    """`target_of` reads a scenario's `target` for the response at hand."""
    asked = scenario.requirement
    if asked is None:
        return None
    target = target_of(scenario.model_copy(update={"target": asked.target}))
    least = asked.least_life(scenario.time_unit)
    return Requirement(replace(target, confidence=asked.confidence, bound="lower"), math.log(least))
