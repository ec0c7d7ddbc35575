"""The simulated error of candidate plans, under every case of a belief, on common random numbers."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from altplan.design.constraints import Constraints
from altplan.design.problem import Problem
from altplan.engine.monte_carlo import TASK_SECONDS
from altplan.numerics import Array
from altplan.numerics.streams import stream
from altplan.rounds import Json
from altplan.stress.profiles import Design


class Scores(NamedTuple):
    """By design: the worst over ranges, or the average over a prior."""

    rmse: Array
    unfit_share: Array
    drawn: Array
    """Tests under each case; none for a design that breaks a limit."""


@dataclass(frozen=True)
class Scorer:
    problem: Problem
    seed: int

    @cached_property
    def _cases(self) -> tuple[Array, Array | None]:
        return self.problem.belief.simulation_points()

    def tasks(self, designs: list[Json], purpose: str, count: int, batches: int = 1) -> list[Json]:
        """Of a few designs each, or of a part of one design's replicates. Each `purpose` has its own random numbers."""
        points, _ = self._cases
        seconds = self.problem.simulator().effort(Design.from_json(designs[0])) * count * len(points)
        batches = max(batches, min(math.ceil(seconds / TASK_SECONDS / 4), 64, count))
        most = len(designs) if batches > 1 else math.ceil(len(designs) / 2)
        each = min(max(int(TASK_SECONDS * batches / seconds), 1), most)
        edges = [count * batch // batches for batch in range(batches + 1)]
        return [
            {"designs": designs[at : at + each], "purpose": purpose, "first": edges[batch], "last": edges[batch + 1]}
            for batch in range(batches)
            for at in range(0, len(designs), each)
        ]

    def run(self, designs: list[Json], purpose: str, first: int, last: int) -> Json:
        """By design and case: tests drawn, tests fitted, and the sum of their squared errors."""
        problem, key, (points, _) = self.problem, stream(self.seed, purpose), self._cases
        simulators = [problem.simulator(problem.belief.cases(point[None]).first) for point in points]
        sums = np.zeros((len(designs), len(simulators), 3))
        for index, design in enumerate(map(Design.from_json, designs)):
            if Constraints(problem).violation(design) > 0:
                continue
            for case, simulator in enumerate(simulators):
                for block in simulator.blocks(design, key, first, last - first):
                    squares = simulator.unit**2 * (block.errors**2).sum()
                    sums[index, case] += (len(block.fitted), block.fitted.sum(), squares)
        return {"sums": sums.tolist()}

    def sums(self, outputs: list[Json], designs: int) -> Array:
        """The outputs of `tasks`, by batch, design and case."""
        sums = np.concatenate([output["sums"] for output in outputs])
        return sums.reshape(-1, designs, *sums.shape[1:])

    def scores(self, sums: Array) -> Scores:
        (drawn, fitted, squares), (_, weights) = np.moveaxis(sums, -1, 0), self._cases
        squares, unfit = squares / np.maximum(fitted, 1), 1 - fitted / np.maximum(drawn, 1)
        if weights is None:
            return Scores(np.sqrt(squares.max(axis=-1)), unfit.max(axis=-1), drawn[..., 0])
        return Scores(np.sqrt(squares @ weights), unfit @ weights, drawn[..., 0])
