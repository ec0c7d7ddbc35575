"""The blocks that results of several kinds share. Each is a dict whose keys are also typed attributes."""

from altplan.results.base import Block, Rows, key
from altplan.results.curves import LifeCurve, RatioMap
from altplan.results.fit import EngineeringValues, FittedModel, PlanningValues
from altplan.results.metrics import Metrics, Simulation
from altplan.results.plan import Group, IdealPlan, Plan
from altplan.results.search import Certificate, SearchRound

__all__ = [
    "Block",
    "Certificate",
    "EngineeringValues",
    "FittedModel",
    "Group",
    "IdealPlan",
    "LifeCurve",
    "Metrics",
    "Plan",
    "PlanningValues",
    "RatioMap",
    "Rows",
    "SearchRound",
    "Simulation",
    "key",
]
