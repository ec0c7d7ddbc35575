"""The large-sample variance of the target (c-optimality)."""

from altplan.criteria.base import Criterion


class Variance(Criterion):
    label = "variance"
