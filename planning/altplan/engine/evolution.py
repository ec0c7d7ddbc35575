"""The search by simulation: differential evolution on the simulated error (McGrath and Burke, 2025).

Every candidate meets the same random numbers. The finalists meet new ones, and the winner is scored on a third set,
so that its luck in the search does not show in its error.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from altplan.design.constraints import Constraints
from altplan.design.family import Family
from altplan.design.rounding import condensed, practical_neighbours, settable, whole_units
from altplan.engine.assessment import describe, efficiency
from altplan.engine.islands import groups_of
from altplan.engine.monte_carlo import TASK_SECONDS, Simulating, run_of
from altplan.engine.plans import write_plan
from altplan.engine.study import NextRound, call
from altplan.errors import InputError
from altplan.numerics import Array
from altplan.numerics.streams import generator, stream
from altplan.request import Optimize
from altplan.responses.simulation import Simulator
from altplan.rounds import Json, Round
from altplan.search.solvers.swarm import Island
from altplan.stress.profiles import Design
from altplan.wording import percent

_POPULATION, _GENERATIONS, _FINALISTS = 12, 14, 6
_FINAL_ROUND, _BATCHES = 8, 20
"""The finalists' replicates, and those of the last scoring, in multiples of a candidate's."""
_OVER_CAP, _BROKEN = 1e150, 1e200


class Evolution(Simulating):
    request: Optimize

    @cached_property
    def _cases(self) -> tuple[Array, Array | None]:
        """Planning values to simulate under, and their weights if the error is averaged."""
        belief = self.problem.belief
        if belief.kind == "ranges":
            return belief.grid(3) if len(belief.axes) <= 2 else belief.corners(), None
        return belief.nodes(5 if len(belief.axes) == 1 else 9 if len(belief.axes) == 2 else 32)

    def _replicates(self, design: Design) -> int:
        usual = 1000 * round(min(max(0.01 / Simulator(self.problem).effort(design) / 1000, 1), 4))
        return self.request.replicates or usual

    def _families(self, start: Design) -> list[Family]:
        space = self.planner().space
        return space.families() or [Family(space.placement(start))]

    def _candidate(self, family: Family, numbers: Array) -> Design:
        design, constraints = family.designs(numbers[None])[0], Constraints(self.problem)
        total = max(
            float(constraints.whole_total(design.units.sum() * (1 + 1e-12))),
            len(design) * self.problem.test.unit_multiple,
        )
        if not constraints.keeps_every_row and design.steady:
            design = design[design.units >= min(self.problem.test.unit_multiple / 2, design.units.max())]
        design = settable(self.problem, design, constraints.violation)[0]
        return condensed(self.problem, whole_units(self.problem, design, total, constraints.violation))

    def score_designs(self, designs: list[Json], purpose: str, first: int, count: int) -> Json:
        """By design and case: tests drawn, tests fitted, and the sum of their squared errors."""
        belief, key = self.problem.belief, stream(self.seed, purpose)
        simulators = [Simulator(self.problem, lives=belief.cases(point[None]).first) for point in self._cases[0]]
        sums = np.zeros((len(designs), len(simulators), 3))
        for index, design in enumerate(map(Design.from_json, designs)):
            for case, simulator in enumerate(simulators if Constraints(self.problem).violation(design) == 0 else []):
                for block in simulator.blocks(design, key, first, count):
                    sums[index, case] += (
                        len(block.fitted),
                        block.fitted.sum(),
                        simulator.unit**2 * (block.errors**2).sum(),
                    )
        return {"sums": sums.tolist()}

    def _errors(self, sums: Array) -> tuple[Array, Array]:
        """The error and the share unfit: the worst over ranges, or the average over a prior."""
        drawn, fitted, squares = np.moveaxis(sums, -1, 0)
        squares, unfit, weights = squares / np.maximum(fitted, 1), 1 - fitted / np.maximum(drawn, 1), self._cases[1]
        return (
            (np.sqrt(squares.max(axis=-1)), unfit.max(axis=-1))
            if weights is None
            else (np.sqrt(squares @ weights), unfit @ weights)
        )

    def _merits(self, sums: Array, caution: float = 0.0) -> Array:
        (errors, unfit), drawn = self._errors(sums), sums[..., 0, 0]
        over = unfit + caution * np.sqrt(unfit * (1 - unfit) / np.maximum(drawn, 1)) > self.request.max_unfit_share
        return np.where(drawn == 0, _BROKEN, np.where(over, _OVER_CAP * (1 + unfit), errors))

    def evolve(self, outputs: list[Json]) -> Round:
        """From the large-sample optimum, with members near it and members anywhere."""
        start = Design.from_json(outputs[0]["design"])
        random, size, islands = generator(self.seed, "population"), self.request.search.population or _POPULATION, []
        for family in self._families(start):
            rows = np.sort(np.resize(np.argsort(-start.units, kind="stable"), family.rows))
            padded = start[rows].with_units(start.units[rows] / np.bincount(rows)[rows])
            centre = family.locate(padded)
            spreads = np.geomspace(0.02, 0.3, size)[:, None] * (np.arange(size) > 0)[:, None]
            island = Island.at(np.clip(centre + spreads * random.standard_normal((size, family.size)), 0, 1))
            islands.append(replace(island, merits=np.full(size, 2 * _BROKEN)))
        return self._generation(outputs[0]["design"], islands, [])

    def _generation(self, start: Json, islands: list[Island], history: list[Json]) -> Round:
        first = Design.from_json(start)
        pairs = zip(self._families(first), islands, strict=True)
        designs = [
            self._candidate(family, numbers).to_json() for family, island in pairs for numbers in island.positions
        ]
        count, total = self._replicates(first), (self.request.search.generations or _GENERATIONS) + 1
        tasks, shape = self._scoring(designs, "search", count)
        state = call(
            self.selected, start=start, islands=[each.to_json() for each in islands], history=history, shape=shape
        )
        span = [0.02 + 0.7 * (len(history) + step) / total for step in (0, 1)]
        return Round(tasks, state, "Scoring candidates on simulated tests", span[0], span[1])

    def _scoring(self, designs: list[Json], purpose: str, count: int, batches: int = 1) -> tuple[list[Json], list[int]]:
        """Tasks of a few designs each, or of a part of one design's replicates; and the shape of their sums."""
        seconds = Simulator(self.problem).effort(Design.from_json(designs[0])) * count * len(self._cases[0])
        batches = max(batches, min(math.ceil(seconds / TASK_SECONDS / 4), 64, count))
        most = len(designs) if batches > 1 else math.ceil(len(designs) / 2)
        each = min(max(int(TASK_SECONDS * batches / seconds), 1), most)
        edges = [count * batch // batches for batch in range(batches + 1)]
        tasks = [
            call(
                self.score_designs,
                designs=designs[at : at + each],
                purpose=purpose,
                first=edges[batch],
                count=edges[batch + 1] - edges[batch],
            )
            for batch in range(batches)
            for at in range(0, len(designs), each)
        ]
        return tasks, [batches, len(designs), len(self._cases[0]), 3]

    @staticmethod
    def _sums(outputs: list[Json], shape: list[int]) -> Array:
        return np.concatenate([output["sums"] for output in outputs]).reshape(shape)

    def selected(
        self, outputs: list[Json], start: Json, islands: list[Json], history: list[Json], shape: list[int]
    ) -> Round:
        swarms, first = [Island.from_json(each) for each in islands], Design.from_json(start)
        reached, members = self._merits(self._sums(outputs, shape).sum(axis=0)).reshape(len(swarms), -1), []
        for number, (family, swarm) in enumerate(zip(self._families(first), swarms, strict=True)):
            swarm.select(reached[number])
            members += [
                (merit, number, self._candidate(family, best))
                for merit, best in zip(swarm.merits.tolist(), swarm.bests, strict=True)
            ]
            swarm.positions = swarm.offspring(generator(self.seed, "offspring", len(history), number))
        members.sort(key=lambda member: member[0])
        population = [
            {"groups": groups_of(self.problem, design), "score": merit if merit < _OVER_CAP else None, "island": number}
            for merit, number, design in members
        ]
        name = {"ranges": "worst ", "prior": "average "}.get(self.problem.belief.kind, "") + self.criterion.label
        stored = {
            "round": len(history) + 1,
            "score_name": name,
            "score": population[0]["score"],
            "population": population,
        }
        generations = self.request.search.generations or _GENERATIONS
        history = [*history, stored | {"population": population[:100] if generations <= 20 else []}]
        if len(history) <= generations:
            step = self._generation(start, swarms, history)
        else:
            ahead = [next(d for _, n, d in members if n == number) for number in range(len(swarms))]
            finalists = _distinct([first, *ahead, *(design for *_, design in members)])[: 1 + _FINALISTS]
            tasks, shape = self._scoring(finalists, "finalists", _FINAL_ROUND * self._replicates(first), 2)
            state = call(self.chosen, finalists=finalists, history=history, shape=shape)
            step = Round(tasks, state, "Scoring the finalists afresh", 0.72, 0.82)
        best = {"groups": population[0]["groups"], "score": stored["score"], "score_name": name}
        return replace(step, swarm=stored, best=best if stored["score"] is not None else None)

    def chosen(self, outputs: list[Json], finalists: list[Json], history: list[Json], shape: list[int]) -> Round:
        sums, designs = self._sums(outputs, shape).sum(axis=0), [Design.from_json(each) for each in finalists]
        merits = self._merits(sums, 2.0) if self._merits(sums, 2.0).min() < _OVER_CAP else self._merits(sums)
        if merits.min() >= _OVER_CAP:
            least = percent(float(self._errors(sums)[1].min()))
            raise InputError(
                "max_unfit_share",
                f"cannot be met: the best plan found leaves {least} of tests unfitted; raise it, or add units or time",
            )
        winner = designs[int((merits * (1 + 0.002 * np.array([len(each) for each in designs]))).argmin())]
        named = {"best": winner, "large-sample optimum": designs[0], **practical_neighbours(self.problem, winner)}
        plans = _distinct(list(named.values()))
        names = [next(name for name, design in named.items() if design.to_json() == plan) for plan in plans]
        tasks, shape = self._scoring(plans, "neighbours", _BATCHES * self._replicates(winner), _BATCHES)
        state = call(self.compared, names=names, plans=plans, history=history, shape=shape)
        return Round(
            [call(self.describe_winner, design=plans[0]), *tasks], state, "Comparing practical neighbours", 0.82, 0.97
        )

    def describe_winner(self, design: Json) -> Json:
        planner, winner = self.planner(), Design.from_json(design)
        result = describe(planner, winner)
        result["metrics"] |= efficiency(planner, winner)
        return result

    def compared(
        self, outputs: list[Json], names: list[str], plans: list[Json], history: list[Json], shape: list[int]
    ) -> NextRound:
        result, batches = outputs[0], self._sums(outputs[1:], shape)
        errors, unfit = self._errors(batches.sum(axis=0))
        left_out = self._errors(batches.sum(axis=0) - batches)[0]

        def jackknife(values: Array) -> float:
            return float(values.std() * math.sqrt(len(values) - 1))

        result["neighbours"] = []
        for index in range(1, len(plans)):
            difference, noise = float(errors[index] - errors[0]), jackknife(left_out[:, index] - left_out[:, 0])
            result["neighbours"].append(
                {
                    "name": names[index],
                    "plan": write_plan(self.problem, Design.from_json(plans[index]), whole=True),
                    "rmse": float(errors[index]),
                    "unfit_share": float(unfit[index]),
                    "difference": difference,
                    "difference_standard_error": noise,
                    "beyond_noise": abs(difference) > 2 * noise,
                }
            )
        if prefix := {"ranges": "worst", "prior": "average"}.get(self.problem.belief.kind):
            own = {
                "rmse": float(errors[0]),
                "rmse_standard_error": jackknife(left_out[:, 0]),
                "unfit_share": float(unfit[0]),
            }
            result["metrics"] |= {f"{prefix}_{key}": value for key, value in own.items()}
        if unfit[0] > self.request.max_unfit_share:
            result["warnings"].append(
                f"On fresh tests {percent(float(unfit[0]), 3)} could not be fitted, just over max_unfit_share."
            )
        result |= {"no_certificate": self.criterion.uncertified, "history": history}
        winner = Design.from_json(plans[0])
        return self.simulate(
            [run_of(winner)], 25 * self._replicates(winner), call(self.finish_simulated, result=result), 0.97
        )


def _distinct(designs: list[Design]) -> list[Json]:
    plans = [design.to_json() for design in designs]
    return [plan for index, plan in enumerate(plans) if plan not in plans[:index]]
