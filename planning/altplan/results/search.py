"""How a plan was found, and the proof that no other is better."""

from altplan.results.base import Block
from altplan.results.plan import Load
from altplan.rounds import Json


class GainCurve(Block):
    stress: str
    levels: list[float | str]
    gain: list[float]
    """What a unit would add at each level, against one in the plan. At an optimum none is above 1."""


class WorstCase(Block):
    weight: float
    life: Json
    """A `life` block."""


class Certificate(Block):
    efficiency_at_least: float
    """A lower bound for the plan before rounding, from 0 to 1."""
    method: str
    curves: list[GainCurve] = []
    worst_cases: list[WorstCase] = []
    """Under ranges: the least favourable distribution of the planning values."""


class MemberGroup(Block):
    stress: dict[str, Load]
    share: float


class Member(Block):
    """One candidate plan of a population."""

    groups: list[MemberGroup]
    score: float | None
    """Null if it breaks a limit."""
    island: int


class SearchRound(Block):
    round: int
    score_name: str
    score: float | None
    """The best of the round."""
    population: list[Member]
    """Empty in a long search."""
