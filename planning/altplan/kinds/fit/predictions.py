"""Percentiles and reliabilities of a fitted model, at use or at any setting."""

from collections.abc import Mapping, Sequence
from copy import copy

import numpy as np

from altplan.engine.problems import reader_of
from altplan.figures import figure
from altplan.kinds.fit.request import Predict
from altplan.reading.stresses import level_of
from altplan.responses.degradation.reading.estimation import FittedDegradation
from altplan.responses.lifetime.reading.estimation import FittedScenario
from altplan.responses.targets import Target
from altplan.rounds import Json
from altplan.stress.use import UseConditions

Fitted = FittedScenario | FittedDegradation

_QUANTILES = (0.01, 0.1, 0.5)
_LINE = (
    1e-6,
    1e-5,
    1e-4,
    0.001,
    0.003,
    0.01,
    0.02,
    0.05,
    0.1,
    0.2,
    0.3,
    0.4,
    0.5,
    0.6,
    0.7,
    0.8,
    0.9,
    0.95,
    0.99,
    0.999,
)
_FAR = 0.5
"""A level is far outside the data if it is further from them than this share of their span, on the term's scale."""


def predictions(model: Fitted, asked: Predict) -> list[Json]:
    """For each setting, a row for each quantile and then for each time. One that has no answer is left out."""
    quantiles, rows = _quantiles(asked), list[Json]()
    for use in settings(model, asked):
        stress = _written(model, use)
        rows += [{"stress": stress, "quantile": q} | _row(model, _target(model, use, quantile=q)) for q in quantiles]
        rows += [{"stress": stress, "time": t} | _row(model, _target(model, use, time=t)) for t in asked.times]
    return [row for row in rows if not np.isnan(row["estimate"])]


def unanswered(model: Fitted, asked: Predict) -> list[str]:
    """Why rows are left out: under degradation a share of units may fail at once, or never."""
    if not isinstance(model, FittedDegradation):
        return []
    use = model.terms.service
    targets = [_target(model, use, quantile=share) for share in _quantiles(asked)]
    targets += [_target(model, use, time=time) for time in asked.times[:1]]
    return [f"Left out of the predictions: {reason}." for reason in map(model.why_no_value, targets) if reason]


def _quantiles(asked: Predict) -> Sequence[float]:
    return asked.quantiles or (() if asked.times else _QUANTILES)


def use_line(model: Fitted) -> list[Json]:
    """Quantiles at use, close enough together to draw."""
    return [{"quantile": share} | _row(model, _target(model, model.terms.service, quantile=share)) for share in _LINE]


def settings(model: Fitted, asked: Predict) -> list[UseConditions]:
    """The use conditions, with the named stresses held. InputError for a stress or a level that the model lacks."""
    return [_conditions(model, named, f"predict.stresses[{index}]") for index, named in enumerate(asked.settings)]


def extrapolations(model: Fitted, asked: Predict) -> list[str]:
    """A warning for each stress that is asked about far outside the data, other than on the way to use."""
    terms, met, warnings = model.terms, model.data.levels_met(), []
    wanted = np.vstack([use.levels for use in settings(model, asked)])
    for axis, tested, in_use, levels in zip(terms.axes, met.T, terms.service.levels.T, wanted.T, strict=True):
        x, places = axis.standard(tested), axis.standard(levels)
        near = [x.min() - _FAR * np.ptp(x), x.max() + _FAR * np.ptp(x), *axis.standard(in_use)]
        far = np.unique(levels[(places < min(near) - 1e-9) | (places > max(near) + 1e-9)])
        if len(far) and not axis.stress.words:
            span = " to ".join(dict.fromkeys(figure(end, 4) for end in (tested.min(), tested.max())))
            warnings.append(
                f"The predictions at {axis.stress.name} {', '.join(figure(level, 6) for level in far)} are far outside "
                f"the data ({span}). Their intervals take the relationship on trust, and other failures may arise."
            )
    return warnings


def _conditions(model: Fitted, named: Mapping[str, float | str], field: str) -> UseConditions:
    terms, levels = model.terms, {}
    for name, level in named.items():
        model.scenario.require_stress(field, name)
        index = terms.stress_names.index(name)
        levels[index] = level_of(terms.axes[index].stress, level, f"{field}.{name}")
    return terms.service.with_levels(levels)


def _written(model: Fitted, use: UseConditions) -> Json:
    """The stresses that have one level."""
    columns = zip(model.terms.axes, use.levels.T, strict=True)
    return {axis.stress.name: axis.stress.written(float(own[0])) for axis, own in columns if not np.ptp(own)}


def _target(model: Fitted, use: UseConditions, *, quantile: float | None = None, time: float | None = None) -> Target:
    """The scenario's target, with another question and other conditions."""
    scenario, terms = model.scenario, copy(model.terms)
    question = {"quantile": quantile, "reliability_at": time, "mean": False, "first_failure_of": None}
    terms.service = use
    asking = scenario.model_copy(update={"target": scenario.target.model_copy(update=question)})
    return reader_of(scenario).target(asking, terms)


def _row(model: Fitted, target: Target) -> Json:
    low, estimate, high = target.natural(model.bounded(target)).tolist()
    return {"estimate": estimate, "interval": [low, high]}
