"""The root mean squared error of the target over simulated tests."""

from altplan.criteria.base import Criterion


class Rmse(Criterion):
    label = "simulated error"
    simulated = True
    uncertified = "A simulated error has no equivalence theorem. The neighbours show how flat the optimum is."
