"""Life data in the one form that the likelihood takes."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Observations:
    """`count` units of each row failed within [start, end].

    An exact failure has start == end, a right-censored unit end == inf, and a left-censored one start == 0.
    A stress is NaN only where the row has a group. `mode` is None where the row is right-censored.
    """

    start: NDArray[np.float64]
    end: NDArray[np.float64]
    count: NDArray[np.int64]
    stress: dict[str, NDArray[np.float64]]
    mode: list[str | None]
    group: list[str | None]
    line: NDArray[np.int64]
    notes: list[str] = field(default_factory=list)
    words: dict[str, list[str]] = field(default_factory=dict)
    """For each stress that is a category, its words. Its values in `stress` are places in that list."""
    entry: NDArray[np.float64] | None = None
    """The age at which each row came under observation, at most its start. None if all were watched from new."""

    @classmethod
    def joined(cls, parts: Sequence["Observations"], notes: list[str]) -> "Observations":
        """The rows of all, which have the same stresses in the same units."""
        stress, words = joined_stresses([(part.stress, part.words) for part in parts])
        entry = np.concatenate([np.zeros(len(part)) if part.entry is None else part.entry for part in parts])
        return cls(
            start=np.concatenate([part.start for part in parts]),
            end=np.concatenate([part.end for part in parts]),
            count=np.concatenate([part.count for part in parts]),
            stress=stress,
            mode=[label for part in parts for label in part.mode],
            group=[label for part in parts for label in part.group],
            line=np.concatenate([part.line for part in parts]),
            notes=notes,
            words=words,
            entry=entry if entry.any() else None,
        )

    def __len__(self) -> int:
        return len(self.start)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Observations) and self.to_json() == other.to_json()

    def to_json(self) -> dict[str, Any]:
        return {
            "start": self.start.tolist(),
            "end": _with_nulls(self.end),
            "count": self.count.tolist(),
            "stress": {name: _with_nulls(values) for name, values in self.stress.items()},
            "mode": list(self.mode),
            "group": list(self.group),
            "line": self.line.tolist(),
            "notes": list(self.notes),
            **({"words": self.words} if self.words else {}),
            **({} if self.entry is None else {"entry": self.entry.tolist()}),
        }

    @classmethod
    def from_json(cls, stored: Mapping[str, Any] | str | bytes) -> "Observations":
        data = json.loads(stored) if isinstance(stored, str | bytes) else stored
        end = np.array(data["end"], dtype=np.float64)
        return cls(
            start=np.array(data["start"], dtype=np.float64),
            end=np.where(np.isnan(end), np.inf, end),
            count=np.array(data["count"], dtype=np.int64),
            stress={name: np.array(values, dtype=np.float64) for name, values in data["stress"].items()},
            mode=list(data["mode"]),
            group=list(data["group"]),
            line=np.array(data["line"], dtype=np.int64),
            notes=list(data["notes"]),
            words=dict(data.get("words", {})),
            entry=np.array(data["entry"], dtype=np.float64) if "entry" in data else None,
        )


Stresses = tuple[dict[str, NDArray[np.float64]], dict[str, list[str]]]
"""The levels of each stress by row, and the words of those that are categories."""


def joined_stresses(parts: Sequence[Stresses]) -> Stresses:
    words: dict[str, list[str]] = {}
    stress = {}
    for name in parts[0][0]:
        values = [levels[name] for levels, _ in parts]
        if any(name in its for _, its in parts):
            own = [its.get(name, []) for _, its in parts]
            spelling = {word.casefold(): word for each in reversed(own) for word in each}
            words[name] = sorted(spelling.values())
            for index, each in enumerate(own):
                places = np.array([*(words[name].index(spelling[word.casefold()]) for word in each), np.nan])
                values[index] = places[np.nan_to_num(values[index], nan=-1).astype(int)]
        stress[name] = np.concatenate(values)
    return stress, words


def _with_nulls(values: NDArray[np.float64]) -> list[float | None]:
    cells = values.astype(object)
    cells[~np.isfinite(values)] = None
    return cells.tolist()
