"""`fit`: the model that life data support, the target with its intervals, and a ranking of other models."""

from functools import cached_property

from altplan import catalog
from altplan.engine.curves import life_curves, phase_shares
from altplan.engine.risks import (
    LIFE_RISES_WITH_STRESS,
    PLANNING_VALUES_REFUTED,
    risk,
    stresses_that_lengthen_life,
    with_risks,
)
from altplan.engine.stages import OneRound, Stage
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import apart_from, counted
from altplan.kinds.fit.predictions import extrapolations, predictions, settings, use_line
from altplan.kinds.fit.request import Candidate, Fit
from altplan.kinds.fit.verdict import with_verdict
from altplan.request import Scenario
from altplan.request.base import parse
from altplan.responses.lifetime.distributions import distribution_named
from altplan.responses.lifetime.reading.bayesian import BayesianFit
from altplan.responses.lifetime.reading.data import LifeData
from altplan.responses.lifetime.reading.estimation import WITHOUT_FAILURES, FittedScenario
from altplan.responses.lifetime.reading.values import check_spread
from altplan.responses.lifetime.residuals import residuals
from altplan.rounds import Json
from altplan.wording import confidence_text, estimate_text, target_label

_RANK_ALL_BELOW = 5000
"""With fewer distinct records, and no candidates named, every distribution is ranked."""
_REFUTED = 1e-3
"""The p-value under which the data refute the priors."""


class FitStudy(Study):
    request: Fit

    def stages(self) -> list[Stage]:
        return [
            OneRound("Fitting the candidates", self.rank, self._ranking_tasks, self._choose),
            OneRound("Finding the intervals", self.estimate, lambda found: [{"index": found.get("chosen", 0)}]),
        ]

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
        field = f"candidates[{index - len(self.candidates) + len(request.candidates)}]"
        scenario = request.scenario.to_dict()
        for key, changes in (("relationship", candidate.relationships), ("degree", candidate.degrees)):
            for name, value in changes.items():
                request.scenario.require_stress(f"{field}.{key}s", name)
                stress = scenario["stresses"][request.scenario.stress_names.index(name)]
                if key == "relationship" and (value == "category") != (stress[key] == "category"):
                    raise InputError(
                        f"{field}.{key}s.{name}", "cannot change between words and numbers; fit each apart"
                    )
                if name in request.scenario.stated.known_stresses and value != stress.get(key, 1):
                    raise InputError(f"{field}.{key}s.{name}", "cannot change while its acceleration is known")
                stress[key] = value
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

    def model_risks(self) -> list[Json]:
        return []  # those of a fit are of the fitted model

    def check(self) -> None:
        life, refusals = self.scenario.lifetime, []
        if life.shape_known:
            check_spread(life, "scenario.life", required=True)
        if not (self.data.failures or self.request.use_priors):  # said first: more levels would not help
            raise InputError("data", f"cannot be fitted: there are no failures; {WITHOUT_FAILURES}")
        models = [self.model(index) for index in range(len(self.candidates))]
        if self.scenario.requirement:
            self.scenario.requirement.least_life(self.scenario.time_unit)
        if self.request.predict:
            settings(models[0], self.request.predict)
        if isinstance(models[0], BayesianFit):
            models[0].check()
            return
        for model in models[: len(life.distributions)]:
            try:
                model.metrics(profiled=False)
                return
            except InputError as error:
                refusals.append(error)
        raise refusals[0]

    def _ranking_tasks(self, _: Json) -> list[Json]:
        own, count = len(self.scenario.lifetime.distributions), len(self.candidates)
        if count == 1:
            return []
        if len(self.data.records.start) >= 1000:
            return [{"indexes": [index]} for index in range(count)]
        return [{"indexes": list(part)} for part in (range(own), range(own, count)) if part]

    def rank(self, indexes: list[int]) -> Json:
        return {"rows": [self._row(self.model(index)) | {"index": index} for index in indexes]}

    def _row(self, model: FittedScenario) -> Json:
        row = {
            "distribution": model.scenario.lifetime.distributions[0],
            "relationships": {stress.name: stress.relationship for stress in model.scenario.stresses},
            "degrees": {stress.name: stress.degree for stress in model.scenario.stresses},
            "shape_varies": model.shape_varies and bool(model.distribution.spread_keys),
        }
        try:
            metrics, fitted = model.metrics(profiled=False), model.fitted
        except InputError as error:
            return row | {"reason": error.problems[0][1]}
        return row | {
            "parameters": fitted.lives.size,
            "log_likelihood": fitted.log_likelihood,
            "aic": fitted.aic,
            "metrics": metrics,
        }

    def _choose(self, found: Json, outputs: list[Json]) -> None:
        rows = sorted(
            (row for output in outputs for row in output["rows"]), key=lambda row: row.get("aic", float("inf"))
        )
        own = len(self.scenario.lifetime.distributions)
        chosen = next((row["index"] for row in rows if row["index"] < own), 0)
        ranking = [
            {key: value for key, value in row.items() if key != "index"} | {"chosen": row["index"] == chosen}
            for row in rows
        ]
        found.update(chosen=chosen, ranking=ranking)

    def estimate(self, index: int) -> Json:
        model, scenario = self.model(index), self.scenario
        block, metrics = model.describe(), model.metrics()
        result: Json = {
            "summary": self._summary(model, block, metrics),
            "fit": block,
            "metrics": metrics,
            **model.handed_over(),
            "warnings": model.warnings(block, metrics),
            "life_curves": life_curves(model.model),
            **phase_shares(scenario, model.model),
            "ranking": [self._row(model) | {"chosen": True}],
            "use_line": use_line(model),
            "residuals": residuals(model.fitted.lives, model.terms, self.data.profiles, self.data.records),
        }
        if asked := self.request.predict:
            result["predictions"] = predictions(model, asked)
            result["warnings"] += extrapolations(model, asked)
        if isinstance(model, BayesianFit):
            result = self._with_posterior(result, model)
        result = with_verdict(result, model)
        if names := stresses_that_lengthen_life(scenario, model.model):
            message = (
                f"By the fit, life lengthens as {' or '.join(names)} moves from use into its test range, so the "
                "estimate at use is not to be trusted. Check the use levels and the stress columns."
            )
            result = with_risks(result, [risk(LIFE_RISES_WITH_STRESS, message)])
        return {"result": result}

    def _summary(self, model: FittedScenario, block: Json, metrics: Json) -> str:
        scenario = self.scenario
        if self.request.use_priors:
            bounds = f"{confidence_text(scenario, metrics['interval'], 'probability')} (posterior)"
        elif not model.target.is_open(metrics["likelihood_ratio_interval"]):
            bounds = f"{confidence_text(scenario, metrics['likelihood_ratio_interval'])} (likelihood ratio)"
        else:
            bounds = f"{confidence_text(scenario, metrics['interval'])} (Wald)"
        return (
            f"The {model.distribution.label} fit to {counted(block['failures'], 'failure')} among "
            f"{counted(block['units'], 'unit')} puts the "
            f"{target_label(scenario)} at {estimate_text(scenario, metrics['estimate'])}, {bounds}."
        )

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

    def conclude(self, found: Json) -> Json:
        result = found["result"]
        result["ranking"] = found.get("ranking", result["ranking"])
        best = result["ranking"][0]
        for row in result["ranking"]:
            row.update({"aic_difference": row["aic"] - best["aic"]} if "aic" in row else {})
        if (gap := result["fit"]["aic"] - best["aic"]) > 4:
            result["warnings"].append(
                f"Another model ({best['distribution']}) fits better, by {apart_from(gap, 4)} in AIC. See the ranking."
            )
        return result


STUDY = FitStudy
