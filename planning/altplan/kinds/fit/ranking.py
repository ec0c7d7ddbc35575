"""What fits to either response share: candidates are ranked, then the chosen one is described."""

from abc import abstractmethod
from functools import cached_property
from typing import Any

from altplan.engine.curves import life_curves, phase_shares
from altplan.engine.risks import (
    LIFE_RISES_WITH_STRESS,
    risk,
    stresses_that_lengthen_life,
    with_risks,
)
from altplan.engine.stages import OneRound, Stage
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.kinds.fit.predictions import Fitted, extrapolations, predictions, unanswered
from altplan.kinds.fit.request import Candidate, Fit
from altplan.kinds.fit.verdict import with_verdict
from altplan.rounds import Json
from altplan.wording import confidence_text, estimate_text, target_label

CLEARLY_BETTER = 4
"""In AIC."""


class FitStudy(Study):
    request: Fit

    def stages(self) -> list[Stage]:
        return [
            OneRound("Fitting the candidates", self.rank, self.ranking_tasks, self._choose),
            OneRound("Finding the intervals", self.estimate, lambda found: [{"index": found.get("chosen", 0)}]),
        ]

    @cached_property
    @abstractmethod
    def candidates(self) -> list[Candidate]:
        """The scenario's own come first, and the request's last."""

    @abstractmethod
    def model(self, index: int) -> Fitted:
        """Of a candidate."""

    @abstractmethod
    def ranking_tasks(self, _: Json) -> list[Json]:
        """Each with the `indexes` of some candidates. None if there is only one."""

    @abstractmethod
    def form_of(self, model: Any) -> Json:
        """The keys of a row of the ranking that name the model, but for its stresses."""

    @abstractmethod
    def subject(self, model: Any, block: Json) -> str:
        """How the summary begins."""

    @abstractmethod
    def rivals(self, result: Json) -> list[str]:
        """Warnings from the ranking."""

    @abstractmethod
    def require_a_fit(self, models: list[Any]) -> None:
        """Refuse data from which none of these models answers the question."""

    def completed(self, result: Json, model: Any) -> Json:
        """With the keys that only this response has."""
        return result

    def with_stresses_of(self, index: int) -> tuple[Json, str]:
        """The scenario with a candidate's relationships, and the field of that candidate."""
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
        return scenario, field

    def model_risks(self) -> list[Json]:
        return []  # those of a fit are of the fitted model

    def rank(self, indexes: list[int]) -> Json:
        return {"rows": [self._row(self.model(index)) | {"index": index} for index in indexes]}

    def _row(self, model: Fitted) -> Json:
        row = self.form_of(model) | {
            "relationships": {stress.name: stress.relationship for stress in model.scenario.stresses},
            "degrees": {stress.name: stress.degree for stress in model.scenario.stresses},
        }
        try:
            metrics, fitted = model.metrics(profiled=False), model.fitted
        except InputError as error:
            return row | {"reason": error.problems[0][1]}
        return row | {
            "parameters": model.model.values.size,
            "log_likelihood": fitted.log_likelihood,
            "aic": fitted.aic,
            "metrics": metrics,
        }

    def _choose(self, found: Json, outputs: list[Json]) -> None:
        rows = sorted(
            (row for output in outputs for row in output["rows"]), key=lambda row: row.get("aic", float("inf"))
        )
        own = len(self.scenario.stated.distributions)
        chosen = next((row["index"] for row in rows if row["index"] < own), 0)
        ranking = [
            {key: value for key, value in row.items() if key != "index"} | {"chosen": row["index"] == chosen}
            for row in rows
        ]
        found.update(chosen=chosen, ranking=ranking)

    def estimate(self, index: int) -> Json:
        model, scenario = self.model(index), self.scenario
        self.require_a_fit([model])  # the check leaves large data sets to the job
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
        }
        if asked := self.request.predict:
            result["predictions"] = predictions(model, asked)
            result["warnings"] += extrapolations(model, asked) + unanswered(model, asked)
        result = with_verdict(self.completed(result, model), model)
        if names := stresses_that_lengthen_life(scenario, model.model):
            message = (
                f"By the fit, life lengthens as {' or '.join(names)} moves from use into its test range, so the "
                "estimate at use is not to be trusted. Check the use levels and the stress columns."
            )
            result = with_risks(result, [risk(LIFE_RISES_WITH_STRESS, message)])
        return {"result": result}

    def _summary(self, model: Fitted, block: Json, metrics: Json) -> str:
        scenario = self.scenario
        if self.request.use_priors:
            bounds = f"{confidence_text(scenario, metrics['interval'], 'probability')} (posterior)"
        elif not model.target.is_open(metrics["likelihood_ratio_interval"]):
            bounds = f"{confidence_text(scenario, metrics['likelihood_ratio_interval'])} (likelihood ratio)"
        else:
            bounds = f"{confidence_text(scenario, metrics['interval'])} (Wald)"
        estimate = estimate_text(scenario, metrics["estimate"])
        return f"{self.subject(model, block)} puts the {target_label(scenario)} at {estimate}, {bounds}."

    def conclude(self, found: Json) -> Json:
        result = found["result"]
        result["ranking"] = found.get("ranking", result["ranking"])
        best = result["ranking"][0]
        for row in result["ranking"]:
            row.update({"aic_difference": row["aic"] - best["aic"]} if "aic" in row else {})
        result["warnings"] += self.rivals(result)
        return result
