"""A fit to times to failure, with other distributions ranked beside it."""

from functools import cached_property

from altplan import catalog
from altplan.engine.risks import (
    PLANNING_VALUES_REFUTED,
    risk,
    with_risks,
)
from altplan.errors import InputError
from altplan.figures import apart_from, counted
from altplan.kinds.fit.predictions import settings, use_line
from altplan.kinds.fit.ranking import CLEARLY_BETTER, FitStudy
from altplan.kinds.fit.request import Candidate
from altplan.numerics.journal import if_affordable, spend
from altplan.request import Scenario
from altplan.request.base import parse
from altplan.responses.lifetime.distributions import distribution_named
from altplan.responses.lifetime.reading.bayesian import BayesianFit
from altplan.responses.lifetime.reading.data import LifeData
from altplan.responses.lifetime.reading.estimation import WITHOUT_FAILURES, FittedScenario
from altplan.responses.lifetime.reading.values import check_spread
from altplan.responses.lifetime.residuals import residuals
from altplan.rounds import Json

_RANK_ALL_BELOW = 5000
"""With fewer distinct records, and no candidates named, every distribution is ranked."""
_REFUTED = 1e-3
"""The p-value under which the data refute the priors."""


class LifetimeFit(FitStudy):
    @cached_property
    def data(self) -> LifeData:
        return LifeData.of(self.scenario, self.request.data, self.prepared["observations"])

    @cached_property
    def candidates(self) -> list[Candidate]:
        """The scenario's own come first."""
        life, given = self.scenario.lifetime, self.request.candidates
        names = life.distributions
        is_chosen = given or len(names) > 1 or life.shape_known or self.request.use_priors
        if not is_chosen and len(self.data.records.start) < _RANK_ALL_BELOW:
            others = [name for name in catalog.DISTRIBUTIONS if distribution_named(name).competes or not life.modes]
            names = list(dict.fromkeys([*names, *others]))
        return [*(Candidate(distribution=name) for name in names), *given]

    def model(self, index: int) -> FittedScenario:
        candidate, request = self.candidates[index], self.request
        scenario, field = self.with_stresses_of(index)
        scenario["life"]["distribution"] = candidate.distribution or request.scenario.lifetime.distributions[0]
        choices = (candidate.shape_varies, request.shape_varies, bool(request.scenario.lifetime.shape_coefficients))
        varies = next(choice for choice in choices if choice is not None)
        if varies and (request.scenario.stated.known_stresses or not request.scenario.stresses):
            raise InputError(f"{field}.shape_varies", "needs stresses, none of whose acceleration is known")
        if varies and not self.data.profiles.steady:
            raise InputError(f"{field}.shape_varies", "needs constant stress: cumulative exposure takes one shape")
        if request.scenario.lifetime.modes and not distribution_named(scenario["life"]["distribution"]).competes:
            raise InputError(f"{field}.distribution", "competing modes are Weibull or exponential")
        return (BayesianFit if request.use_priors else FittedScenario)(
            parse(Scenario, scenario, field), self.data, varies
        )

    def check(self) -> None:
        life = self.scenario.lifetime
        if life.shape_known:
            check_spread(life, "scenario.life", required=True)
        if not (self.data.failures or self.request.use_priors):  # said first: more levels would not help
            raise InputError("data", f"cannot be fitted: there are no failures; {WITHOUT_FAILURES}")
        models = [self.model(index) for index in range(len(self.candidates))]
        if self.scenario.requirement:
            self.scenario.requirement.least_life(self.scenario.time_unit)
        if self.request.predict:
            settings(models[0], self.request.predict)
        if_affordable(lambda: self.require_a_fit(models[: len(life.distributions)]))

    def require_a_fit(self, models: list[FittedScenario]) -> None:
        refusals = []
        for model in models:
            spend(5e-6 * len(self.data.records.start))
            if isinstance(model, BayesianFit):
                model.check()
                return
            try:
                model.metrics(profiled=False)
                return
            except InputError as error:
                refusals.append(error)
        raise refusals[0]

    def ranking_tasks(self, _: Json) -> list[Json]:
        own, count = len(self.scenario.lifetime.distributions), len(self.candidates)
        if count == 1:
            return []
        if len(self.data.records.start) >= 1000:
            return [{"indexes": [index]} for index in range(count)]
        return [{"indexes": list(part)} for part in (range(own), range(own, count)) if part]

    def form_of(self, model: FittedScenario) -> Json:
        varies = model.shape_varies and bool(model.distribution.spread_keys)
        return {"distribution": model.scenario.lifetime.distributions[0], "shape_varies": varies}

    def subject(self, model: FittedScenario, block: Json) -> str:
        failures, units = counted(block["failures"], "failure"), counted(block["units"], "unit")
        return f"The {model.distribution.label} fit to {failures} among {units}"

    def completed(self, result: Json, model: FittedScenario) -> Json:
        result = result | {
            "use_line": use_line(model),
            "residuals": residuals(model.fitted.lives, model.terms, self.data.profiles, self.data.records),
        }
        return self._with_posterior(result, model) if isinstance(model, BayesianFit) else result

    def rivals(self, result: Json) -> list[str]:
        best = result["ranking"][0]
        if (gap := result["fit"]["aic"] - best["aic"]) <= CLEARLY_BETTER:
            return []
        by = apart_from(gap, CLEARLY_BETTER)
        return [f"Another model ({best['distribution']}) fits better, by {by} in AIC. See the ranking."]

    def _with_posterior(self, result: Json, model: BayesianFit) -> Json:
        result = result | {"posterior": model.posterior()}
        if names := self.request.values_without_priors():
            result["warnings"].append(
                f"No use was made of {', '.join(names)}: a number or a range is a guess, and a value with no prior is "
                "flat. Give it a prior, or mark it as known."
            )
        if model.p_value >= _REFUTED:
            return result
        message = (
            "The data refute the priors (p under 0.001), and the posterior is a compromise that neither supports. "
            "Check their units and signs, or fit without use_priors."
        )
        return with_risks(result, [risk(PLANNING_VALUES_REFUTED, message)])
