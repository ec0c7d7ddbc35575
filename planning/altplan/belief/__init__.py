"""What is believed about the planning values: a point, ranges or a prior."""

from altplan.belief.beliefs import Belief, Point, Prior, Ranges

__all__ = ["Belief", "Point", "Prior", "Ranges"]
