"""The form that plans a degradation test. It asks for a typical life, where a request has a rate on a scale."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from altplan.errors import InputError
from altplan.responses.degradation.scales import SCALES
from altplan.rounds import Json
from altplan_services.web import typed_values
from altplan_services.web.fields import Choice, Field, Typed, folded
from altplan_services.web.form import Form
from altplan_services.web.plan_form import ASKING
from altplan_services.web.sections import lab, planning_values, stresses

_EVERY_500 = ", ".join(str(time) for time in range(0, 4001, 500))
_ENDS = {"best": "", "min": "_min", "max": "_max"}

# fmt: off
_MEASUREMENT = Field("measurement", "Each unit is measured", "", "scenario.degradation.measurement", "select", choices=(
    Choice("repeated", "Again and again", types={"readouts": _EVERY_500}),
    Choice("destructive", "Once: measuring destroys it", types={"readouts": ""}),
))
_TESTING = [
    *lab.SIZE,
    replace(lab.DURATION, help="The longest that a unit can be aged."),
    replace(lab.READOUTS, label="Measure at", help="0 is a new unit. Optional if measuring destroys the unit."),
    lab.CHAMBERS,
    *folded("The fewest units for a precision", [lab.GOAL]),
]
_LAMP = {
    "name": "LED lamp", "use": "45", "high": "105", "energy": "0.45", "start": "100", "threshold": "70",
    "measured_in": "%", "drift_time": "90000", "noise": "0.006", "start_sd": "0.01", "rate_spread": "20",
    "units": "30", "duration": "4000", "readouts": _EVERY_500,
}
# fmt: on


def _way(drift: Json) -> float:
    """From the start to the threshold, on the path's scale."""
    with np.errstate(all="ignore"):
        start, threshold = SCALES[drift["scale"]].forward(np.array([drift["start"], drift["threshold"]], dtype=float))
    for name, value in (("start", start), ("threshold", threshold)):
        if not np.isfinite(value):
            raise InputError(name, f"This has no value on a {drift['scale']} scale. Choose a linear one for the path.")
    if start == threshold:
        raise InputError("threshold", "This must differ from the value when new.")
    return float(threshold - start)


def _rounded(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


def _state_rate(drift: Json) -> None:
    """Put the rate, and its scatter, in place of the typical life."""
    life, way, power = drift.pop("median_life"), _way(drift), drift.get("time_power", 1)
    lives = life if isinstance(life, dict) else {"best": life}
    if not all(1e-9 < each < 1e15 for each in lives.values()):
        raise InputError("drift_time", "Give a time above 0, and under 1e15.")
    if not 0.05 <= power <= 5:
        raise InputError("time_power", "Give a power from 0.05 to 5.")
    rates = {end: _rounded(way / each**power, 8) for end, each in lives.items()}
    if isinstance(life, dict):
        rates["min"], rates["max"] = sorted((rates["min"], rates["max"]))
    drift["rate"] = rates if isinstance(life, dict) else rates["best"]
    if "rate_spread" in drift:
        drift["rate_sd"] = _rounded(drift.pop("rate_spread") * abs(_middle(drift["rate"])), 8)


def _middle(rate: Json | float) -> float:
    return rate.get("best", (rate["min"] + rate["max"]) / 2) if isinstance(rate, dict) else rate


def _typical_life(drift: Json) -> dict[str, str]:
    """What would be typed for this rate and its scatter."""
    rates = drift["rate"] if isinstance(drift["rate"], dict) else {"best": drift["rate"]}
    lives = {end: abs(_way(drift) / rate) ** (1 / drift.get("time_power", 1)) for end, rate in rates.items()}
    if "min" in lives:
        lives["min"], lives["max"] = sorted((lives["min"], lives["max"]))
    typed = {f"drift_time{_ENDS[end]}": typed_values.text(_rounded(life, 6)) for end, life in lives.items()}
    spread = _rounded(drift.get("rate_sd", 0) / abs(_middle(drift["rate"])), 6)
    return typed | {"drift_by": "time", "rate_spread": typed_values.text(spread or None, is_percent=True)}


class _DriftForm(Form):
    def read(self, typed: Typed) -> Json:
        request = super().read(typed)
        if "median_life" in (drift := request["scenario"]["degradation"]):
            _state_rate(drift)
        return request

    def filled(self, request: Json) -> dict[str, str]:
        """With the typical life, if that gives the very same rate."""
        typed = super().filled(request)
        typed["scale"] = typed["scale"] or "linear"
        with suppress(InputError, LookupError, TypeError, ArithmeticError):  # no rate, a prior, or a rate of 0
            by_rate = self.read(typed)
            by_life = typed | _typical_life(by_rate["scenario"]["degradation"])
            return by_life if self.read(by_life) == by_rate else typed
        return typed


DRIFT = _DriftForm(
    "drift",
    "/plan/degradation",
    ("optimize", "size"),
    "Plan a degradation test",
    "For a measurement that drifts towards a limit, such as light output or strength. No unit needs to fail.",
    "Find the plan",
    (
        ("The product", "", [*stresses.PRODUCT, _MEASUREMENT, *stresses.stress_fields()]),
        ("What you expect", planning_values.ADVICE, planning_values.DRIFT),
        ("The test", "", [*_TESTING, *ASKING]),
    ),
    _LAMP,
    "planning.html",
)
