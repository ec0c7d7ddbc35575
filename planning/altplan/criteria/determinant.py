"""The determinant of the information on all parameters (D-optimality). Ratios are per parameter: in units needed."""

from altplan.criteria.base import Criterion


class Determinant(Criterion):
    label = "determinant"
    d_weight = 1.0
