"""The pictures of a result. The page, the report and notebooks all show these.

A new picture is one function, which yields it where it applies, and one entry in `_PARTS`.
"""

from altplan.present.pictures import contrasts, fit, plan, precision, proof, search
from altplan.present.pictures.canvas import Picture
from altplan.request import parse_scenario
from altplan.rounds import Json

__all__ = ["Picture", "pictures"]

_PARTS = (
    contrasts.tornado,
    contrasts.comparison,
    precision.front,
    precision.size,
    precision.outlook,
    fit.probability,
    plan.timetable,
    plan.profiles,
    plan.settings,
    plan.life,
    proof.ratios,
    precision.estimates,
    proof.certificate,
    search.convergence,
    search.swarm,
)


def pictures(result: Json) -> list[Picture]:
    """In reading order. Nothing is drawn until a picture is asked for its SVG, or saved."""
    scenario = parse_scenario(result["scenario"])
    return [picture for part in _PARTS for picture in part(scenario, result)]
