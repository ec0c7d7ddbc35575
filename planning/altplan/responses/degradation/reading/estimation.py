"""A scenario's paths fitted to measurements, and the parts of a result that describe the fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from altplan.errors import InputError
from altplan.figures import figure
from altplan.numerics import Array
from altplan.reading.acceleration import terms_of
from altplan.reading.stresses import axes_of
from altplan.request import Scenario
from altplan.request.degradation import Degradation as Block
from altplan.responses.base import Estimates, Fits, Model
from altplan.responses.degradation.diagnostics import model_tests, residuals
from altplan.responses.degradation.fitting import Fitted, Readings, fit
from altplan.responses.degradation.reading.data import PathData
from altplan.responses.degradation.reading.doubts import fit_warnings
from altplan.responses.degradation.reading.estimates import estimates, parameter_row, planning_values
from altplan.responses.degradation.reading.paths import crossed, fitted_paths
from altplan.responses.degradation.reading.targets import target_of
from altplan.responses.degradation.reading.values import degradation_block
from altplan.responses.degradation.response import Degradation
from altplan.responses.observation import Continuous
from altplan.responses.requirement import Requirement
from altplan.responses.targets import Target
from altplan.rounds import Json
from altplan.stress.terms import Terms

_CLEAR_DRIFT = 1.96
"""In standard errors, the least rate at some setting that counts as a drift."""
_MORE_WEAR = "age the units for longer or at a harsher stress, or measure more of them"


@dataclass(frozen=True)
class FittedDegradation:
    """The scenario's planning values play no part, except for an acceleration that is known."""

    scenario: Scenario
    data: PathData
    given_terms: Terms | None = None

    bound_method = "likelihood"
    """How `lower_bound` is made."""

    @property
    def block(self) -> Block:
        assert self.scenario.degradation
        return self.scenario.degradation

    @cached_property
    def terms(self) -> Terms:
        levels = self.data.levels_met()
        if len(levels) == 0:
            raise InputError("data", "has only unaged units, which say nothing of the rate; add readings of aged ones")
        for stress, own in zip(self.scenario.stresses, levels.T, strict=True):
            if fault := stress.fault(float(own.min())) or stress.fault(float(own.max())):
                raise InputError("data", f"{stress.name} {fault}")
            if np.ptp(own) <= 1e-9 * abs(own[0]) and stress.name not in self.block.known_stresses:
                message = "at one level only; its effect needs at least two levels, or an acceleration that is known"
                raise InputError("data", f"has aged units with {stress.name} {message}")
        axes = axes_of(self.scenario, list(zip(levels.min(axis=0).tolist(), levels.max(axis=0).tolist(), strict=True)))
        terms = self.given_terms or terms_of(axes, (), self.block.acceleration, "scenario.degradation")
        if not terms.spans(levels):
            names = ", ".join(terms.names)
            raise InputError("data", f"its stress levels cannot tell apart: {names}; test at another level")
        return terms

    @property
    def target(self) -> Target:
        return target_of(self.scenario, self.terms)

    @cached_property
    def fitted(self) -> Fitted:
        """InputError if the data have no maximum, or show no path to the threshold."""
        block, data, terms = self.block, self.data, self.terms
        if missing := self._what_is_missing():
            raise InputError("data", f"cannot be fitted: {missing}")
        readings, is_repeated = Readings(data.levels, data.time, data.value, data.unit), not block.is_destructive
        found = fit(readings, terms, block.scale, block.threshold, block.time_power, is_repeated=is_repeated)
        if found is None:
            raise InputError(
                "data",
                "cannot be fitted: the likelihood has no maximum, so nothing shows when the threshold is reached, if "
                "ever. The readings drift at too few levels to fix the acceleration, or have no scatter about the "
                f"path; {_MORE_WEAR}, or give an acceleration that is known",
            )
        line, x = found.paths.line_columns, terms(data.levels_met())
        if np.einsum("si,ij,sj->s", x, found.covariance[line, line], x).min() > _CLEAR_DRIFT**-2:
            message = "show no drift beyond their scatter, so the path may never reach the threshold"
            raise InputError("data", f"the readings {message}; {_MORE_WEAR}")
        if found.paths.margin[0] <= 0:
            gauge = found.paths.gauge
            start = float(gauge.measurement(found.paths.margin[0]))
            raise InputError(
                "scenario.degradation.threshold",
                f"is never reached: the fitted path starts at {figure(start, 4)}"
                f" and {'rises' if gauge.step > 0 else 'falls'}, away from {figure(block.threshold, 6)}; check the "
                "threshold, its unit and the column of values",
            )
        return found

    def _what_is_missing(self) -> str | None:
        data, size = self.data, len(self.terms) + (2 if self.block.is_destructive else 4)
        if len(data) <= size:
            return f"{size} parameters need more than {size} readings"
        if np.ptp(data.value) == 0:
            return f"every reading is the same, so the path never reaches the threshold; {_MORE_WEAR}"
        if np.ptp(data.time) == 0:
            return "all readings are at one time, which cannot tell the start from the wear; add unaged units"
        if not self.block.is_destructive and data.units == len(data):
            return "no unit was measured twice; set degradation.measurement to destructive, or check the unit column"
        if not self.block.is_destructive and data.units <= len(self.terms):
            return "the units are too few to show how they differ; measure more than one at some setting"
        return None

    @property
    def model(self) -> Model:
        """At the estimates."""
        return Model(Degradation(self.terms, Continuous()), self.target, self.fitted.paths)

    def metrics(self, *, profiled: bool = True) -> Json:
        target, fitted = self.target, self.fitted
        working, gradient = target.working(fitted.paths)
        error = fitted.error(gradient[0])
        if reason := self.why_no_value(target):
            raise InputError("scenario.target", f"by the fit, {reason}")
        stretched = float(target.link_derivative(working)[0] * error)
        ratio = np.exp(target.log_bounds_ratio(working, error)[0])
        metrics = {
            "estimate": float(target.natural(working)[0]),
            "variance": stretched**2,
            "standard_error": stretched,
            **({"bounds_ratio": float(ratio)} if ratio < np.inf else {}),
            "interval": target.interval(working, error),
        }
        if profiled:
            ends = [fitted.likelihood_ratio_end(target.working, target.z, side) for side in (-1, 1)]
            metrics["likelihood_ratio_interval"] = [
                None if end is None else float(target.natural(np.array(end))) for end in ends
            ]
        return metrics

    def why_no_value(self, target: Target) -> str | None:
        """None if the fit answers this question."""
        paths = self.fitted.paths
        if target.is_probability and paths.start_variance[0] + paths.rate_variance[0] == 0:
            return "the units do not differ and all fail at one time, so a reliability is 0 or 1; ask for a quantile"
        [working], [gradient] = target.working(paths)
        return None if np.isfinite(working + self.fitted.error(gradient)) else target.why_no_value(paths)

    def bounded(self, target: Target) -> Array:
        """The lower bound, the estimate and the upper bound of any target, on its working scale. NaN if it has none."""
        if self.why_no_value(target):
            return np.full(3, np.nan)
        [working], [gradient] = target.working(self.fitted.paths)
        return working + target.z * self.fitted.error(gradient) * np.array([-1, 0, 1])

    def lower_bound(self, requirement: Requirement) -> float | None:
        """Of the log of the life that is required; None if the data leave it open."""
        fitted = self.fitted
        if reason := self.why_no_value(requirement.target):
            raise InputError("scenario.requirement", f"by the fit, {reason}")
        if fitted.at_zero.any():  # r* does not apply
            end = fitted.likelihood_ratio_end(requirement.target.working, requirement.target.z, -1)
            return None if end is None else min(end, float(self.bounded(requirement.target)[0]))
        found = Estimates(fitted.paths.parameters, fitted.covariance[None], np.ones(1, dtype=bool))
        return requirement.lower_bound(self.model.response, Fits(fitted.paths, found, fitted.likelihood))

    @cached_property
    def point(self) -> Json:
        """The estimates, as a `degradation` block."""
        for index in self.terms.estimated:
            if self.terms.column_of(index) is None:
                message = "needs one term under degradation: no square, or two words"
                raise InputError(f"scenario.stresses[{index}]", message)
        return degradation_block(self.fitted.paths, self.terms, self.block)

    def describe(self) -> Json:
        """The `fit` of a result."""
        fitted, terms, point = self.fitted, self.terms, self.point
        rows = {each.path: parameter_row(fitted, each, self.target.two_sided_z) for each in estimates(fitted, terms)}
        found = residuals(fitted, terms)
        return {
            "distribution": "normal",
            "terms": terms.names,
            "acceleration": {name: point["acceleration"][name] for name in terms.known},
            "degradation": point,
            "log_likelihood": fitted.log_likelihood,
            "aic": fitted.aic,
            "units": self.data.units,
            "failures": crossed(fitted.paths, self.data.value, self.data.unit),
            "parameters": list(rows.values()),
            "activation_energies": [row for path, row in rows.items() if path[-1] == "activation_energy"],
            "tests": model_tests(fitted, terms, found),
            "groups": [],
            "paths": fitted_paths(self.scenario, self.model, fitted, self.data, found),
        }

    def planning_values(self) -> Json:
        """The fit as `degradation` blocks: its estimates alone, as priors, and as ranges."""
        return planning_values(self.fitted, self.terms, self.point)

    def handed_over(self) -> Json:
        return {"planning_values": self.planning_values()}

    def warnings(self, block: Json, metrics: Json) -> list[str]:
        return list(fit_warnings(self.scenario, self.model, self.data, block, metrics))
