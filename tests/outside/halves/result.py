from typing import Literal

from altplan.result import KindResult
from altplan.results import Plan, key


class HalvesResult(KindResult):
    """Two groups of one size."""

    kind: Literal["halves"]
    plan: Plan
    level: float
    """Of the lower group."""
    moved_by: float = key()
    """From the previous plan's."""


RESULT = HalvesResult
