"""The least amount of a resource at which a goal is met."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

_MAX_TRIALS = 80
_COARSE = 0.02
"""The tolerance, if there is any, next to an amount that has no plan: finding that out is slow."""

Excess = Callable[[float], float]
"""Of an amount: at most 0 where the goal is met, and infinite where there is no plan. It mostly falls like −ln."""


class Scale(ABC):
    """The amounts that can be had."""

    @property
    @abstractmethod
    def most(self) -> float:
        """The largest."""

    @abstractmethod
    def grain(self, amount: float) -> float:
        """The step to the next."""

    @property
    def deepest_cut(self) -> float:
        """The least share of an amount that is enough to try next."""
        return 0.05

    def is_saturated(self, amount: float) -> bool:
        """Whether it is known by now that more than this brings nothing."""
        return False

    def snap(self, amount: float) -> float:
        """The nearest."""
        amount = min(max(amount, 1e-100), self.most)
        grain = self.grain(amount)
        return float(f"{max(round(amount / grain), 1) * grain:.13g}")


def smallest(excess: Excess, guess: float, scale: Scale, tolerance: float = 0.0) -> float | None:
    """To within a share `tolerance`. None if no amount will do."""
    search = _Search(excess, scale, tolerance)
    enough = search.enough(guess)
    return None if enough is None else search.narrow(enough)


def smallest_from(
    excess: Excess, least: float, scale: Scale, tolerance: float, growths: int,
    is_worth_narrowing: Callable[[float], bool] = lambda _: True, trials: int = _MAX_TRIALS,
) -> float | None:  # fmt: skip
    """The same in few trials, where nothing under `least` will do. None if so many `growths` are not enough.

    The first amount that is enough is returned as it is, unless it `is_worth_narrowing`, in at most so many `trials`.
    """
    search = _Search(excess, scale, tolerance)
    amount = least
    for growth in range(growths):
        if (short := search.excess(amount)) <= 0 or scale.is_saturated(amount):
            break
        step = tolerance * 2**growth + (short * (1 + growth / 2) if short < math.inf else 0.01 * 2**growth)
        amount = scale.snap(max(amount * math.exp(min(step, math.log(4))), amount + scale.grain(amount)))
    if search.excess(amount) > 0:
        return None
    return search.narrow(amount, trials) if amount != least and is_worth_narrowing(amount) else amount


class _Search:
    def __init__(self, excess: Excess, scale: Scale, tolerance: float) -> None:
        self._excess, self.tolerance = excess, tolerance
        self.snap, self.grain, self.most = scale.snap, scale.grain, scale.most
        self.deepest_cut = scale.deepest_cut
        self.seen: dict[float, float] = {}

    def excess(self, amount: float) -> float:
        if amount not in self.seen:
            self.seen[amount] = self._excess(amount)
        return self.seen[amount]

    def enough(self, guess: float) -> float | None:
        """Some amount that meets the goal: first one with a plan at all, then more and more."""
        ladder = (self.snap(guess * 4.0**power) for power in (0, 1, -1, 2, -2, 3, -3, 4, 5, 6, 8))
        amount = next((each for each in ladder if self.excess(each) < math.inf), None)
        ceiling = math.inf  # a larger amount that has no plan
        while amount is not None and (excess := self.excess(amount)) > 0:
            growth = min(max(1.02 * math.exp(min(excess, 5)), 1.3), 30)
            larger = self.snap(min(amount * growth + self.grain(amount), (amount + ceiling) / 2))
            if larger in (amount, ceiling) or len(self.seen) > _MAX_TRIALS:
                return None
            if self.excess(larger) == math.inf:
                ceiling = larger
            elif self.excess(larger) > max(excess - 1e-4 * math.log(larger / amount), 0) and larger > 100 * guess:
                return None  # more brings nothing
            else:
                amount = larger
        return amount

    def narrow(self, high: float, trials: int = _MAX_TRIALS) -> float:
        """Close the bracket between an amount that is too little and `high`, which is enough."""
        low = max((each for each in self.seen if each < high), default=0.0)
        for trial in range(trials):
            grain = self.grain(high)
            if self._is_close(low, high) or high - low <= 1.01 * grain or self.snap(high - grain) >= high:
                break
            least_step = max(grain, 0.9 * self.tolerance * low)
            middle = self.snap(min(max(self._between(low, high, trial), low + least_step), high - least_step))
            if not low < middle < high:
                break
            if self.excess(middle) <= 0:
                high = middle
            else:
                low = middle
        return high

    def _is_close(self, low: float, high: float) -> bool:
        if low == 0 or self.tolerance == 0:
            return False
        if self.excess(low) == math.inf:
            return high <= low * (1 + max(self.tolerance, _COARSE))
        return high <= low * (1 + 2 * self.tolerance)

    def _between(self, low: float, high: float, trial: int) -> float:
        """By the secant on log scales, through the two amounts nearest to the goal or else the ends of the bracket;
        every fourth trial by halving, if that stalls."""
        if low == 0:
            return high * max(min(0.98 * math.exp(self.excess(high)), 0.8), self.deepest_cut)
        gaps = [abs(each) for each in self.seen.values()]
        if self.excess(low) == math.inf or (trial % 4 == 3 and min(gaps[-2:]) > min(gaps[:-2]) / 3):
            return math.sqrt(low * high)
        first, second = sorted(self.seen, key=lambda amount: abs(self.seen[amount]))[:2]
        if (slope := (self.seen[second] - self.seen[first]) / math.log(second / first)) < 0:
            step = -self.seen[first] / slope
            if math.log(low / first) < step < math.log(high / first):
                return first * math.exp(step)
        share = self.excess(low) / (self.excess(low) - self.excess(high))
        return low * (high / low) ** share
