"""Models with numbers in them, many at a time. Each response has its own; this is all that searches know of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from altplan.numerics import Array, Integers


class Models(Protocol):
    """A batch of models of one form."""

    def __len__(self) -> int: ...

    @property
    def size(self) -> int:
        """How many parameters a test has to estimate."""

    @property
    def parameters(self) -> Array:
        """By case and parameter."""

    def with_parameters(self, parameters: Array) -> Self:
        """Models of this form, one for each row of parameters."""


@dataclass(frozen=True)
class Cases:
    """Sets of planning values, possibly under different distributions."""

    points: Array
    """One row a case: the index of its distribution, then its coordinates in the belief."""
    blocks: Sequence[tuple[Integers, Any]]
    """For each distribution, its rows and their `Models`."""

    def __len__(self) -> int:
        return len(self.points)

    @property
    def first(self) -> Any:
        """The models under the first distribution."""
        _, models = self.blocks[0]
        return models

    def gather(self, compute: Callable[[Any], Array]) -> Array:
        """A quantity for every case. Exponential cases have no spread, so axes of parameters are padded with zeros."""
        parts = [compute(models) for _, models in self.blocks]
        if len(parts) == 1:
            return parts[0]
        whole = np.zeros((len(self), *np.max([part.shape for part in parts], axis=0)[1:]))
        for (rows, _), part in zip(self.blocks, parts, strict=True):
            whole[np.ix_(rows, *map(np.arange, part.shape[1:]))] = part
        return whole
