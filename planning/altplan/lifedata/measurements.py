"""Degradation data as read: a row for each reading."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Measurements:
    """Each row is one reading, `value`, of a unit that had aged for `time`. A stress is NaN only at time 0."""

    time: NDArray[np.float64]
    value: NDArray[np.float64]
    unit: list[str | None]
    """As the file names it. None where it does not."""
    group: list[str | None]
    stress: dict[str, NDArray[np.float64]]
    line: NDArray[np.int64]
    notes: list[str] = field(default_factory=list)
    words: dict[str, list[str]] = field(default_factory=dict)
    """For each stress that is a category, its words. Its values in `stress` are places in that list."""

    def __len__(self) -> int:
        return len(self.time)

    def to_json(self) -> dict[str, Any]:
        return {
            "time": self.time.tolist(),
            "value": self.value.tolist(),
            "unit": list(self.unit),
            "group": list(self.group),
            "stress": {
                name: [None if np.isnan(level) else level for level in levels.tolist()]
                for name, levels in self.stress.items()
            },
            "line": self.line.tolist(),
            "notes": list(self.notes),
            "words": self.words,
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Measurements":
        return cls(
            time=np.array(stored["time"], dtype=np.float64),
            value=np.array(stored["value"], dtype=np.float64),
            unit=list(stored["unit"]),
            group=list(stored["group"]),
            stress={name: np.array(levels, dtype=np.float64) for name, levels in stored["stress"].items()},
            line=np.array(stored["line"], dtype=np.int64),
            notes=list(stored["notes"]),
            words=dict(stored["words"]),
        )
