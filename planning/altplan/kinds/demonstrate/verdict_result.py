"""The keys that `demonstration` has where a finished test is judged. Times are in the scenario's `time_unit`."""

from typing import Literal

from altplan.results.base import Block, Rows, key
from altplan.rounds import Json


class Shown(Block):
    """One-sided bounds at the requirement's confidence. Under ranges, each is the worst in them."""

    life: float
    """The least value of the life that the requirement is about: the percentile, or the mean."""
    reliability: float | None = None
    """The least share that survives the requirement's `time`, if it has one."""
    mean: float | None = None
    """The least mean life (MTTF, or MTBF), if the distribution has a mean."""
    fit: float | None = None
    """10⁹ hours over that mean, if time is counted by the clock."""


class Lot(Block):
    """The units of one group of the data under one stress."""

    group: str | None = None
    stress: Json
    units: int
    failures: int
    duration: float
    """The longest that one of them was on test."""
    unit_time: float
    """Summed over them, while they were watched and known to work."""
    acceleration_factor: float
    """Over that duration, at the middle of any ranges or priors."""
    share_of_evidence: float
    """Of the summed cumulative hazard, at the same values."""


class NewUnits(Block):
    units: int
    duration: float
    stress: Json


class MoreTesting(Block):
    """Either is enough to pass, if nothing more fails."""

    survivors: int
    time_on_survivors: float | None = None
    """For each, at its own stress. None if they cannot run on."""
    new_units: NewUnits | None = None
    added_risk: float
    """About how much this second chance adds to that of passing a product that only just misses."""


class Verdict(Block):
    passed: bool = key()
    shown: Shown = key()
    method: Literal["chi_square", "binomial"] = key()
    """`binomial` where only the count of failures passes the test, and that rule was laid down in the request."""
    chi_square_confidence: float = key()
    binomial_confidence: float | None = None
    """Where new units all ran under one stress."""
    units: int = key()
    failures: int = key()
    hazard: float = key()
    """The summed cumulative hazard of a product that only just meets the requirement: its expected failures."""
    needed_hazard: float = key()
    """Half the chi-square quantile with 2r + 2 degrees of freedom."""
    lots: Rows[Lot] = key()
    """Empty if there are too many to list."""
    more_testing: MoreTesting | None = None
    """Where the test is not passed."""
