"""What an engineer should know before trusting a degradation plan."""

from collections.abc import Iterator

import numpy as np

from altplan.figures import figure, percent
from altplan.request import Scenario
from altplan.responses.base import Model
from altplan.stress.profiles import Design
from altplan.wording import target_label, time_text

_FAR = 1.5


def plan_cautions(scenario: Scenario, model: Model, design: Design) -> Iterator[str]:
    yield from _extrapolation(scenario, model, design)
    ends = model.response.durations(model.values, design)[0]
    if not model.values.is_repeated and len(np.unique(ends[ends > 0])) == 1:
        yield (
            "All aged units are measured at one time, so the test cannot check the shape of the path. "
            "A grid of levels and times (allocation: equal) can."
        )
    if (idle := ends < design.stop * (1 - 1e-9)).any():
        last = time_text(scenario, float(ends[idle].max()), 6)
        yield f"Nothing is measured after {last}, so running longer adds nothing. Add a readout at the end."


def _extrapolation(scenario: Scenario, model: Model, design: Design) -> Iterator[str]:
    """In time, against the longest run and against the wear that it brings; in stress, from the mildest aged group."""
    response, target, values = model.response, model.target, model.values
    ends = response.durations(values, design)[0]
    is_aged = ends > 0
    if not is_aged.any():
        return
    factors = np.exp(np.clip(response.log_acceleration(values, target, design, ends)[0], -200, 200))
    life = scenario.target.reliability_at or float(target.natural(target.value(values))[0])
    at_use, sentences = float((factors * ends).max()), []
    if life > _FAR * ends.max():
        sentences.append(f"the {target_label(scenario)} is at {figure(life / ends.max(), 2)} times its length")
    if life > _FAR * at_use:
        wear = percent((at_use / life) ** values.time_power)
        sentences.append(f"its most aged units see only {wear} of the wear that use brings by then")
    if (mildest := float(factors[is_aged].min())) > _FAR:
        sentences.append(f"its mildest group ages {figure(mildest, 2)} times as fast as in use")
    if sentences:
        yield (
            f"The test extrapolates: {'; '.join(sentences)}. Its precision takes the scale, the power of time and the "
            "acceleration to hold that far, which it cannot show."
        )
