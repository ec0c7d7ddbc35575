"""The numbers behind a result's pictures."""

import numpy as np

from altplan.responses.lifetime.models import LifeModelBatch
from altplan.rounds import Json
from altplan.search.minimax import WorstCaseSet
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms

_SHARES = (0.1, 0.5, 0.9)


def life_curves(terms: Terms, lives: LifeModelBatch) -> list[Json]:
    """Life quantiles against each stress, from use to the far end of its range, with the others at use."""
    curves = []
    for index, axis in enumerate(terms.axes):
        levels = np.tile(terms.use, (41, 1))
        levels[:, index] = np.linspace(min(axis.low, axis.stress.use), max(axis.high, axis.stress.use), len(levels))
        local = lives.at(terms(levels))
        logs = [local.location[0] + lives.distribution.log_quantile(share, local.spread[0]) for share in _SHARES]
        times = np.exp(np.clip(np.nan_to_num(logs), -200, 200)).tolist()
        quantiles = [{"share": share, "times": own} for share, own in zip(_SHARES, times, strict=True)]
        curves.append({"stress": axis.stress.name, "levels": levels[:, index].tolist(), "quantiles": quantiles})
    return curves


def ratio_map(worst_cases: WorstCaseSet, design: Design) -> Json:
    """The plan's ratio at every case examined. Those `on_grid` fill a lattice; the others were found by search."""
    belief, points = worst_cases.belief, worst_cases.points
    ratios, grid = np.exp(worst_cases.objective().losses(design)), {tuple(point) for point in belief.grid()}
    cases = [
        {
            "distribution": belief.life.distributions[int(point[0])],
            "values": [float(axis.value(place)) for axis, place in zip(belief.axes, point[1:], strict=True)],
            "places": point[1:].tolist(),
            "ratio": float(ratio),
            "on_grid": tuple(point) in grid,
        }
        for point, ratio in zip(points, ratios, strict=True)
    ]
    return {"ratio_map": {"axes": belief.names, "cases": cases}}
