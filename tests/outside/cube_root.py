import numpy as np

from altplan.stress.relationships import Relationship


class CubeRoot(Relationship):
    """ln(life) = intercept + coefficient · ∛S − ln S."""

    label = "cube root over level"

    def transform(self, level):
        return np.cbrt(level)

    def inverse(self, transformed):
        return np.power(transformed, 3)

    def offset(self, level):
        return -np.log(level)

    def check_level(self, level):
        return None if level > 0 else "must be above 0 under a cube root"
