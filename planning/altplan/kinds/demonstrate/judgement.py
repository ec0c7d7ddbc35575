"""The figures of a verdict, from the evidence under the assumed values."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import stats

from altplan.belief import Prior, Ranges
from altplan.belief.cases import Cases
from altplan.kinds.demonstrate.assumed import Assumed, Assumptions, hours_in_time_unit
from altplan.kinds.demonstrate.departures import other_truths
from altplan.kinds.demonstrate.evidence import Evidence, needed_hazard
from altplan.kinds.demonstrate.request import Demonstrate
from altplan.lifedata import Observations
from altplan.numerics import Array
from altplan.reading.loads import write_loads
from altplan.responses.base import Model
from altplan.responses.lifetime.reading.data import distinct_rows, profiles_in, ramps_past_range
from altplan.responses.lifetime.reading.targets import target_of
from altplan.responses.lifetime.response import Lifetime
from altplan.responses.lifetime.sample import Records
from altplan.responses.observation import Continuous
from altplan.rounds import Json
from altplan.search.worst import worst_in

Measure = Callable[[Evidence], Array]

_ROUNDING = 1e-9
_MAX_LOTS = 50
_MOST_FURTHER = 1e6
"""More testing is not offered beyond so many times that done."""


class Judgement:
    """Under ranges every figure is the worst in them, and under priors it is that at their medians."""

    def __init__(self, request: Demonstrate, assumptions: Assumptions, seen: Observations) -> None:
        assert request.data
        self.request, self.assumptions, self.seen = request, assumptions, seen
        self.scenario, self.wanted = request.scenario, assumptions.requirement.confidence
        self.profiles, own = profiles_in(self.scenario, request.data, seen)
        self.rows = Records(own, seen.start, seen.end, seen.count.astype(float), 0 * own, seen.entry)
        self.records = self.rows.merged()
        self.notes = [*seen.notes, *ramps_past_range(self.scenario, request.data, seen)]
        self.is_one_shot = bool(self.scenario.test.one_shot) or request.data.layout == "one_shot"
        self.centre = self.evidence(assumptions.centre)
        self.failures = self.centre.failures
        self.needed = needed_hazard(self.failures, self.wanted)

    def verdict(self) -> Json:
        verdict = {
            "passed": self.passed,
            "shown": self._shown(),
            "confidence": self.binomial if self.is_by_count else self.chi_square,
            "method": "binomial" if self.is_by_count else "chi_square",
            "chi_square_confidence": self.chi_square,
            "binomial_confidence": self.binomial,
            "units": round(self.records.units.sum()),
            "failures": self.failures,
            "allowed_failures": self.request.allowed_failures,
            "hazard": self.hazard,
            "needed_hazard": self.needed,
            "lots": self._lots(),
            "more_testing": None if self.passed else self._more_testing(),
            "departures": self._departures(),
            **self._under_belief(),
        }
        return _present(verdict)

    def evidence(self, assumed: Assumed) -> Evidence:
        return Evidence(assumed, self.profiles, self.records)

    def by_case(self, measure: Measure, cases: Cases) -> Array:
        return cases.gather(lambda models: measure(self.evidence(self.assumptions.of(models))))

    def weakest(self, measure: Measure) -> Array:
        """The point of the belief at which a smooth measure, on a log scale, is least."""
        belief = self.assumptions.belief
        if not isinstance(belief, Ranges):
            return belief.centre.points[0]
        return worst_in(belief, lambda cases: -self.by_case(measure, cases)).point

    def least(self, measure: Measure) -> float:
        return self.at(self.weakest(measure), measure)

    def at(self, point: Array, measure: Measure) -> float:
        return float(self.by_case(measure, self.assumptions.belief.cases(point[None]))[0])

    @cached_property
    def worst_point(self) -> Array:
        return self.weakest(lambda each: _log(each.hazard()))

    @cached_property
    def hazard(self) -> float:
        return self.at(self.worst_point, Evidence.hazard)

    @cached_property
    def chi_square(self) -> float:
        return self.at(self.worst_point, Evidence.confidence)

    @cached_property
    def counted_point(self) -> Array:
        return self.weakest(lambda each: _log(each.counted_confidence()))

    @cached_property
    def binomial(self) -> float | None:
        return self.at(self.counted_point, Evidence.counted_confidence) if self.centre.is_countable else None

    def suffices(self, confidence: float | None) -> bool:
        return confidence is not None and confidence >= self.wanted - _ROUNDING

    @property
    def may_count(self) -> bool:
        """Whether the request laid down a count of failures as the rule, and the test kept to it."""
        allowed = self.request.allowed_failures
        is_agreed = bool(self.request.pass_probability) if allowed is None else self.failures <= allowed
        return is_agreed and self.centre.is_countable

    @property
    def is_by_count(self) -> bool:
        return self.may_count and self.suffices(self.binomial) and not self.suffices(self.chi_square)

    @property
    def passed(self) -> bool:
        return self.is_by_count or self.suffices(self.chi_square)

    def _log_margin(self, evidence: Evidence) -> Array:
        return evidence.counted_log_margin(self.wanted) if self.is_by_count else evidence.log_margin(self.needed)

    def _shown(self) -> Json:
        assumptions, time = self.assumptions, self.assumptions.requirement.time
        log_margin = self.least(self._log_margin)
        if log_margin == -math.inf:
            return {"life": 0.0, "mean": 0.0} | ({"reliability": 0.0} if time else {})
        life = assumptions.required_life * math.exp(log_margin)
        if not time:
            shown = {"life": life, "mean": life}
        else:
            log_failed = -self.least(lambda each: -_log(each.assumed.failed_in_use(time, self._log_margin(each))))
            log_mean = self.least(lambda each: _log(each.assumed.mean_in_use(self._log_margin(each))))
            shown = {"life": life, "reliability": -math.expm1(log_failed), "mean": float(np.exp(log_mean))}
        if not math.isfinite(shown["mean"]):
            del shown["mean"]
        elif hours := hours_in_time_unit(self.scenario):
            shown["fit"] = 1e9 / (shown["mean"] * hours)
        return shown

    def _under_belief(self) -> Json:
        belief = self.assumptions.belief
        if isinstance(belief, Ranges):
            return {
                "worst_case": self.assumptions.describe(self.counted_point if self.is_by_count else self.worst_point)
            }
        if isinstance(belief, Prior):
            cases, weights = belief.expected
            return {"average_confidence": float(weights @ self.by_case(self._confidence, cases))}
        return {}

    def _confidence(self, evidence: Evidence) -> Array:
        return evidence.counted_confidence() if self.is_by_count else evidence.confidence()

    def _departures(self) -> list[Json]:
        rows = []
        for name, change, value, truth in other_truths(self.assumptions):
            evidence = self.evidence(truth)
            confidence = float(evidence.confidence()[0])
            if self.may_count and not self.suffices(confidence):
                by_count = float(evidence.counted_confidence()[0])
                confidence = by_count if self.is_by_count or self.suffices(by_count) else confidence
            passed = self.suffices(confidence)
            row = {"value": name, "change": change, "true_value": value, "confidence": confidence, "passed": passed}
            rows.append(_present(row))
        return rows

    @property
    def model(self) -> Model:
        """At the middle values. The height of its line means nothing unless the life was stated."""
        terms, asked = self.assumptions.terms, self.assumptions.requirement.target
        target = target_of(self.scenario.model_copy(update={"target": asked}), terms)
        return Model(Lifetime(terms, Continuous()), target, self.assumptions.centre.models)

    def _lots(self) -> list[Json]:
        labels = list(dict.fromkeys(self.seen.group))
        places = {label: place for place, label in enumerate(labels)}
        keys, which = distinct_rows(np.column_stack([[places[each] for each in self.seen.group], self.rows.profile]))
        if len(keys) > _MAX_LOTS:
            labels, which = [None], self.rows.profile
            keys = np.column_stack([np.zeros(len(self.profiles)), np.arange(len(self.profiles))])
        if len(keys) > _MAX_LOTS:
            return []
        rows, lots = self.rows, []
        evidence = Evidence(self.assumptions.centre, self.profiles, rows)
        last_seen, hazards = np.where(evidence.failed, rows.end, rows.start), evidence.hazards()[0]
        log_factors = evidence.log_times_in_use(last_seen)[0] - _log(last_seen)
        for index, (label, profile) in enumerate(keys.astype(int).tolist()):
            own = np.flatnonzero(which == index)
            longest = own[last_seen[own].argmax()]
            lot = {
                "group": labels[label],
                "stress": write_loads(self.assumptions.terms, self.profiles[profile]),
                "units": round(rows.units[own].sum()),
                "failures": round(float(rows.units[own] @ evidence.failed[own])),
                "duration": float(last_seen[longest]),
                "unit_time": float(rows.units[own] @ (rows.start - rows.entered)[own]),
                "acceleration_factor": float(np.exp(log_factors[longest])),
                "share_of_evidence": float(hazards[own].sum() / (hazards.sum() or 1)),
            }
            lots.append(_present(lot))
        return lots

    def _more_testing(self) -> Json:
        survivors, time = round(self.records.units.sum()) - self.failures, None
        if survivors and self.profiles.steady and not self.is_one_shot:
            time = math.exp(-self.least(lambda each: -_log(each.further_time(self.needed))))
            time = _rounded_up(time) if time < _MOST_FURTHER * self.records.start.max() else None
        # With no failure yet, a longer test is no second chance: it is the test that should have been planned.
        second_chance = stats.poisson.pmf(self.failures, self.hazard) * math.exp(self.hazard - self.needed)
        more = {"survivors": survivors, "time_on_survivors": time, "new_units": self._new_units()}
        return _present(more | {"added_risk": float(second_chance) if self.failures else 0.0})

    def _new_units(self) -> Json | None:
        """They repeat the run of the unit that gathered the most hazard."""
        last_seen = self.centre.to_ends().records.start
        best = int(self.centre.log_times_in_use(last_seen)[0].argmax())

        def log_units(evidence: Evidence) -> Array:
            return _log(self.needed - evidence.hazard()) - _log(evidence.hazard_by(last_seen)[:, best])

        log_most = -self.least(lambda each: -log_units(each))
        if log_most > math.log(_MOST_FURTHER * self.records.units.sum()):
            return None
        stress = write_loads(self.assumptions.terms, self.profiles[self.records.profile[best]])
        return {"units": math.ceil(math.exp(log_most)), "duration": float(last_seen[best]), "stress": stress}


def _log(values: Array) -> Array:
    return np.log(np.maximum(values, 1e-300))


def _rounded_up(time: float) -> float:
    """To three digits."""
    step = 10.0 ** (math.floor(math.log10(time)) - 2)
    return float(f"{math.ceil(time / step) * step:.3g}")


def _present(block: Json) -> Json:
    return {key: value for key, value in block.items() if value is not None}
