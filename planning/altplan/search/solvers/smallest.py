"""The least amount of a resource at which a goal is met."""

import math
from collections.abc import Callable

_MAX_TRIALS = 80


def smallest(
    excess: Callable[[float], float],
    guess: float,
    snap: Callable[[float], float],
    most: float,
    grain: Callable[[float], float],
) -> float | None:
    """`excess` is at most 0 where the goal is met, and infinite where there is no plan. It mostly falls like −ln.

    `snap` gives the nearest amount that can be had, and `grain` the step to the next. None if no amount will do.
    """
    search = _Search(excess, snap, grain)
    enough = search.enough(guess, most)
    if enough is None:
        return None
    return search.step_down(search.narrow(enough))


class _Search:
    def __init__(
        self, excess: Callable[[float], float], snap: Callable[[float], float], grain: Callable[[float], float]
    ) -> None:
        self._excess, self.snap, self.grain = excess, snap, grain
        self.seen: dict[float, float] = {}

    def excess(self, amount: float) -> float:
        if amount not in self.seen:
            self.seen[amount] = self._excess(amount)
        return self.seen[amount]

    def enough(self, guess: float, most: float) -> float | None:
        """Some amount that meets the goal: first one with a plan at all, then more and more."""
        ladder = (self.snap(min(guess * 4.0**power, most)) for power in (0, 1, -1, 2, -2, 3, -3, 4, 5, 6, 8))
        amount = next((each for each in ladder if self.excess(each) < math.inf), None)
        ceiling = math.inf  # a larger amount that has no plan
        while amount is not None and (excess := self.excess(amount)) > 0:
            growth = min(max(1.02 * math.exp(min(excess, 5)), 1.3), 30)
            larger = self.snap(min(amount * growth + self.grain(amount), most, (amount + ceiling) / 2))
            if larger in (amount, ceiling) or len(self.seen) > _MAX_TRIALS:
                return None
            if self.excess(larger) == math.inf:
                ceiling = larger
            elif self.excess(larger) > max(excess - 1e-4 * math.log(larger / amount), 0) and larger > 100 * guess:
                return None  # more brings nothing
            else:
                amount = larger
        return amount

    def narrow(self, high: float) -> float:
        """Close the bracket between an amount that is too little and `high`, which is enough."""
        low = max((each for each in self.seen if each < high), default=0.0)
        for trial in range(_MAX_TRIALS):
            grain = self.grain(high)
            if high - low <= 1.01 * grain or self.snap(high - grain) >= high:
                break
            middle = self.snap(min(max(self._between(low, high, trial), low + grain), high - grain))
            if not low < middle < high:
                break
            if self.excess(middle) <= 0:
                high = middle
            else:
                low = middle
        return high

    def step_down(self, amount: float) -> float:
        """Whole units make the descent a little uneven, so the goal may be met again just below."""
        while True:
            below = self.snap(amount - 2 * self.grain(amount))
            if not (0 < below < amount and self.excess(below) <= 0 and len(self.seen) < 2 * _MAX_TRIALS):
                return amount
            amount = below

    def _between(self, low: float, high: float, trial: int) -> float:
        """By the secant on log scales; every fourth trial by halving, in case that stalls."""
        if low == 0:
            return high * max(min(0.98 * math.exp(self.excess(high)), 0.8), 0.05)
        share = 0.5
        if self.excess(low) < math.inf and trial % 4 < 3:
            share = self.excess(low) / (self.excess(low) - self.excess(high))
        return low * (high / low) ** share
