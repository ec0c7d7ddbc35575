"""The stages of a global search: the local optima that ranges need, then populations that search apart.

Each island is on a worker of its own. They leave in `found` the `known` cases, `starts` for a polish, and a `history`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from altplan.belief import Ranges
from altplan.engine.plans import groups_of
from altplan.engine.stages import Stage, Work
from altplan.engine.study import Study
from altplan.numerics.streams import generator
from altplan.rounds import Json
from altplan.search.minimax import MinimaxPlanner, WorstCaseSet
from altplan.search.planner import Planner
from altplan.search.solvers.merits import is_usable, merits
from altplan.search.solvers.swarm import Island
from altplan.search.spaces.base import Solution
from altplan.search.spaces.hypercube import Hypercube
from altplan.stress.profiles import Design

_MAX_REFERENCE_TASKS, _CASES_A_TASK = 16, 13
_ISLANDS, _FEWEST_ROUNDS = 4, 3


@dataclass
class LocalOptima(Stage):
    study: Study
    weight: float = 1.0

    title = "Solving the locally optimal plans"

    def begin(self, found: Json) -> Work:
        found["known"], belief = [], self.study.problem.belief
        if not isinstance(belief, Ranges):
            return Work()
        points = belief.grid()
        parts = np.array_split(points, min(math.ceil(len(points) / _CASES_A_TASK), _MAX_REFERENCE_TASKS))
        return Work([{"points": part.tolist()} for part in parts])

    def execute(self, task: Json) -> Json:
        cases = WorstCaseSet(self.study.planner().space, self.study.criterion)
        cases.extend(np.array(task["points"]))
        return {"entries": cases.entries}

    def collect(self, found: Json, state: Json, outputs: list[Json]) -> Work:
        found["known"] = [entry for output in outputs for entry in output["entries"]]
        return Work()


class Explored(NamedTuple):
    """An island after a round."""

    state: Json
    leader: Solution
    members: list[tuple[Design, float]]
    """With their merits, best first."""
    pool: int | None = None
    """Islands of one pool exchange members."""


@dataclass
class Islands(Stage, ABC):
    study: Study
    algorithm: str
    population: int | None
    generations: int | None
    weight: float = 1.0

    max_generations_a_round = 100

    @abstractmethod
    def usual_generations(self, planner: Planner) -> int:
        """0 if this problem needs no such search."""

    @abstractmethod
    def explore(self, planner: Planner, task: Json, random: np.random.Generator) -> Explored:
        """Run island `number` from its state, `island`, for the generations of `part`, out of a `total`."""

    def with_migrant(self, output: Json, ranked: list[Json]) -> Json:
        """The state from which an island goes on."""
        return output["island"]

    def begin(self, found: Json) -> Work:
        found["starts"], found["history"] = [], []
        usual = self.usual_generations(self.study.planner(known=found["known"]))
        if not usual:
            return Work()
        total = self.generations or usual
        rounds = min(max(_FEWEST_ROUNDS, math.ceil(total / self.max_generations_a_round)), total)
        return self._round(found, {"total": total, "rounds": rounds}, [None] * _ISLANDS)

    def execute(self, task: Json) -> Json:
        planner, (first, _) = self.study.planner(known=task["known"]), task["part"]
        explored = self.explore(planner, task, generator(self.study.seed, "island", task["number"], first))
        best, _ = explored.members[0]
        score = planner.score(best, thorough=False) if is_usable(explored.leader.score) else math.inf
        return {
            "island": explored.state,
            "pool": explored.pool,
            "leader": explored.leader.to_json(),
            "score": _shown(planner, score),
            "members": [
                {"groups": groups_of(planner.problem, design), "score": _shown(planner, merit)}
                for design, merit in explored.members
            ],
            "cases": planner.worst_cases.entries[len(task["known"]) :] if isinstance(planner, MinimaxPlanner) else [],
        }

    def collect(self, found: Json, state: Json, outputs: list[Json]) -> Work:
        planner = self.study.planner(known=found["known"])
        if isinstance(planner, MinimaxPlanner):
            planner.worst_cases.merge([entry for output in outputs for entry in output["cases"]])
            found["known"] = planner.worst_cases.entries
        ranked = sorted(outputs, key=lambda output: output["leader"]["score"])
        name, best, history = _score_name(planner), ranked[0], found["history"]
        population = [member | {"island": i} for i, output in enumerate(outputs) for member in output["members"]]
        swarm = {"round": len(history) + 1, "score_name": name, "score": best["score"], "population": population}
        history.append(
            swarm | {"population": population[:: 1 + len(population) // 100] if state["rounds"] <= 20 else []}
        )
        if len(history) < state["rounds"]:
            work = self._round(found, state, [self.with_migrant(output, ranked) for output in outputs])
        else:
            found["starts"], work = [output["leader"] for output in ranked], Work()
        leading = {"groups": best["members"][0]["groups"], "score": best["score"], "score_name": name}
        return replace(work, best=None if best["score"] is None else leading, swarm=swarm)

    def _round(self, found: Json, state: Json, islands: Sequence[Json | None]) -> Work:
        total, done = state["total"], len(found["history"])
        first, last = (total * count // state["rounds"] for count in (done, done + 1))
        common = {"known": found["known"], "part": [first, last], "total": total}
        tasks = [{"number": number, "island": island, **common} for number, island in enumerate(islands)]
        return Work(tasks, state, (first / total, last / total))


class Swarms(Islands):
    """Particle swarms, or differential evolution, over each family of designs."""

    title = "Running swarms"

    def usual_generations(self, planner: Planner) -> int:
        is_wanted = isinstance(planner, MinimaxPlanner) or self.algorithm != "auto"
        size = max((family.size for family in planner.space.families()), default=0)
        return min(12 * size, 75) if is_wanted else 0

    def explore(self, planner: Planner, task: Json, random: np.random.Generator) -> Explored:
        families, objective = planner.space.families(), planner.objective(planner.space.min_d_weight)
        pool, (first, last) = task["number"] % len(families), task["part"]
        family = families[pool]
        if task["island"]:
            swarm = Island.from_json(task["island"])
        else:
            swarm = Island.at(random.random((self.population or 20, family.size)))
        swarm.run(self.algorithm, lambda numbers: merits(objective, family, numbers), random, last - first)
        designs = family.designs(swarm.bests)
        leader = Solution(designs[swarm.merits.argmin()], float(swarm.merits.min()), swarm.leader.tolist())
        members = [(designs[index], float(swarm.merits[index])) for index in np.argsort(swarm.merits, kind="stable")]
        return Explored(swarm.to_json(), leader, members, pool)

    def with_migrant(self, output: Json, ranked: list[Json]) -> Json:
        """A swarm takes in the best member of those with as many groups."""
        swarm = Island.from_json(output["island"])
        swarm.welcome(next(other for other in ranked if other["pool"] == output["pool"])["leader"]["numbers"])
        return swarm.to_json()


class AnnealingChains(Islands):
    """For hypercubes that are too many to enumerate. The chains stay apart."""

    title = "Annealing hypercubes"
    max_generations_a_round = 400

    def usual_generations(self, planner: Planner) -> int:
        assert isinstance(planner.space, Hypercube)
        return 0 if planner.space.is_small else planner.space.steps

    def explore(self, planner: Planner, task: Json, random: np.random.Generator) -> Explored:
        space, island, total, (first, last) = planner.space, task["island"], task["total"], task["part"]
        assert isinstance(space, Hypercube)
        objective = planner.objective(space.min_d_weight)
        chain = space.chain(objective, self.population)
        ranks = np.array(island["ranks"]) if island else chain.scrambled(random)
        ranks, best, merit = chain.run(ranks, random, last - first, (first / total, last / total))
        if island and (before := float(chain.merits(np.array([island["best"]]))[0])) < merit:
            best, merit = np.array(island["best"]), before
        leader, (_, units) = space.annealed(best, merit), space.merits(objective, best[None])
        state = {"ranks": ranks.tolist(), "best": best.tolist()}
        return Explored(state, leader, [(leader.design.with_units(units[0]), merit)])


def _score_name(planner: Planner) -> str:
    if isinstance(planner, MinimaxPlanner):
        return "worst ratio"
    label = planner.criterion.label
    return "determinant^(−1/parameters)" if label == "determinant" else label


def _shown(planner: Planner, merit: float) -> float | None:
    if not is_usable(merit):
        return None
    return math.exp(min(merit, 700)) if planner.objective().by_information else -merit
