"""Why no amount of a resource meets a goal."""

import math
from dataclasses import replace

from altplan.figures import figure
from altplan.kinds.size.sizes import LIMIT_OF, Sizes

_CAPS = ("units", "budget", "max_failures")
_LIMITS = (*_CAPS, "max_units", "max_ramp_rate", "min_failure_fraction", "min_failures")


def why_out_of_reach(sizes: Sizes) -> tuple[str, list[tuple[str, str]]]:
    """How far off the best plan is; and each field that stands in the way, with what to do about it."""
    excesses = {amount: sizes.sketch_excess(amount) for amount in list(sizes.ideals)}
    least = min(excesses.values(), default=math.inf)
    if least == math.inf:
        return "no plan fits", sizes.refusal.problems if sizes.refusal else []
    if least <= 0:
        return "no plan in whole units does", sizes.refusal.problems if sizes.refusal else []
    reach = f"its standard error stays {figure(math.exp(least / 2))} times too large"
    best, test = min(excesses, key=lambda amount: excesses[amount]), sizes.problem.test
    if sizes.ideals[best].design.units.sum() > test.room - 0.5:
        message = f"holds the test back at {test.room:,.0f} units in all; use larger chambers, or more (test.groups)"
        return reach, [("scenario.test.max_units", message)]
    limits = [key for key in test.given(*_LIMITS) if key != LIMIT_OF[sizes.resource]]
    binding = [key for key in limits if _excess_without(sizes, key, best) < least - 0.05]
    binding = binding or [key for key in limits if key in (*_CAPS, "max_units")]
    if not binding:
        message = f"leaves too few {sizes.problem.response.evidence}; lengthen it, or allow harsher stresses"
        return reach, [("scenario.test.duration", message)]
    return reach, [(f"scenario.test.{key}", _remedy(sizes, key, least)) for key in binding]


def _excess_without(sizes: Sizes, key: str, amount: float) -> float:
    """With a cap at four times its value, or any other limit gone."""
    value = 4 * getattr(sizes.problem.test, key) if key in _CAPS else None
    lifted = sizes.problem.with_test(**{key: value})
    freed = replace(sizes, problem=lifted, ideals={amount: sizes.ideals[amount]}, plans={})
    return freed.sketch_excess(amount)


def _remedy(sizes: Sizes, key: str, excess: float) -> str:
    """The variance falls in proportion to the units, and about so to the money or the failures."""
    limit = getattr(sizes.problem.test, key)
    if key in _CAPS:
        needed = math.ceil(limit * math.exp(min(excess, 100)))
        return f"holds the test back at {limit:,.10g}; the goal takes about {needed:,}"
    return f"holds the test back at {limit:,.10g}; loosen it"
