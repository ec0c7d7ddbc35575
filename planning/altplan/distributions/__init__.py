"""Life distributions. A new one is a file beside these and a line here."""

from altplan.distributions.base import Distribution
from altplan.distributions.birnbaum_saunders import BirnbaumSaunders
from altplan.distributions.gamma import Gamma
from altplan.distributions.loglogistic import Loglogistic
from altplan.distributions.lognormal import Lognormal
from altplan.distributions.weibull import Exponential, Weibull

DISTRIBUTIONS: dict[str, Distribution] = {
    "weibull": Weibull(),
    "lognormal": Lognormal(),
    "exponential": Exponential(),
    "loglogistic": Loglogistic(),
    "gamma": Gamma(),
    "birnbaum_saunders": BirnbaumSaunders(),
}

__all__ = ["DISTRIBUTIONS", "Distribution"]
