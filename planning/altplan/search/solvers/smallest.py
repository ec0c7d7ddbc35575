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
    seen: dict[float, float] = {}

    def at(amount: float) -> float:
        if amount not in seen:
            seen[amount] = excess(amount)
        return seen[amount]

    ladder = (snap(min(guess * 4.0**power, most)) for power in (0, 1, -1, 2, -2, 3, -3, 4, 5, 6, 8))
    amount, ceiling = next((each for each in ladder if at(each) < math.inf), None), math.inf
    while amount is not None and at(amount) > 0:
        larger = snap(
            min(
                amount * min(max(1.02 * math.exp(min(at(amount), 5)), 1.3), 30) + grain(amount),
                most,
                (amount + ceiling) / 2,
            )
        )
        if larger in (amount, ceiling) or len(seen) > _MAX_TRIALS:
            return None
        if at(larger) == math.inf:
            ceiling = larger
        elif at(larger) > max(at(amount) - 1e-4 * math.log(larger / amount), 0) and larger > 100 * guess:
            return None  # more brings nothing
        else:
            amount = larger
    if amount is None:
        return None
    high, low = amount, max((each for each in seen if each < amount), default=0.0)
    for trial in range(_MAX_TRIALS):
        if high - low <= 1.01 * grain(high) or snap(high - grain(high)) >= high:
            break
        if low == 0:
            middle = high * max(min(0.98 * math.exp(at(high)), 0.8), 0.05)
        else:  # by the secant on log scales, and by halving where that stalls
            share = at(low) / (at(low) - at(high)) if at(low) < math.inf and trial % 4 < 3 else 0.5
            middle = low * (high / low) ** share
        middle = snap(min(max(middle, low + grain(high)), high - grain(high)))
        if not low < middle < high:
            break
        low, high = (low, middle) if at(middle) <= 0 else (middle, high)
    while 0 < (below := snap(high - 2 * grain(high))) < high and at(below) <= 0 and len(seen) < 2 * _MAX_TRIALS:
        high = below  # whole units make the descent a little uneven
    return high
