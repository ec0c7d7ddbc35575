"""The numbers behind a result's pictures."""

import numpy as np

from altplan.request import Scenario
from altplan.responses.base import Model
from altplan.rounds import Json
from altplan.search.minimax import WorstCaseSet
from altplan.stress.profiles import Design

_SHARES = (0.1, 0.5, 0.9)


def life_curves(model: Model) -> list[Json]:
    """Life quantiles against each stress, from use to the far end of its range, with the others at use.

    A share that has failed from the start, or never does, has no curve.
    """
    curves, terms = [], model.response.terms
    for index, axis in enumerate(terms.axes):
        levels = np.tile(terms.use, (len(axis.stress.words) or 41, 1))
        met = [axis.low, axis.high, axis.stress.use, *terms.service.levels[:, index]]
        levels[:, index] = np.linspace(min(met), max(met), len(levels))
        logs = [model.response.log_lives(model.values, levels, share)[0] for share in _SHARES]
        times = np.exp(np.clip(np.nan_to_num(logs), -200, 200)).tolist()
        quantiles = [{"share": share, "times": own} for share, own in zip(_SHARES, times, strict=True)]
        quantiles = [each for each, own in zip(quantiles, logs, strict=True) if not np.isnan(own).all()]
        written = [axis.stress.written(level) for level in levels[:, index].tolist()]
        curves.append({"stress": axis.stress.name, "levels": written, "quantiles": quantiles})
    return curves


def phase_shares(scenario: Scenario, model: Model) -> Json:
    """The `phases` of a result, if use is a mission or a fleet."""
    if not scenario.phases:
        return {}
    key = "share_of_damage" if scenario.mission else "share_of_failures"
    harms = model.target.shares_of_harm(model.values)[0].tolist()
    return {"phases": [{"share": share, key: harm} for share, harm in zip(scenario.use_shares, harms, strict=True)]}


def ratio_map(worst_cases: WorstCaseSet, design: Design) -> Json:
    """The plan's ratio at every case examined. Those `on_grid` fill a lattice; the others were found by search."""
    belief, points = worst_cases.belief, worst_cases.points
    ratios, grid = np.exp(worst_cases.objective().losses(design)), {tuple(point) for point in belief.grid()}
    cases = [
        {
            "distribution": belief.values.distributions[int(point[0])],
            "values": [float(axis.value(place)) for axis, place in zip(belief.axes, point[1:], strict=True)],
            "places": point[1:].tolist(),
            "ratio": float(ratio),
            "on_grid": tuple(point) in grid,
        }
        for point, ratio in zip(points, ratios, strict=True)
    ]
    return {"ratio_map": {"axes": belief.values.names, "cases": cases}}
