"""From the size that large samples ask for to the least that simulated tests bear out."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

from scipy.special import ndtri

from altplan.belief import Ranges
from altplan.design.problem import Problem
from altplan.engine.monte_carlo import nearest_whole_units
from altplan.kinds.size.sizes import Sizes
from altplan.numerics import Array
from altplan.search.guard import Guarded, guarded
from altplan.search.passing import PassGoal, PassRehearsal, Share
from altplan.search.rehearsal import OPTIMISTIC, Rehearsal, can_rehearse, rehearse
from altplan.search.solvers.smallest import smallest_from
from altplan.stress.profiles import Design

_TOLERANCE = 0.03
"""Simulation cannot tell sizes apart that are closer than this share."""
_MARGIN = 2.0
"""Standard errors by which a simulated error must be under the goal."""
_MAX_GUARDS = 5
"""Searches for a guarded plan. After so many, a size counts only if its optimum needs no guard."""
_KEPT_GUARDS = 3
"""So many are granted again where the simulated error calls for a larger test."""
_CLOSE = 1.15
"""A test up to so much larger whose large-sample error holds is taken, rather than sizing by simulation."""
_SPARE = 0.1
"""By how much a plan may miss the goal, as the log of its variance, before its guard is given up."""
_MAX_GROWTHS = 7
_LARGEST_STEP = math.log(2.5)
"""A few wild estimates make the error fall much faster than 1/√n, so it overstates how much more is needed."""


@dataclass(frozen=True)
class Trial:
    amount: float
    guard: Guarded
    unfit_share: float
    excess: float
    """The log of the large-sample variance over what the goal allows."""


@dataclass(frozen=True)
class Answer:
    trial: Trial
    error_ratio: float | None = None
    """The simulated error over the large-sample one at the size first found, if that called for a larger one."""
    is_borne_out: bool = True
    """Whether the goal is met by the simulated error, where it has to be."""
    simulated_chance: float | None = None
    """The simulated chance of passing at the size first found, if that called for a larger one."""


class Promise:
    """Finds the least size whose plan meets the goal and leaves at most a share `cap` of its tests with no estimate."""

    def __init__(self, sizes: Sizes, cap: float, baseline: tuple[Problem, Design] | None) -> None:
        self.sizes, self.cap, self.baseline = sizes, cap, baseline
        self.trials: dict[float, Trial] = {}
        self.chances: dict[float, Share] = {}
        self.guards = 0
        self._error_ratio = cache(self._measure_error_ratio)
        self._simulated_shortfall = cache(self._measure_simulated_shortfall)

    def keep(self, least: float) -> Answer:
        """`least` is the least amount whose optimum meets the goal in large samples."""
        amount = smallest_from(self._shortfall, least, self.sizes, _TOLERANCE, _MAX_GROWTHS, self._may_be_too_much)
        if amount is None:
            return Answer(self._nearest())
        trial = self.trials[amount]
        if isinstance(self.sizes.goal, PassGoal):
            return self._keep_chance(trial, self.sizes.goal.wanted)
        ratio = self._error_ratio(amount)
        if ratio <= OPTIMISTIC:
            return Answer(trial)
        for near in sorted(each for each in self.trials if amount < each <= _CLOSE * amount):
            if self._shortfall(near) <= 0 and self._error_ratio(near) <= OPTIMISTIC:
                return Answer(self.trials[near])
        self.guards = min(self.guards, _MAX_GUARDS - _KEPT_GUARDS)
        if larger := smallest_from(self._simulated_shortfall, amount, self.sizes, _TOLERANCE, _MAX_GROWTHS):
            return Answer(self.trials[larger], ratio)
        smaller = smallest_from(self._shortfall, least, self.sizes, _TOLERANCE, _MAX_GROWTHS) or amount
        if self._error_ratio(smaller) <= OPTIMISTIC:
            return Answer(self.trials[smaller])
        return Answer(self.trials[smaller], self._error_ratio(smaller), is_borne_out=False)

    def _may_be_too_much(self, amount: float) -> bool:
        """Not if simulation will call for more than this anyway."""
        if isinstance(self.sizes.goal, PassGoal):
            return True
        return self._error_ratio(amount) <= OPTIMISTIC or self._simulated_shortfall(amount) <= 0

    def _keep_chance(self, first: Trial, wanted: float) -> Answer:
        """Grows until simulated tests pass as often as is wanted, unless the first falls short by noise alone."""
        seen = self._chance(first.amount)
        if seen is None or seen.value + seen.standard_error >= wanted:
            return Answer(first)
        z = self.sizes.problem.target.z

        def shortfall(amount: float) -> float:
            if (short := self._shortfall(amount)) > 0 or (own := self._chance(amount)) is None:
                return short
            reached = max(z + ndtri(min(own.value, 1 - 1e-9)), 1e-3)  # it grows as the root of the amount
            return min(2 * math.log((z + ndtri(wanted)) / reached), _LARGEST_STEP) - 1e-6

        amount = smallest_from(shortfall, first.amount, self.sizes, _TOLERANCE, _MAX_GROWTHS)
        return Answer(self.trials[amount or first.amount], None, amount is not None, seen.value)

    def _chance(self, amount: float) -> Share | None:
        """By simulation, if that is possible; under ranges, where the goal is hardest to meet."""
        if amount not in self.chances:
            trial = self.trials[amount]
            problem, point = self._where_hardest(trial)
            rehearsal = PassRehearsal(problem, trial.guard.design)
            if not rehearsal.is_possible:
                return None
            if isinstance(problem.belief, Ranges):
                self.chances[amount] = rehearsal.under(problem.belief.cases(point[None]).first)
            else:
                self.chances[amount] = rehearsal.expected()
        return self.chances[amount]

    def _trial(self, amount: float) -> Trial | None:
        if amount not in self.trials and not self._is_beyond_guarding(amount) and (plan := self.sizes.planned(amount)):
            guard = self._guard(amount, plan.design)
            self.trials[amount] = Trial(amount, guard, guard.unfit_share, self.sizes.excess(amount, guard.design))
        return self.trials.get(amount)

    def _is_beyond_guarding(self, amount: float) -> bool:
        """Whether no search for a guarded plan is left, and even a larger test needed one."""
        needy = (each.amount for each in self.trials.values() if each.guard.optimum_unfit_share is not None)
        return self.guards >= _MAX_GUARDS and amount < max(needy, default=0.0)

    def _guard(self, amount: float, optimum: Design) -> Guarded:
        affordable = math.inf
        if self.guards >= _MAX_GUARDS:
            affordable = -math.inf
        elif self.sizes.criterion.measure == "variance":
            affordable = _SPARE - self.sizes.excess(amount, optimum)
        planner, ceiling = self.sizes.planner(amount), self._ceiling_near(amount)
        guard = guarded(planner, optimum, self.cap, affordable=affordable, first_ceiling=ceiling)
        self.guards += affordable >= 0 and guard.optimum_unfit_share is not None
        return guard

    def _ceiling_near(self, amount: float) -> float | None:
        """The fragility of the nearest plan that a guard has brought to about the cap."""
        trials = [
            each
            for each in self.trials.values()
            if each.guard.optimum_unfit_share and self.cap / 2 < each.unfit_share <= self.cap
        ]
        if not trials:
            return None
        nearest = min(trials, key=lambda each: abs(math.log(each.amount / amount)))
        return float(self.sizes.planner(nearest.amount).problem.fragility(nearest.guard.design))

    def _shortfall(self, amount: float) -> float:
        """Roughly the log of the factor by which the amount is too small; at most 0 if it is enough."""
        trial = self._trial(amount)
        if trial is None:
            return math.inf
        if not trial.guard.holds:
            # The share unfit falls about exponentially with the size.
            factor = math.log(self.cap) / math.log(min(trial.unfit_share, 0.9))
            return max(trial.excess, math.log(factor), _TOLERANCE)
        return trial.excess

    def _nearest(self) -> Trial:
        """Where no size holds: of the plans that meet the goal, the smallest that is about as seldom unfit as any."""
        candidates = []
        for amount, trial in self.trials.items():
            optimum = self.sizes.plans[amount].design
            if trial.excess <= 0:
                candidates.append(trial)
            elif (excess := self.sizes.excess(amount, optimum)) <= 0 and (share := trial.guard.optimum_unfit_share):
                candidates.append(Trial(amount, Guarded(optimum, False, share), share, excess))
        least = min(each.unfit_share for each in candidates)
        return min((each for each in candidates if each.unfit_share <= 1.1 * least), key=lambda each: each.amount)

    def _measure_error_ratio(self, amount: float) -> float:
        """The simulated error over the large-sample one, on the goal's scale and where the goal is hardest to meet."""
        trial = self.trials[amount]
        problem, point = self._where_hardest(trial)
        if self.sizes.criterion.measure != "variance" or not can_rehearse(problem, trial.guard.design):
            return 1.0
        seen = rehearse(problem, trial.guard.design, problem.belief.cases(point[None]).first)
        return min(seen.error_ratio / self._baseline_ratio, 1e100)

    def _measure_simulated_shortfall(self, amount: float) -> float:
        shortfall = self._shortfall(amount)
        if shortfall > 0:
            return shortfall
        trial = self.trials[amount]
        problem, point = self._where_hardest(trial)
        if not can_rehearse(problem, trial.guard.design):
            return shortfall
        allowed_ratio = self._baseline_ratio * math.exp(-trial.excess / 2)

        def over_goal(seen: Rehearsal, margin: float) -> float:
            noise = seen.summary["metrics"].get("rmse_standard_error", 0.0)
            return (seen.rmse + margin * noise) / (seen.promised * allowed_ratio)

        def is_settled(seen: Rehearsal) -> bool:
            """Rare wild estimates may be yet to come, so only an error that is too large is clear early."""
            return over_goal(seen, -_MARGIN) > 1 or over_goal(seen, 0) > 2

        seen = rehearse(problem, trial.guard.design, problem.belief.cases(point[None]).first, is_settled=is_settled)
        return min(2 * math.log(over_goal(seen, _MARGIN)), _LARGEST_STEP)

    def _where_hardest(self, trial: Trial) -> tuple[Problem, Array]:
        planner = self.sizes.planner(trial.amount)
        return self.sizes.goal.on_own_scale(planner.problem), planner.hardest(trial.guard.design).point

    @cached_property
    def _baseline_ratio(self) -> float:
        """A baseline that misses its own large-sample error has to be matched only as it really is."""
        if self.baseline is None:
            return 1.0
        problem, design = self.baseline
        if design.units.sum() < len(design) or not can_rehearse(problem, design):
            return 1.0
        return min(max(rehearse(problem, nearest_whole_units(problem, design)).error_ratio, 1.0), 1e100)
