"""`scenario.mission` and `scenario.fleet`: use at several settings."""

from collections.abc import Sequence
from typing import Self

from pydantic import model_validator

from altplan.errors import InputError
from altplan.request.base import Level, Name, Part, Positive, Share

_ROUNDING = 0.0015
"""By which shares may miss 1, as three of 0.333 do."""


class Phase(Part):
    """A part of a mission, through which every unit passes."""

    name: Name | None = None
    share: Share | None = None
    """Of the time in service."""
    time: Positive | None = None
    """In place of `share`. Only the proportions of the phases' times count."""
    stress: dict[Name, Level] = {}
    """The level of each stress. One that has `use` may be left out."""

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if len(self.given("share", "time")) != 1:
            raise InputError("", "give exactly one of share and time")
        return self


class FleetPart(Part):
    """The units of a fleet that spend their lives at one setting."""

    name: Name | None = None
    share: Share
    """Of the units."""
    stress: dict[Name, Level] = {}
    """The level of each stress. One that has `use` may be left out."""


def shares_of(phases: Sequence[Phase | FleetPart], field: str) -> list[float]:
    """Scaled to add up to 1 exactly."""
    times = [phase.time for phase in phases if isinstance(phase, Phase) and phase.time]
    shares = [phase.share for phase in phases if phase.share]
    if times and shares:
        raise InputError(field, "mixes shares and times; give every phase a share, or every phase a time")
    if shares and abs(sum(shares) - 1) > _ROUNDING:
        raise InputError(field, f"the shares add up to {sum(shares):g}; they must add up to 1")
    total = sum(times or shares)
    return [each / total for each in times or shares]
