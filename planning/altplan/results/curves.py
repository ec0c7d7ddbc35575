"""The numbers behind the pictures of life, and of the ranges."""

from altplan.results.base import Block, Rows, key


class QuantileCurve(Block):
    share: float
    """That has failed by these times."""
    times: list[float]
    """One for each level."""


class LifeCurve(Block):
    """Life against one stress, with the others at use."""

    stress: str
    levels: list[float | str]
    """Of a category, its words."""
    quantiles: list[QuantileCurve]


class RatioCase(Block):
    """One set of planning values within the ranges."""

    distribution: str
    planning_values: list[float] = key("values")
    """One for each axis."""
    places: list[float]
    """Where each value lies along its axis."""
    ratio: float
    """The plan's criterion over that of the locally optimal plan."""
    on_grid: bool
    """Whether it is on the lattice, or was found by search."""


class RatioMap(Block):
    axes: list[str]
    """The planning values that have ranges."""
    cases: Rows[RatioCase]
