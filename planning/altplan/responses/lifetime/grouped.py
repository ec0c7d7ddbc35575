"""Simulators that keep a test as counts and times by group, and so need no records. They fit what `likelihood` does."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy.special import exprel

from altplan.numerics import Array
from altplan.responses.base import Estimates, Model, Response, Sampler
from altplan.responses.lifetime.changing_fits import Courses, Moments, fit_changing, place_ages
from altplan.responses.lifetime.climb import Climb
from altplan.responses.lifetime.group_terms import GroupTerms
from altplan.responses.lifetime.histories import Histories, Schedule, draw_histories
from altplan.responses.lifetime.models import ConditionalLife, LifeModelBatch
from altplan.responses.lifetime.samplers import RecordSampler
from altplan.responses.lifetime.steady_fits import Groups, fit_steady
from altplan.stress.profiles import NEVER, Design

_RAMP_KNOTS = np.concatenate([[0], np.geomspace(1e-10, 5e-3, 22), np.linspace(0, 1, 75)[6:] ** 2])
"""As shares of a ramp. They crowd towards its start, where a power law that starts from zero bends without limit."""


class GroupedSampler(Sampler):
    bulk = 2

    def __init__(self, response: Response, form: LifeModelBatch, truth: Model, design: Design) -> None:
        self.response, self.form, self.truth, self.design = response, form, truth, design
        self.observation = truth.response.observation
        marks = len(design) * (len(self.observation.readouts) + design.removal_times.shape[1] + 1)
        timed = design.units.sum() * self.observation.is_continuous
        self.effort = self._effort(timed, marks) + 2e-9 * design.units.sum() * (1 + marks / len(design) / 10)
        self.bulk += int(2 * marks / design.units.sum()) + 2 * (not design.steady)

    @staticmethod
    def applies(form: LifeModelBatch, truth: Model, design: Design) -> bool:
        has_endless_ramp = design.rates.any() and (design.stop >= NEVER).any()
        return (
            form.distribution.densities is not None and form.modes in (1, truth.values.modes) and not has_endless_ramp
        )

    @property
    def allowance(self) -> float:
        return RecordSampler(self.response, self.form, self.truth, self.design).effort

    def estimates(self, key: int, first: int, replicates: int) -> Estimates:
        form, schedule = self.form, self._schedule
        histories, ranks = draw_histories(schedule, key, first, replicates)
        by_group = np.split(ranks, histories.first[0, 1:]) if schedule.is_timed else []
        draw, spreads = self.truth.values.distribution.draw, self._life.spread[0]
        ages = [draw(own, spread) for own, spread in zip(by_group, spreads, strict=False)]
        climb = Climb.of(form, replicates, *self._steps)
        terms = GroupTerms.of(form.distribution, int(histories.timed.max()), self._marks.shape[1])
        self._fit(climb, terms, histories, ages)
        return Estimates(climb.estimates, climb.covariances, climb.found)

    @abstractmethod
    def _effort(self, timed: float, marks: int) -> float:
        """Of a fit, from the numbers of units whose failures would be timed and of marks in all groups."""

    @abstractmethod
    def _ages_at_marks(self) -> Array:
        """The true log ages, by group and mark."""

    @abstractmethod
    def _fit(self, climb: Climb, terms: GroupTerms, histories: Histories, ages: list[Array]) -> None:
        """`ages` are the true log ages of each group's timed failures."""

    @cached_property
    def _life(self) -> ConditionalLife:
        return self.truth.values.at(self.truth.response.terms, self.design.points)

    @cached_property
    def _marks(self) -> Array:
        """By group, the times of the removals and then of the inspections."""
        checks = self.observation.checks(self.design.stop)
        removals = np.minimum(self.design.removal_times, checks[:, -1:])
        return np.hstack([removals, checks[:, -1:] if self.observation.is_continuous else checks])

    @cached_property
    def _schedule(self) -> Schedule:
        design, marks, life = self.design, self._marks, self._life
        failed = self.truth.values.distribution.failed(self._ages_at_marks(), life.spread[0][:, None])
        causes = np.empty((len(design), 0))
        if self.form.modes > 1 and life.log_modes is not None:
            causes = np.exp(life.log_modes[0]).cumsum(axis=1)[:, :-1]
        fractions = np.where(design.removal_times < marks[:, -1:], design.removal_fractions, 0.0)
        arrays = (np.array(each, order="C") for each in (np.where(marks < NEVER, failed, 1.0), fractions, causes))
        units, observation = np.round(design.units).astype(np.int64), self.observation
        return Schedule._make([units, *arrays, observation.is_continuous, observation.failures or 0])

    @cached_property
    def _steps(self) -> tuple[float, float]:
        """The `scatter` and `power` of a `Climb`."""
        quantiles = self.form.distribution.log_quantile([0.16, 0.84], self.form.spread[0, 0] + np.array([[0], [0.1]]))
        scatter, wider = np.diff(quantiles)[:, 0] / 2
        return float(scatter), float(np.log(wider / scatter) / 0.1) if self.form.estimated == 1 else 0.0


class SteadySampler(GroupedSampler):
    """At constant stress."""

    def _effort(self, timed: float, marks: int) -> float:
        per_group = 1e-7 * self.form.size * self.form.modes
        return 1.5e-6 + 2.5e-8 * timed + 2e-7 * self.form.distribution.tail_cost * marks + per_group * len(self.design)

    def _ages_at_marks(self) -> Array:
        return self._log_marks - self._life.location[0][:, None]

    def _fit(self, climb: Climb, terms: GroupTerms, histories: Histories, ages: list[Array]) -> None:
        x, offset = self.response.terms(self.design.points), self.response.terms.offset(self.design.points)
        for own, shift in zip(ages, self._life.location[0] - offset, strict=False):
            own += shift
        groups = Groups.of(self.form, x, np.array(self._log_marks - offset[:, None], order="C"))
        fit_steady(climb, groups, terms, histories, np.concatenate([*ages, []]))

    @cached_property
    def _log_marks(self) -> Array:
        return np.log(np.maximum(self._marks, 1e-100))


class ChangingSampler(GroupedSampler):
    """Under steps and ramps. Lives are drawn and fitted in the same pieces of a ramp."""

    def _effort(self, timed: float, marks: int) -> float:
        ramps = self.design.rates.any(axis=2).any(axis=0).sum()
        columns = (timed + marks) * (2 if ramps else 1) + len(self.design) * len(_RAMP_KNOTS) * ramps
        return 3e-6 + 2.5e-8 * self.form.size * columns + 3e-7 * self.form.distribution.tail_cost * marks

    def _ages_at_marks(self) -> Array:
        (piece, elapsed), (behind, paces, growths) = self._marks_in_pieces, self._true_course
        behind, pace, growth = (np.take_along_axis(each, piece, axis=1) for each in (behind, paces, growths))
        return np.log(np.maximum(behind + pace * elapsed * exprel(growth * elapsed), 1e-300))

    def _fit(self, climb: Climb, terms: GroupTerms, histories: Histories, ages: list[Array]) -> None:
        parts = [self._reaching(group, np.exp(np.clip(own, -600, 600))) for group, own in enumerate(ages)]
        failures = Moments(*map(np.concatenate, zip(*parts, (np.empty(0, dtype=np.int64), np.empty(0)), strict=True)))
        fit_changing(climb, self._courses, terms, histories, failures, float(self.form.spread[0, 0]))

    @cached_property
    def _pieces(self) -> tuple[Array, Array, Array]:
        """By group and piece: its start, its length, and the levels at its two ends, on a first axis."""
        design, starts, spans, levels = self.design, [], [], []
        begins = np.minimum(design.starts, design.stop[:, None])
        for segment, length in enumerate(np.diff(begins, append=design.stop[:, None]).T):
            rates = design.rates[:, None, segment]
            knots = length[:, None] * (_RAMP_KNOTS if rates.any() else np.arange(2))
            at_knots = design.levels[:, None, segment] + knots[..., None] * rates
            starts.append(begins[:, segment, None] + knots[:, :-1])
            spans.append(np.diff(knots))
            levels.append(np.stack([at_knots[:, :-1], at_knots[:, 1:]]))
        return np.hstack(starts), np.hstack(spans), np.concatenate(levels, axis=2)

    @cached_property
    def _marks_in_pieces(self) -> Moments:
        starts = self._pieces[0]
        piece = np.maximum([np.searchsorted(*own) - 1 for own in zip(starts, self._marks, strict=True)], 0)
        return Moments(piece, np.where(self._marks < NEVER, self._marks - np.take_along_axis(starts, piece, axis=1), 0))

    @cached_property
    def _true_course(self) -> tuple[Array, Array, Array]:
        """By group and piece: the true age at its start, the pace of ageing then, and the growth rate of that pace."""
        _, spans, levels = self._pieces
        life = self.truth.values.at(self.truth.response.terms, levels.reshape(-1, levels.shape[-1]))
        first, last = np.clip(life.location, -200, 200).reshape(2, *spans.shape)
        doses = np.exp(-first) * spans * exprel(first - last)
        behind = np.hstack([np.zeros((len(spans), 1)), doses[:, :-1].cumsum(axis=1)])
        return behind, np.exp(-first), (first - last) / np.where(spans > 0, spans, 1)

    @cached_property
    def _courses(self) -> Courses:
        terms, (_, spans, levels), marks = self.response.terms, self._pieces, self._marks_in_pieces
        first, last = np.concatenate([terms(levels), terms.offset(levels)[..., None]], axis=-1).swapaxes(-1, -2)
        ends = np.broadcast_to(np.arange(spans.shape[1]), spans.shape), np.where(spans < NEVER / 2, spans, 0)
        fixed = Moments(*(np.array(np.hstack(pair), order="C") for pair in zip(marks, ends, strict=True)))
        rates = (last - first) / np.where(spans > 0, spans, 1)[:, None]
        return Courses(np.array(first, order="C"), np.array(rates, order="C"), fixed)

    def _reaching(self, group: int, ages: Array) -> Moments:
        """When a group's units reach these true ages."""
        behind, paces, growths = (each[group] for each in self._true_course)
        piece, elapsed = np.empty(len(ages), dtype=np.int64), np.empty(len(ages))
        place_ages(behind, paces, ages, piece, elapsed)
        if growths.any():
            growth = np.where(growths == 0, 1e-100, growths)[piece]
            elapsed = np.log1p(np.maximum(growth * elapsed, -1 + 1e-12)) / growth
        return Moments(piece, elapsed)
