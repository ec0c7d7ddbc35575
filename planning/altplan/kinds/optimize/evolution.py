"""The search by simulation: differential evolution on the simulated error (McGrath and Burke, 2025).

Every candidate meets the same random numbers. The finalists meet new ones, and the winner is scored on a third set,
so that its luck in the search does not show in its error.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from altplan.design.family import Family
from altplan.design.rounding import nearest_runnable, practical_neighbours
from altplan.engine.advice import rehearsed
from altplan.engine.assessment import describe, efficiency
from altplan.engine.monte_carlo import Simulation, run_of
from altplan.engine.plans import groups_of, write_plan
from altplan.engine.scoring import Scorer, Scores
from altplan.engine.stages import OneRound, Stage, Work, one_task
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import percent
from altplan.kinds.optimize.request import Optimize
from altplan.numerics import Array
from altplan.numerics.streams import generator
from altplan.rounds import Json
from altplan.search.solvers.swarm import Island
from altplan.stress.profiles import Design

_POPULATION, _GENERATIONS, _FINALISTS = 12, 14, 6
_FINAL_ROUND, _BATCHES, _LAST_CHECK = 8, 20, 25
"""The replicates of the finalists, of the neighbours and of the last check, in multiples of a candidate's."""
_OVER_CAP, _BROKEN = 1e150, 1e200


@dataclass
class SearchBySimulation:
    study: Study
    request: Optimize

    def stages(self) -> list[Stage]:
        score = self.scorer.run
        return [
            OneRound("Finding the large-sample optimum", self.large_sample_plan, weight=2),
            Generations(self, weight=70),
            OneRound("Scoring the finalists afresh", score, self.finalist_tasks, self.choose_winner, weight=10),
            OneRound("Describing the best plan", self.describe_winner, one_task("winner"), weight=2),
            OneRound("Comparing practical neighbours", score, self.neighbour_tasks, self.compare_neighbours, weight=13),
            Simulation(
                self.study,
                runs=lambda found: [run_of(Design.from_json(found["winner"]))],
                replicates=lambda found: _LAST_CHECK * self.replicates(found["winner"]),
                weight=3,
            ),
        ]

    @cached_property
    def scorer(self) -> Scorer:
        return Scorer(self.study.problem, self.study.seed)

    def replicates(self, design: Json) -> int:
        """For each candidate."""
        effort = self.study.problem.simulator().allowance(Design.from_json(design))
        return self.request.replicates or 1000 * round(min(max(0.01 / effort / 1000, 1), 4))

    def merits(self, scores: Scores, caution: float = 0.0) -> Array:
        """A plan is over the cap unless its share unfit is `caution` standard errors under it."""
        unfit = scores.unfit_share
        is_over = unfit + caution * np.sqrt(unfit * (1 - unfit) / np.maximum(scores.drawn, 1)) > self._cap
        return np.where(scores.drawn == 0, _BROKEN, np.where(is_over, _OVER_CAP * (1 + unfit), scores.rmse))

    def large_sample_plan(self) -> Json:
        return {"start": self.study.planner().plan().design.to_json()}

    def finalist_tasks(self, found: Json) -> list[Json]:
        return self.scorer.tasks(found["finalists"], "finalists", _FINAL_ROUND * self.replicates(found["start"]), 2)

    def choose_winner(self, found: Json, outputs: list[Json]) -> None:
        designs = [Design.from_json(each) for each in found.pop("finalists")]
        scores = self.scorer.scores(self.scorer.sums(outputs, len(designs)).sum(axis=0))
        merits = self.merits(scores, caution=2.0)
        if merits.min() >= _OVER_CAP:
            merits = self.merits(scores)
        if merits.min() >= _OVER_CAP:
            least = percent(float(scores.unfit_share.min()))
            raise InputError(
                "max_unfit_share",
                f"cannot be met: the best plan found leaves {least} of tests unfitted; raise it, or add units or time",
            )
        winner = designs[int((merits * (1 + 0.002 * np.array([len(each) for each in designs]))).argmin())]
        named = {"best": winner, "large-sample optimum": designs[0], **practical_neighbours(self.study.problem, winner)}
        plans = _distinct(list(named.values()))
        names = [next(name for name, design in named.items() if design.to_json() == plan) for plan in plans]
        found.update(winner=winner.to_json(), plans=plans, names=names)

    def describe_winner(self, winner: Json) -> Json:
        planner, design = self.study.planner(), Design.from_json(winner)
        result = describe(self.study.scenario, planner, design)
        result["metrics"] |= efficiency(planner, design)
        return {"result": rehearsed(self.study.scenario, planner.problem, design, result)}

    def neighbour_tasks(self, found: Json) -> list[Json]:
        return self.scorer.tasks(found["plans"], "neighbours", _BATCHES * self.replicates(found["winner"]), _BATCHES)

    def compare_neighbours(self, found: Json, outputs: list[Json]) -> None:
        problem, result, plans = self.study.problem, found["result"], found["plans"]
        batches = self.scorer.sums(outputs, len(plans))
        errors, unfit, _ = self.scorer.scores(batches.sum(axis=0))
        left_out = self.scorer.scores(batches.sum(axis=0) - batches).rmse
        result["neighbours"] = []
        for index in range(1, len(plans)):
            difference, noise = float(errors[index] - errors[0]), _jackknife(left_out[:, index] - left_out[:, 0])
            result["neighbours"].append(
                {
                    "name": found["names"][index],
                    "plan": write_plan(problem, Design.from_json(plans[index]), whole=True),
                    "rmse": float(errors[index]),
                    "unfit_share": float(unfit[index]),
                    "difference": difference,
                    "difference_standard_error": noise,
                    "beyond_noise": abs(difference) > 2 * noise,
                }
            )
        if qualifier := problem.belief.qualifier:
            result["metrics"] |= {
                f"{qualifier}_rmse": float(errors[0]),
                f"{qualifier}_rmse_standard_error": _jackknife(left_out[:, 0]),
                f"{qualifier}_unfit_share": float(unfit[0]),
            }
        if unfit[0] > self._cap:
            result["warnings"].append(
                f"On fresh tests {percent(float(unfit[0]), 3)} could not be fitted, just over max_unfit_share."
            )
        result["no_certificate"] = self.study.criterion.uncertified

    @property
    def _cap(self) -> float:
        return self.request.unfit_cap


class _Member(NamedTuple):
    merit: float
    island: int
    design: Design


@dataclass
class Generations(Stage):
    """From `found["start"]` to its `finalists` and the `history`, with one population for each number of groups."""

    search: SearchBySimulation
    weight: float = 1.0

    title = "Scoring candidates on simulated tests"

    def begin(self, found: Json) -> Work:
        """Members near the large-sample optimum, and members anywhere."""
        start, size = Design.from_json(found["start"]), self.search.request.search.population or _POPULATION
        random, islands = generator(self.search.study.seed, "population"), []
        spreads = np.geomspace(0.02, 0.3, size)[:, None]
        spreads[0] = 0.0
        for family in self._families(start):
            rows = np.sort(np.resize(np.argsort(-start.units, kind="stable"), family.rows))
            centre = family.locate(start[rows].with_units(start.units[rows] / np.bincount(rows)[rows]))
            island = Island.at(np.clip(centre + spreads * random.standard_normal((size, family.size)), 0, 1))
            islands.append(replace(island, merits=np.full(size, 2 * _BROKEN)))
        found["history"] = []
        return self._generation(found, islands)

    def execute(self, task: Json) -> Json:
        return self.search.scorer.run(**task)

    def collect(self, found: Json, state: Json, outputs: list[Json]) -> Work:
        study, history, start = self.search.study, found["history"], Design.from_json(found["start"])
        islands = [Island.from_json(each) for each in state["islands"]]
        members = self._select(start, islands, outputs, len(history))
        population = [
            {
                "groups": groups_of(study.problem, design),
                "score": merit if merit < _OVER_CAP else None,
                "island": number,
            }
            for merit, number, design in members
        ]
        name, leader = f"{study.problem.belief.qualifier} {study.criterion.label}".strip(), population[0]
        swarm = {"round": len(history) + 1, "score_name": name, "score": leader["score"], "population": population}
        history.append(swarm | {"population": population[:100] if self._generations <= 20 else []})
        if len(history) <= self._generations:
            work = self._generation(found, islands)
        else:
            ahead = [next(each.design for each in members if each.island == number) for number in range(len(islands))]
            found["finalists"] = _distinct([start, *ahead, *(each.design for each in members)])[: 1 + _FINALISTS]
            work = Work()
        best = {"groups": leader["groups"], "score": leader["score"], "score_name": name}
        return replace(work, swarm=swarm, best=None if leader["score"] is None else best)

    @property
    def _generations(self) -> int:
        return self.search.request.search.generations or _GENERATIONS

    def _select(self, start: Design, islands: list[Island], outputs: list[Json], done: int) -> list[_Member]:
        """Keep each member's best, and breed the next candidates. It returns the members, best first."""
        scorer, members = self.search.scorer, []
        sums = scorer.sums(outputs, sum(len(island.merits) for island in islands)).sum(axis=0)
        reached = self.search.merits(scorer.scores(sums)).reshape(len(islands), -1)
        for number, (family, island) in enumerate(zip(self._families(start), islands, strict=True)):
            island.select(reached[number])
            for merit, best in zip(island.merits.tolist(), island.bests, strict=True):
                members.append(_Member(merit, number, self._candidate(family, best)))
            island.positions = island.offspring(generator(self.search.study.seed, "offspring", done, number))
        return sorted(members, key=lambda member: member.merit)

    def _generation(self, found: Json, islands: list[Island]) -> Work:
        pairs = zip(self._families(Design.from_json(found["start"])), islands, strict=True)
        designs = [self._candidate(family, place).to_json() for family, island in pairs for place in island.positions]
        tasks = self.search.scorer.tasks(designs, "search", self.search.replicates(found["start"]))
        done, total = len(found["history"]), self._generations + 1
        return Work(tasks, {"islands": [each.to_json() for each in islands]}, (done / total, (done + 1) / total))

    def _families(self, start: Design) -> list[Family]:
        space = self.search.study.planner().space
        return space.families() or [Family(space.placement(start))]

    def _candidate(self, family: Family, numbers: Array) -> Design:
        return nearest_runnable(self.search.study.problem, family.designs(numbers[None])[0])


def _jackknife(left_out: Array) -> float:
    """The standard error of a statistic, from its values with each batch left out."""
    return float(left_out.std() * math.sqrt(len(left_out) - 1))


def _distinct(designs: list[Design]) -> list[Json]:
    plans = [design.to_json() for design in designs]
    return [plan for index, plan in enumerate(plans) if plan not in plans[:index]]
