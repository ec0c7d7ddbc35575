"""`fit`: the model that data support, the target with its intervals, and a ranking of other models."""

from altplan.kinds.fit.lifetimes import LifetimeFit
from altplan.kinds.fit.measurements import MeasurementFit
from altplan.kinds.fit.ranking import FitStudy
from altplan.rounds import Json


def study_of(prepared: Json) -> FitStudy:
    return (MeasurementFit if prepared["scenario"].get("degradation") else LifetimeFit)(prepared)


STUDY = study_of
