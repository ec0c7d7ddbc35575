"""What each part of a mission or a fleet does to the target."""

from altplan.results.base import Block


class PhaseShare(Block):
    """In the order of the scenario's `mission` or `fleet`."""

    share: float
    """Of a mission's time, or of a fleet's units."""
    share_of_damage: float | None = None
    """On a mission."""
    share_of_failures: float | None = None
    """In a fleet, by the time that the target is or is about."""
