"""A fit's planning values as text to paste into the next request."""

import math
from typing import Any

import yaml

from altplan.present.cells import Table
from altplan.present.request_text import Dumper
from altplan.results import EngineeringValues, PlanningValues
from altplan.rounds import Json

_ROUNDED = {"time", "activation_energy", "exponent", "coefficient", "shape", "sigma", "min", "max", "best"}
_ROUNDED |= {"rate", "start_sd", "rate_sd"}


def handover_table(coefficients: PlanningValues, stated: EngineeringValues | None, response: str = "life") -> Table:
    """Each block is in YAML's flow style, which survives being wrapped or indented."""
    blocks = stated or coefficients
    rows = [
        ["# The estimates"],
        [_block_text(response, blocks.point)],
        ["# With their uncertainty, at 90% confidence"],
        [_block_text(response, blocks.ranges)],
    ]
    note = "Paste either into a scenario. The result's JSON also has them as a prior."
    if stated:
        note += " The life is given where the data know it best, so that it does not lean on the other values."
    if response == "degradation":
        note += " The rate at use and the acceleration err together, so their ranges allow more than the data do."
    return Table(
        "planning_values", "Planning values for the next test", [response.capitalize()], rows, note, is_code=True
    )


def _block_text(response: str, block: Json) -> str:
    options: Json = {"sort_keys": False, "allow_unicode": True, "default_flow_style": True, "width": math.inf}
    return f"{response}: {yaml.dump(_rounded(block), Dumper=Dumper, **options)}".strip()


def _rounded(value: Any, key: str = "") -> Any:
    """Estimates to four digits. Coefficients and covariances need all of theirs."""
    if isinstance(value, dict):
        return {name: _rounded(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return float(f"{value:.4g}") if key in _ROUNDED else value
