"""A fit to measurements of degradation, with other scales and powers of time ranked beside it."""

from functools import cached_property

from altplan.engine.problems import read_requirement
from altplan.errors import InputError
from altplan.figures import apart_from, counted
from altplan.kinds.fit.predictions import settings
from altplan.kinds.fit.ranking import CLEARLY_BETTER, FitStudy
from altplan.kinds.fit.request import Candidate
from altplan.numerics.journal import if_affordable, spend
from altplan.request import Scenario
from altplan.request.base import parse
from altplan.request.degradation import Degradation
from altplan.responses.degradation.reading.data import PathData
from altplan.responses.degradation.reading.estimation import FittedDegradation
from altplan.responses.degradation.scales import SCALES
from altplan.rounds import Json
from altplan.wording import estimate_text, path_form_text, target_label

_POWERS = (0.5, 0.75, 1.0, 1.5, 2.0)
_RANK_ALL_BELOW = 20_000
"""With fewer readings, and no candidates named, every scale is ranked with each of the powers."""
_AS_GOOD = 2.0
"""In AIC."""


class MeasurementFit(FitStudy):
    @property
    def block(self) -> Degradation:
        assert self.scenario.degradation
        return self.scenario.degradation

    @cached_property
    def data(self) -> PathData:
        return PathData.of(self.scenario, self.request.data, self.prepared["observations"])

    @cached_property
    def candidates(self) -> list[Candidate]:
        """The scenario's own comes first."""
        block, others = self.block, self.request.candidates
        if not others and len(self.data) < _RANK_ALL_BELOW:
            scales = [name for name in SCALES if self._has_values_on(name)]
            pairs = [(scale, power) for scale in scales for power in dict.fromkeys([block.time_power, *_POWERS])]
            others = [
                Candidate.model_validate({"scale": scale, "time_power": power})
                for scale, power in pairs
                if (scale, power) != (block.scale, block.time_power)
            ]
        return [Candidate(), *others]

    def _has_values_on(self, scale: str) -> bool:
        return scale in ("linear", self.block.scale) or min(self.data.value.min(), self.block.threshold) > 0

    def model(self, index: int) -> FittedDegradation:
        candidate, (scenario, field) = self.candidates[index], self.with_stresses_of(index)
        scenario["degradation"] |= {key: getattr(candidate, key) for key in candidate.given("scale", "time_power")}
        if not self._has_values_on(candidate.scale or self.block.scale):
            raise InputError(f"{field}.scale", "needs the threshold and every reading to be above 0")
        return FittedDegradation(parse(Scenario, scenario, field), self.data)

    def check(self) -> None:
        model, *_ = [self.model(index) for index in range(len(self.candidates))]
        if self.request.predict:
            settings(model, self.request.predict)
        if_affordable(lambda: self.require_a_fit([model]))

    def require_a_fit(self, models: list[FittedDegradation]) -> None:
        [model] = models
        spend(5e-6 * len(self.data))
        model.metrics(profiled=False)
        model.planning_values()
        if (requirement := read_requirement(self.scenario, model.terms)) and (
            reason := model.why_no_value(requirement.target)
        ):
            raise InputError("scenario.requirement", f"by the fit, {reason}")

    def ranking_tasks(self, _: Json) -> list[Json]:
        indexes = list(range(len(self.candidates)))
        if len(indexes) == 1:
            return []
        return [{"indexes": [index]} for index in indexes] if len(self.data) >= 1000 else [{"indexes": indexes}]

    def form_of(self, model: FittedDegradation) -> Json:
        block = model.block
        return {"distribution": "normal", "shape_varies": False, "scale": block.scale, "time_power": block.time_power}

    def subject(self, model: FittedDegradation, block: Json) -> str:
        return (
            f"The fit to {counted(len(self.data), 'reading')} of {counted(block['units'], 'unit')} "
            f"({path_form_text(model.block.scale, model.block.time_power)})"
        )

    def rivals(self, result: Json) -> list[str]:
        """Paths that the data cannot tell apart may still part widely by the time that they reach the threshold."""
        scenario, metrics, aic = self.scenario, result["metrics"], result["fit"]["aic"]
        others = [row for row in result["ranking"] if "aic" in row and not row["chosen"]]

        def named(row: Json) -> str:
            changed = [f"{name} {law}" for name, law in row["relationships"].items() if law != laws[name]]
            changed += [f"{name} quadratic" for name, degree in row["degrees"].items() if degree > 1]
            return f"Another model ({', '.join([path_form_text(row['scale'], row['time_power']), *changed])})"

        def answer(row: Json) -> str:
            return f"puts the {target_label(scenario)} at {estimate_text(scenario, row['metrics']['estimate'])}"

        laws = {stress.name: stress.relationship for stress in scenario.stresses}
        if others and (gap := aic - others[0]["aic"]) > CLEARLY_BETTER:
            by = apart_from(gap, CLEARLY_BETTER)
            return [f"{named(others[0])} fits better, by {by} in AIC, and {answer(others[0])}. See the ranking."]
        low, high = metrics["interval"]
        apart = [row for row in others if row["aic"] < aic + _AS_GOOD and not low <= row["metrics"]["estimate"] <= high]
        if not apart:
            return []
        lowest = min(apart, key=lambda row: row["metrics"]["estimate"])
        return [
            f"{named(lowest)} fits about as well and {answer(lowest)}, outside the interval. The data do not settle "
            "the shape of the path: choose it from the physics, or measure for longer."
        ]
