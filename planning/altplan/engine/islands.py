"""The rounds in which populations search apart, each on its own worker: swarms, and chains of annealing."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from altplan.design.problem import Problem
from altplan.engine.plans import chambers, write_loads
from altplan.engine.study import NextRound, Study, call
from altplan.numerics.streams import generator
from altplan.request import Optimize
from altplan.rounds import Json, Round
from altplan.search.minimax import MinimaxPlanner
from altplan.search.planner import Planner
from altplan.search.solvers.merits import is_usable, merits
from altplan.search.solvers.swarm import Island
from altplan.search.spaces.base import Solution
from altplan.search.spaces.hypercube import Hypercube
from altplan.stress.profiles import Design

_ISLANDS, _POPULATION, _GENERATIONS = 4, 20, 75
_FEWEST_ROUNDS, _MAX_GENERATIONS_A_ROUND, _MAX_STEPS_A_ROUND = 3, 100, 400


def groups_of(problem: Problem, design: Design) -> list[Json]:
    """A plan in brief, for progress reports and stored populations."""
    design = design.in_order()
    return [
        {"stress": write_loads(problem.terms.stress_names, design[rows[0]]), "share": float(design.shares[rows].sum())}
        for rows in chambers(problem, design)
    ]


class Islands(Study):
    request: Optimize

    def has_islands(self, planner: Planner) -> bool:
        space = planner.space
        if isinstance(space, Hypercube):
            return not space.is_small
        wanted = isinstance(planner, MinimaxPlanner) or self.request.search.algorithm != "auto"
        return wanted and any(family.size for family in space.families())

    def search_islands(self, planner: Planner, known: list[Json], then: Json, span: tuple[float, float]) -> Round:
        """`then` is called with no outputs, but with `known` cases, `starts` for the polish and the `history`."""
        if isinstance(planner.space, Hypercube):
            total, most = self.request.search.generations or planner.space.steps, _MAX_STEPS_A_ROUND
        else:
            total, most = self.request.search.generations or _GENERATIONS, _MAX_GENERATIONS_A_ROUND
        rounds = min(max(_FEWEST_ROUNDS, math.ceil(total / most)), total)
        plan = {"total": total, "rounds": rounds, "then": then, "span": span}
        return self._island_round(plan, known, [None] * _ISLANDS, [])

    def _island_round(
        self, plan: Json, known: list[Json], islands: Sequence[Json | None], history: list[Json]
    ) -> Round:
        done, (first, last) = len(history), plan["span"]
        part = [plan["total"] * count // plan["rounds"] for count in (done, done + 1)]
        common = {"known": known, "part": part, "total": plan["total"]}
        tasks = [call(self.explore, number=number, island=island, **common) for number, island in enumerate(islands)]
        span = [first + (last - first) * count / plan["total"] for count in part]
        stage = "Annealing hypercubes" if self.request.scenario.test.layout == "latin_hypercube" else "Running swarms"
        return Round(tasks, call(self.migrate, plan=plan, known=known, history=history), stage, span[0], span[1])

    def explore(self, number: int, island: Json | None, known: list[Json], part: list[int], total: int) -> Json:
        planner, random = self.planner(known=known), generator(self.seed, "island", number, part[0])
        space, search = planner.space, self.request.search
        objective = planner.objective(space.min_d_weight)
        if isinstance(space, Hypercube):
            chain = space.chain(objective, search.population)
            ranks = np.array(island["ranks"]) if island else chain.scrambled(random)
            ranks, best, merit = chain.run(ranks, random, part[1] - part[0], (part[0] / total, part[1] / total))
            if island and (before := float(chain.merits(np.array([island["best"]]))[0])) < merit:
                best, merit = np.array(island["best"]), before
            state, pool = {"ranks": ranks.tolist(), "best": best.tolist()}, None
            leader = space.annealed(best, merit)
            members = [(leader.design.with_units(space.merits(objective, best[None])[1][0]), merit)]
        else:
            pool = number % len(space.families())
            family = space.families()[pool]
            swarm = (
                Island.from_json(island)
                if island
                else Island.at(random.random((search.population or _POPULATION, family.size)))
            )
            swarm.run(search.algorithm, lambda numbers: merits(objective, family, numbers), random, part[1] - part[0])
            designs, state = family.designs(swarm.bests), swarm.to_json()
            leader = Solution(designs[swarm.merits.argmin()], float(swarm.merits.min()), swarm.leader.tolist())
            members = [
                (designs[index], float(swarm.merits[index])) for index in np.argsort(swarm.merits, kind="stable")
            ]
        score = planner.score(members[0][0], thorough=False) if is_usable(leader.score) else math.inf
        return {
            "island": state,
            "pool": pool,
            "leader": leader.to_json(),
            "score": self._shown(planner, score),
            "members": [
                {"groups": groups_of(planner.problem, d), "score": self._shown(planner, m)} for d, m in members
            ],
            "found": planner.worst_cases.entries[len(known) :] if isinstance(planner, MinimaxPlanner) else [],
        }

    def migrate(self, outputs: list[Json], plan: Json, known: list[Json], history: list[Json]) -> NextRound:
        planner = self.planner(known=known)
        if isinstance(planner, MinimaxPlanner):
            planner.worst_cases.merge([entry for output in outputs for entry in output["found"]])
            known = planner.worst_cases.entries
        ranked = sorted(outputs, key=lambda output: output["leader"]["score"])
        name, best = self._score_name(planner), ranked[0]
        population = [member | {"island": i} for i, output in enumerate(outputs) for member in output["members"]]
        swarm = {"round": len(history) + 1, "score_name": name, "score": best["score"], "population": population}
        history = [
            *history,
            swarm | {"population": population[:: 1 + len(population) // 100] if plan["rounds"] <= 20 else []},
        ]
        if len(history) < plan["rounds"]:
            islands = [self._with_migrant(output, ranked) for output in outputs]
            step = self._island_round(plan, known, islands, history)
        else:
            starts = [output["leader"] for output in ranked]
            step = getattr(self, plan["then"]["do"])([], known=known, starts=starts, history=history)
        leading = {"groups": best["members"][0]["groups"], "score": best["score"], "score_name": name}
        return replace(step, best=leading if best["score"] is not None else None, swarm=swarm)

    @staticmethod
    def _with_migrant(output: Json, ranked: list[Json]) -> Json:
        """A swarm takes in the best member of those with as many groups. Chains stay apart."""
        if output["pool"] is None:
            return output["island"]
        swarm = Island.from_json(output["island"])
        swarm.welcome(next(other for other in ranked if other["pool"] == output["pool"])["leader"]["numbers"])
        return swarm.to_json()

    def _score_name(self, planner: Planner) -> str:
        if isinstance(planner, MinimaxPlanner):
            return "worst ratio"
        return "determinant^(−1/parameters)" if self.request.criterion == "determinant" else self.criterion.label

    @staticmethod
    def _shown(planner: Planner, merit: float) -> float | None:
        if not is_usable(merit):
            return None
        return (
            math.exp(min(merit, 700))
            if isinstance(planner, MinimaxPlanner) or planner.objective().by_information
            else -merit
        )
