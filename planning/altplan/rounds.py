"""What a study hands to whoever drives it: the next round of tasks, or the result."""

from dataclasses import dataclass
from typing import Any

Json = dict[str, Any]

PAUSED = "paused"
"""The only key in the output of a task that has more to do, in a further round."""


@dataclass(frozen=True)
class Round:
    """Independent tasks, and the checkpoint from which their outputs make the next step. All of it is strict JSON."""

    tasks: list[Json]
    state: Json
    stage: str
    """What the tasks do, in words for a progress bar."""
    progress: float
    """The fraction of the job done before these tasks."""
    progress_after: float
    """The fraction done once they have all finished."""
    best: Json | None = None
    """The best plan so far: `groups`, `score` and `score_name`."""
    swarm: Json | None = None
    """The population that the previous round left, for the convergence history."""


@dataclass(frozen=True)
class Finished:
    result: Json
