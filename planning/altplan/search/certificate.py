"""What can be proved about a design: a bound under the score of every other, and so a least efficiency."""

from dataclasses import dataclass

import numpy as np

from altplan.numerics import Array
from altplan.rounds import Json


@dataclass(frozen=True)
class Proof:
    method: str
    lower_bound: float
    """No design in the space scores below this."""
    case_weights: Array | None = None
    """The weights of the cases that the bound rests on: under ranges, the least favourable distribution."""
    curves: list[Json] | None = None
    """For each stress, the directional derivative along its range, relative to that of the groups in use."""

    def certificate(self, score: float) -> Json:
        """For a design with this score, as results show it."""
        found: Json = {"efficiency_at_least": min(1.0, float(np.exp(self.lower_bound - score))), "method": self.method}
        if self.curves is not None:
            found["curves"] = self.curves
        return found


def not_convex(cause: str) -> str:
    """Why there is no proof."""
    return f"{cause} makes the problem not convex, so no theorem applies. This is the best of several searches."
