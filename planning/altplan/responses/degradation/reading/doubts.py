"""The warnings of a fit to measurements."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtr

from altplan.figures import counted, figure, percent
from altplan.reading.acceleration import known_warnings
from altplan.request import Scenario
from altplan.responses.base import Model
from altplan.responses.degradation.reading.data import PathData
from altplan.rounds import Json
from altplan.wording import load_text, setting_text, target_label, time_text

_NOTABLE_SHARE = 1e-4
_FEW_UNITS = 20
_AT_ZERO = {
    "start_sd": "the units' starts differ by no more than measuring error explains",
    "rate_sd": "the units' rates differ by no more than measuring error explains",
    "sigma": "with two readings a unit, measuring error is hard to tell from the units' differences",
}


def fit_warnings(scenario: Scenario, model: Model, data: PathData, block: Json, metrics: Json) -> Iterator[str]:
    """`block` is the `fit` of the result."""
    paths = block["paths"]
    yield from data.notes
    yield from _extrapolation(scenario, model, data, paths["reach"])
    yield from known_warnings(model.response.terms)
    for key in paths["variances_at_zero"]:
        value = "is as good as 0" if key == "sigma" else "is 0"
        yield (
            f"The estimate of {key} {value}, a variance on its boundary: {_AT_ZERO[key]}. The Wald intervals take it "
            "to be truly 0, and may be too narrow; prefer the likelihood-ratio intervals."
        )
    if (share := paths["never_failing_share"]) > _NOTABLE_SHARE:
        yield f"By the fit, {percent(share)} of units never reach the threshold: their own rate leads away from it."
    if (share := paths["failed_at_start_share"]) > _NOTABLE_SHARE:
        yield f"By the fit, {percent(share)} of units are past the threshold from the start."
    if metrics.get("bounds_ratio", np.inf) > 100 or model.target.is_open(
        metrics.get("likelihood_ratio_interval", [0, 0])
    ):
        yield "The data say little about the target: its interval spans more than a factor of 100, or is open."
    if data.units < _FEW_UNITS:
        yield (
            f"With {counted(data.units, 'unit')}, maximum likelihood understates how much units differ, so the "
            "intervals are too narrow and an early percentile is too late."
        )
    yield from _misfits(scenario, data, block)


def _extrapolation(scenario: Scenario, model: Model, data: PathData, reach: Json) -> Iterator[str]:
    terms, met, parts = model.response.terms, data.levels_met(), []
    if reach["time_ratio"] > 1 or reach["wear_ratio"] > 1:
        subject = "the time asked about" if scenario.target.reliability_at else f"the {target_label(scenario)}"
        parts.append(
            f"In time, {subject} is {figure(reach['time_ratio'], 2)} times the last reading's "
            f"({time_text(scenario, float(data.time.max()), 6)}), and the wear by then is "
            f"{figure(reach['wear_ratio'], 2)} times the most that any setting has shown."
        )
    outside = []
    for name, tested, in_use in zip(terms.stress_names, met.T, terms.service.levels.T, strict=True):
        beyond = np.maximum(tested.min() - in_use, in_use - tested.max())
        if beyond.max() > 1e-9 and not terms.axes[terms.stress_names.index(name)].stress.words:
            use, *ends = (
                load_text(scenario, name, each) for each in (in_use[beyond.argmax()], min(tested), max(tested))
            )
            outside.append(f"{name} is {use} in use and was tested at {' to '.join(dict.fromkeys(ends))}")
    if outside:
        factor = figure(reach["least_acceleration"], 2)
        parts.append(f"In stress, {'; '.join(outside)}; the mildest setting ages units {factor} times as fast as use.")
    if parts:
        yield " ".join(
            [
                "The answer is an extrapolation.",
                *parts,
                "The interval takes the shape of the path and the relationship on trust that far.",
            ]
        )


def _misfits(scenario: Scenario, data: PathData, block: Json) -> Iterator[str]:
    doubts = {"lack_of_fit": "the relationship of the rate to stress", "common_shape": "one scatter at every level"}
    for name, doubt in doubts.items():
        if (chance := block["tests"][name].get("p_value", 1)) < 0.05:
            yield f"The data speak against {doubt} (p = {figure(chance, 2)})."
    if len(first := data.value[data.time == 0]) > 2 and np.ptp(first) == 0:
        yield (
            f"Every reading at time 0 is {figure(first[0], 6)}. If that is so by definition, as when each unit is "
            "measured against its own start, remove those rows: they make the scatter seem smaller than it is."
        )
    worst = max(block["paths"]["residuals"], key=lambda row: abs(row["residual"]))
    if 2 * len(data) * ndtr(-abs(worst["residual"])) < 0.01:
        where = f" and {setting_text(scenario, worst['stress'])}" if worst["stress"] else ""
        yield (
            f"A reading at {time_text(scenario, worst['time'], 6)}{where} is {abs(worst['residual']):.1f} standard "
            "deviations from the fit. Check it, and the picture of the residuals."
        )
