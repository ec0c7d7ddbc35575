"""Populations in the unit cube: particle swarm, and differential evolution. Each is plain data between rounds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from altplan.numerics import Array
from altplan.rounds import Json

_INERTIA, _ACCELERATION = 0.7298, 1.49618
"""Clerc and Kennedy's constriction."""


@dataclass
class Island:
    positions: Array
    velocities: Array
    bests: Array
    """The best place that each member has been."""
    merits: Array

    @classmethod
    def at(cls, positions: Array) -> "Island":
        return cls(positions, np.zeros_like(positions), positions.copy(), np.zeros(len(positions)))

    @classmethod
    def from_json(cls, given: Json) -> "Island":
        return cls(**{name: np.array(values, dtype=float) for name, values in given.items()})

    def to_json(self) -> Json:
        return {name: values.tolist() for name, values in vars(self).items()}

    @property
    def leader(self) -> Array:
        return self.bests[self.merits.argmin()]

    def welcome(self, migrant: Array) -> None:
        """In place of the worst member."""
        self.bests[self.merits.argmax()] = self.positions[self.merits.argmax()] = migrant

    def run(
        self, algorithm: str, merits: Callable[[Array], Array], random: np.random.Generator, generations: int
    ) -> None:
        self.merits = merits(self.bests)  # the worst cases may have changed since the last round
        for _ in range(generations):
            self.positions = self.offspring(random) if algorithm == "differential_evolution" else self._fly(random)
            self.select(merits(self.positions))

    def select(self, reached: Array) -> None:
        """Keep the positions that are at least as good as their members' bests."""
        better = reached <= self.merits
        self.bests[better], self.merits[better] = self.positions[better], reached[better]

    def offspring(self, random: np.random.Generator) -> Array:
        """Storn and Price's current-to-best mutation, with binomial crossover."""
        count, size = self.bests.shape
        first, second = (self.bests[random.permutation(count)] for _ in range(2))
        mutants = self.bests + random.uniform(0.4, 0.9, (count, 1)) * (self.leader - self.bests + first - second)
        crossed = (random.random((count, size)) < 0.85) | (
            np.arange(size) == random.integers(max(size, 1), size=(count, 1))
        )
        return np.clip(np.where(crossed, mutants, self.bests), 0, 1)

    def _fly(self, random: np.random.Generator) -> Array:
        own, social = _ACCELERATION * random.random((2, *self.positions.shape))
        acceleration = own * (self.bests - self.positions) + social * (self.leader - self.positions)
        moved = np.clip(self.positions + np.clip(_INERTIA * self.velocities + acceleration, -0.3, 0.3), 0, 1)
        self.velocities = moved - self.positions
        return moved
