"""A scenario's model fitted to life data, and the parts of a result that describe the fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from altplan.errors import InputError
from altplan.figures import counted, figure
from altplan.numerics import Array
from altplan.reading.acceleration import known_warnings, terms_of
from altplan.reading.loads import write_loads
from altplan.reading.stresses import axes_of
from altplan.request import Life, Scenario
from altplan.responses.base import Estimates, Fits, Model
from altplan.responses.lifetime.diagnostics import failed_by_time, model_tests, survivors
from altplan.responses.lifetime.distributions import Distribution, distribution_named
from altplan.responses.lifetime.existence import what_is_missing
from altplan.responses.lifetime.fitting import Fitted, fit
from altplan.responses.lifetime.likelihood import failures_span
from altplan.responses.lifetime.models import LifeModelBatch
from altplan.responses.lifetime.reading.data import LifeData
from altplan.responses.lifetime.reading.handover import Handover
from altplan.responses.lifetime.reading.targets import target_of
from altplan.responses.lifetime.reading.values import belief_of, life_block
from altplan.responses.lifetime.refitting import log_likelihoods
from altplan.responses.lifetime.response import Lifetime
from altplan.responses.lifetime.sample import RIGHT, Sample
from altplan.responses.observation import Continuous
from altplan.responses.requirement import Requirement
from altplan.responses.targets import Target
from altplan.rounds import Json
from altplan.stress.profiles import Design
from altplan.stress.terms import Terms

_MAX_GROUPS_SHOWN = 24
WITHOUT_FAILURES = (
    "to find the life that they show, use the kind demonstrate, with a requirement and an assumed shape and "
    "acceleration; to fit, run longer, or at a harsher stress"
)


@dataclass(frozen=True)
class FittedScenario:
    """`scenario` names one distribution. Its planning values play no part, except for those that are known."""

    scenario: Scenario
    data: LifeData
    shape_varies: bool
    given_terms: Terms | None = None

    _needs_levels = True
    """Whether the data's own levels must tell all the coefficients apart."""
    bound_method = "likelihood"
    """How `lower_bound` is made."""

    @cached_property
    def terms(self) -> Terms:
        levels, stresses = self.data.levels_met(), self.scenario.stresses
        life = self.scenario.lifetime
        for stress, own in zip(stresses, levels.T, strict=True):
            is_known = stress.name in life.known_stresses
            if not is_known and (absent := [word for code, word in enumerate(stress.words) if code not in own]):
                raise InputError("data", f"has no unit whose {stress.name} is {absent[0]!r}; check its levels and use")
            if self._needs_levels and np.ptp(own) <= 1e-9 * abs(own[0]) and not is_known:
                message = "at one level only; its effect needs at least two levels, or an acceleration that is known"
                raise InputError("data", f"has {stress.name} {message}")
            if fault := stress.fault(float(own.min())) or stress.fault(float(own.max())):
                raise InputError("data", f"{stress.name} {fault}")
        spans = list(zip(levels.min(axis=0).tolist(), levels.max(axis=0).tolist(), strict=True))
        axes = axes_of(self.scenario, spans)
        terms = self.given_terms or terms_of(axes, life.interactions, life.acceleration, "scenario.life")
        if self._needs_levels and not terms.spans(levels):
            raise InputError(
                "data", f"its stress levels cannot tell apart: {', '.join(terms.names)}; test at another level"
            )
        return terms

    @property
    def distribution(self) -> Distribution:
        return distribution_named(self.scenario.lifetime.distributions[0])

    @property
    def target(self) -> Target:
        return target_of(self.scenario, self.terms)

    @cached_property
    def fitted(self) -> Fitted:
        """InputError if the data have no maximum."""
        life, data, known = self.scenario.lifetime, self.data, self._known_spread()
        estimated = (
            0 if known is not None or not self.distribution.spread_keys else len(self.terms) if self.shape_varies else 1
        )
        if data.failures == 0:
            raise InputError("data", f"cannot be fitted: there are no failures; {WITHOUT_FAILURES}")
        missing = what_is_missing(self.terms, data.profiles, data.records, life.mode_names, estimated)
        sample = Sample.of(self.terms, data.profiles, data.records)
        if missing is None and (found := fit(sample, self.distribution, len(life.modes or [0]), estimated, known)):
            return found
        vague = (
            "the likelihood has no maximum, since the failures are too few, or too alike in time or stress level, "
            "to fix the shape and the coefficients; get more failures, set shape_known, or fit a simpler model"
        )
        raise InputError("data", f"cannot be fitted: {missing or vague}")

    @property
    def model(self) -> Model:
        """At the estimates."""
        return Model(Lifetime(self.terms, Continuous()), self.target, self.fitted.lives)

    def _known_spread(self) -> Array | None:
        life = self.scenario.lifetime
        if not (life.shape_known and self.distribution.spread_keys):
            return None
        spread = {key: value for key, value in life.to_dict().items() if key.startswith(("sigma", "shape"))}
        plain = Life.model_validate(
            {"distribution": life.distributions[0], "coefficients": [0] * len(self.terms), **spread}
        )
        if plain.belief != "point":
            raise InputError("scenario.life.shape_known", "needs the spread as a plain number")
        return belief_of(plain, self.terms, None).centre.first.spread

    def metrics(self, *, profiled: bool = True) -> Json:
        target, fitted = self.target, self.fitted
        working, gradient = target.working(fitted.lives)
        error = np.sqrt(gradient[0] @ fitted.covariance @ gradient[0])
        if not np.isfinite(working[0] + error):
            raise InputError("scenario.target", "the fitted life has no finite mean at its sigma; ask for a quantile")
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
            metrics["likelihood_ratio_interval"] = _mapped(
                target.natural, fitted.likelihood_ratio_interval(target.working, target.z)
            )
        return metrics

    def bounded(self, target: Target) -> Array:
        """The lower bound, the estimate and the upper bound of any target, on its working scale."""
        [working], [gradient] = target.working(self.fitted.lives)
        return working + target.z * np.sqrt(gradient @ self.fitted.covariance @ gradient) * np.array([-1, 0, 1])

    def lower_bound(self, requirement: Requirement) -> float | None:
        """Of the log of the life that is required; None if the data leave it open."""
        lives, sample = self.fitted.lives, self.fitted.sample
        estimates = Estimates(lives.parameters, self.fitted.covariance[None], np.ones(1, dtype=bool))
        likelihood = partial(log_likelihoods, lives, sample, np.array([0, len(sample.kind)]))
        return requirement.lower_bound(self.model.response, Fits(lives, estimates, likelihood))

    def describe(self) -> Json:
        """The `fit` of a result."""
        fitted, life, width = self.fitted, self.scenario.lifetime, len(self.terms)
        lives, jacobian = fitted.lives, fitted.lives.user_jacobian(self.terms)
        block: Json = life_block(lives, self.terms, life) | {"terms": self.terms.names}
        owners = [f"{mode}: " for mode in life.mode_names] or [""]
        if lives.estimated > 1:
            owners.append("shape: ")
        names = [owner + term for owner in owners for term in self.terms.names]
        rows = [self._row(name, jacobian[index], np.asarray) for index, name in enumerate(names)]
        errors = [row["standard_error"] for row in rows]
        for index, holder in enumerate(block.get("modes", [block])):
            holder["coefficient_standard_errors"] = errors[index * width : (index + 1) * width]
        if lives.estimated > 1:
            block["shape_coefficient_standard_errors"] = errors[-width:]
        for key, sign in lives.distribution.spread_keys.items() if "shape_coefficients" not in block else ():
            block[key] = float(np.exp(sign * lives.spread[0, 0]))
            if lives.estimated:
                rows.append(self._row(key, sign * jacobian[-1], np.exp))
                rows[-1]["standard_error"] *= block[key]
                block[f"{key}_standard_error"] = rows[-1]["standard_error"]
        by_name = {row["name"]: row for row in rows}
        heated = [s.name for s in self.scenario.stresses if s.law.is_thermal and self._acts_alone(s.name)]
        energies = [
            by_name[name] for name in names if name.split(": ")[-1] in heated and not name.startswith("shape: ")
        ]
        return block | {
            "log_likelihood": fitted.log_likelihood,
            "aic": fitted.aic,
            "units": round(self.data.records.units.sum()),
            "failures": round(self.data.failures),
            "parameters": rows,
            "activation_energies": energies,
            "tests": self._tests(),
            "groups": self._groups(),
        }

    def _tests(self) -> Json:
        return model_tests(self.fitted, self.terms, self.data.profiles, self.data.records)

    def _acts_alone(self, name: str) -> bool:
        """Whether the stress has one term, so that its coefficient is an activation energy."""
        return self.terms.column_of(self.terms.stress_names.index(name)) is not None

    def _row(self, name: str, weights: Array, shown: Callable[[Array], Array]) -> Json:
        fitted, z = self.fitted, self.target.two_sided_z
        value, error = fitted.lives.parameters[0] @ weights, float(np.sqrt(weights @ fitted.covariance @ weights))

        def quantity(lives: LifeModelBatch) -> tuple[Array, Array]:
            return lives.parameters @ weights, weights[None]

        return {
            "name": name,
            "estimate": float(shown(value)),
            "standard_error": error,
            "interval": _mapped(shown, [value - z * error, value + z * error]),
            "likelihood_ratio_interval": _mapped(shown, fitted.likelihood_ratio_interval(quantity, z)),
        }

    def _groups(self) -> list[Json]:
        """The largest groups: their counts, acceleration factors, and what a probability plot shows of them."""
        data, lives, groups = self.data, self.fitted.lives, []
        sizes = data.sizes
        for index in np.sort(np.argsort(-sizes, kind="stable")[:_MAX_GROUPS_SHOWN]):
            own, row = data.records.take(np.flatnonzero(data.records.profile == index)), data.profiles[index]
            seen = data.last_seen[data.records.profile == index]
            times = np.geomspace(max(seen.min(), 1e-6 * seen.max()) / 2, 1.5 * seen.max(), 40)
            copies = data.profiles[np.full(len(times), index)]
            curve = self.model.response.failed(lives, Design(**vars(copies) | {"stop": times}))[0]
            before = 0.0
            if (first := own.entered.min()) > 0:
                before = self.model.response.failed(lives, replace(copies, stop=np.full(len(times), first)))[0, 0]
            points = failed_by_time(own, before)
            group = {
                "stress": write_loads(self.terms, replace(row, stop=seen.max())),
                "units": round(sizes[index]),
                "failures": round(own.units[own.kinds != RIGHT].sum()),
                "observed": {"times": points[0].tolist(), "failed": points[1].tolist()},
                "survivors": survivors(own),
                "fitted": {"times": times.tolist(), "failed": curve.tolist()},
            }
            if not any(isinstance(load, dict) for load in group["stress"].values()):
                group |= self._acceleration(row.points)
            groups.append(group)
        return groups

    def _acceleration(self, levels: Array) -> Json:
        """The scale at use over the scale at these levels."""
        lives = self.fitted.lives
        at_use, here = target_of(self.scenario, self.terms).life_at_use(lives), lives.at(self.terms, levels[None])
        value = at_use.location[0] - here.location[0, 0]
        gradient = at_use.location_gradient[0] - here.location_gradient[0, 0]
        error = self.target.two_sided_z * np.sqrt(gradient @ self.fitted.covariance @ gradient)
        low, factor, high = np.exp(np.clip(value + error * np.array([-1, 0, 1]), -300, 300)).tolist()
        return {"acceleration_factor": factor, "acceleration_interval": [low, high]}

    def planning_values(self) -> Json:
        """The fit as `life` blocks: its estimates alone, as a normal prior, and as ranges."""
        point, jacobian = (
            life_block(self.fitted.lives, self.terms, self.scenario.lifetime),
            self.fitted.lives.user_jacobian(self.terms),
        )
        covariance = jacobian @ self.fitted.covariance @ jacobian.T
        covariance = ((covariance + covariance.T) / 2).tolist()
        return {"point": point} | {
            form: point | {"uncertainty": {"form": form, "covariance": covariance}} for form in ("prior", "ranges")
        }

    def handed_over(self) -> Json:
        """A result's `planning_values`, and its `engineering_values` if the model can be stated so."""
        values, handover = self.planning_values(), Handover(self.scenario, self.model, self.fitted.covariance)
        stated = {"engineering_values": handover.blocks(values)} if handover.is_possible else {}
        return {"planning_values": values, **stated}

    def warnings(self, block: Json, metrics: Json) -> list[str]:
        found, fitted = [*self.data.notes, *known_warnings(self.terms)], self.fitted
        if self.data.failures < max(20, 5 * fitted.lives.size):
            found.append(
                f"With {counted(block['failures'], 'failure')}, trust likelihood-ratio intervals over Wald intervals."
            )
        if (
            self.data.profiles.steady
            and not failures_span(fitted.sample, np.array([0, len(fitted.sample.kind)]), fitted.lives.modes)[0]
        ):
            found.append(
                "The failures are at too few levels to show the relationship. It rests on the survivors alone."
            )
        return found + self._doubts(block, metrics)

    def _doubts(self, block: Json, metrics: Json) -> list[str]:
        found = []
        is_open = self.target.is_open(metrics.get("likelihood_ratio_interval") or metrics["interval"])
        if metrics.get("bounds_ratio", np.inf) > 100 or is_open:
            found.append(
                "The data say little about the target: its interval spans more than a factor of 100, or is open."
            )
        doubts = {"lack_of_fit": "the life-stress relationship", "common_shape": "one shape at every level"}
        for name, doubt in doubts.items():
            if (chance := block["tests"][name].get("p_value", 1)) < 0.05:
                found.append(f"The data speak against {doubt} (p = {figure(chance, 2)}).")
        return found


def _mapped(function: Callable[[Array], Array], ends: list[float | None]) -> list[float | None]:
    values = [None if end is None else float(function(np.array(end))) for end in ends]
    return [value if value is not None and np.isfinite(value) else None for value in values]


def with_distribution(scenario: Scenario, name: str) -> Scenario:
    return scenario.model_copy(update={"life": scenario.lifetime.model_copy(update={"distribution": name})})
