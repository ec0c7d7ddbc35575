"""`sensitivity`: what it costs to keep a plan when the planning values are wrong."""

import itertools
import math
from functools import cached_property

import numpy as np

from altplan.belief import Ranges
from altplan.design.constraints import Constraints
from altplan.design.problem import Problem
from altplan.engine.advice import rehearsed, with_guard
from altplan.engine.assessment import describe, precision, require_estimable
from altplan.engine.known import systematic_error, unbiased_share
from altplan.engine.monte_carlo import nearest_whole_units
from altplan.engine.plans import write_plan
from altplan.engine.problems import check_target, sized_like
from altplan.engine.risks import OFTEN_NO_ESTIMATE, risk, with_risks
from altplan.engine.stages import OneRound, Stage
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import counted, percent
from altplan.kinds.sensitivity.moves import Move, Percent, Shift, usual_moves
from altplan.kinds.sensitivity.request import Sensitivity
from altplan.limits import MAX_CELLS
from altplan.request.base import nearest, parse, path_name
from altplan.request.life import Life, Path, StatedValues
from altplan.rounds import Json
from altplan.search.guard import Guarded, guarded
from altplan.search.rehearsal import OFTEN_UNFIT, can_rehearse, rehearse
from altplan.search.spaces.base import Solution
from altplan.stress.profiles import Design
from altplan.wording import value_label

_MAX_TASKS = 64


class SensitivityStudy(Study):
    request: Sensitivity

    def stages(self) -> list[Stage]:
        return [
            OneRound("Planning for the given values", self.original),
            OneRound("Planning for the moved values", self.move, self._cell_tasks, self._keep_rows, weight=9),
        ]

    @cached_property
    def paths(self) -> dict[str, Path]:
        """The values to move. A list's name stands for all that is in it."""
        every, chosen = {path_name(path): path for path, _ in self.scenario.stated.values()}, dict[str, Path]()
        for wanted in self.request.values or every:
            own = {
                name: path
                for name, path in every.items()
                if name == wanted or name.startswith((f"{wanted}[", f"{wanted}."))
            }
            if not own:
                raise InputError(
                    "values", f"{wanted!r} is not a planning value of the scenario; {nearest(wanted, every)}"
                )
            chosen |= own
        return chosen

    @cached_property
    def moves(self) -> dict[str, list[Move]]:
        """By value, from the lowest to the highest."""
        if self.request.percentages is None:
            life, terms = self.scenario.stated, self.problem.terms
            return {name: usual_moves(life, path, terms) for name, path in self.paths.items()}
        moves: list[Move] = [Percent(change) for change in sorted(set(self.request.percentages) - {0.0})]
        return dict.fromkeys(self.paths, moves)

    @cached_property
    def cells(self) -> list[dict[str, int]]:
        """Which of its `moves` each moved value makes."""
        counts = [len(moves) for moves in self.moves.values()]
        count = math.prod(each + 1 for each in counts) - 1 if self.request.grid else sum(counts)
        if not 0 < count <= MAX_CELLS:
            field = "percentages" if self.request.percentages else "values"
            raise InputError(field, f"the moves make {count:,} cells; keep to between 1 and {MAX_CELLS:,}")
        if not self.request.grid:
            return [{name: index} for name, moves in self.moves.items() for index in range(len(moves))]
        choices = []
        for name, moves in self.moves.items():
            own = [{name: index} for index in range(len(moves))]
            own.insert(sum(move(0.5) < 0.5 for move in moves), {})  # unmoved, between down and up
            choices.append(own)
        grid = (
            {name: index for part in parts for name, index in part.items()} for parts in itertools.product(*choices)
        )
        return [cell for cell in grid if cell]

    def check(self) -> None:
        assert self.cells
        if self.request.plan:
            require_estimable(self.problem, self.read_plan(self.request.plan))
        self.planner(self._sized).check()

    @cached_property
    def _sized(self) -> Problem:
        return sized_like(self.problem, self.read_plan(self.request.plan)) if self.request.plan else self.problem

    def original(self) -> Json:
        planner, plan, cap = self.planner(self._sized), self.request.plan, self.request.unfit_cap
        optimum = self.read_plan(plan) if plan else planner.plan().design
        guard = Guarded(optimum) if plan else guarded(planner, optimum, cap)
        result = describe(self.scenario, planner, guard.design, whole=not plan or plan.portions[0].share is None)
        if guard.optimum_unfit_share is not None:
            result = with_guard(result, planner, optimum, guard, cap)
        whole = nearest_whole_units(planner.problem, guard.design) if plan else guard.design
        return {"design": guard.design.to_json(), "result": rehearsed(self.scenario, planner.problem, whole, result)}

    def _cell_tasks(self, found: Json) -> list[Json]:
        each = max(math.ceil(len(self.cells) / _MAX_TASKS), 1 if isinstance(self.problem.belief, Ranges) else 3)
        parts = [self.cells[first : first + each] for first in range(0, len(self.cells), each)]
        return [{"cells": part, "design": found["design"]} for part in parts]

    def move(self, cells: list[dict[str, int]], design: Json) -> Json:
        rows, given = [], dict(self.scenario.stated.values())
        for cell in cells:
            moves = {name: self.moves[name][index] for name, index in cell.items()}
            row = {
                "changes": {name: move.percentage(given[self.paths[name]]) for name, move in moves.items()},
                "moves": {name: move.text for name, move in moves.items()},
            }
            try:
                rows.append(row | self._cell(moves, Design.from_json(design)))
            except InputError as error:
                rows.append(row | {"reason": str(error)})
        return {"rows": rows}

    def _moved_life(self, moves: dict[str, Move]) -> StatedValues:
        life = self.scenario.stated
        for name, move in moves.items():
            moved = life.with_values(move.changes(life, self.paths[name], self.problem.terms))
            life = parse(type(life), moved, f"scenario.{self.scenario.response}")
        if isinstance(life, Life) and life.known_stresses and (life.coefficients or life.modes):
            return self._pivoted(life)
        return life

    def _pivoted(self, life: Life) -> Life:
        """With the intercepts shifted so that a moved known acceleration changes nothing at the harshest setting."""
        terms = self.problem.terms
        harshest = terms.levels(np.array([axis.harsh for axis in terms.axes]))
        shift = Shift(float(terms.offset(harshest) - self.with_life(life).terms.offset(harshest)))
        intercepts = {path: shift.of(value) for path, value in life.values() if path[-2:] == ("coefficients", 0)}
        return parse(Life, life.with_values(intercepts), "scenario.life")

    def _cell(self, moves: dict[str, Move], kept: Design) -> Json:
        problem = self.with_life(self._moved_life(moves), self._sized)
        check_target(problem)
        require_estimable(problem, kept)
        planner = self.planner(problem)
        is_start = not self.request.plan and planner.space.families()
        best = planner.plan([Solution(kept, math.inf)] if is_start else []).design
        kept_metrics, assumed = precision(problem, kept), precision(self.problem, kept)["estimate"]
        kept_metrics |= systematic_error(self.scenario, problem, self.problem, kept)
        return {
            "life": problem.belief.values.to_dict(),
            "plan": write_plan(problem, best, whole=True),
            "metrics": precision(problem, best),
            "kept_metrics": kept_metrics,
            "efficiency": math.exp(planner.score(best) - planner.score(kept)),
            **_unfit_share(problem, kept),
            "bias": assumed - kept_metrics["estimate"],
            "relative_bias": assumed / kept_metrics["estimate"] - 1,
            "broken_limits": [field for field, _ in Constraints(problem).broken(kept)],
        }

    def _keep_rows(self, found: Json, outputs: list[Json]) -> None:
        found["rows"] = [row for output in outputs for row in output["rows"]]

    def conclude(self, found: Json) -> Json:
        result, rows, ranking = found["result"], found["rows"], []
        for name in self.paths:
            if own := [row for row in rows if set(row["changes"]) == {name} and "reason" not in row]:
                errors = [row["kept_metrics"]["standard_error"] for row in own]
                ranking.append(
                    {
                        "value": name,
                        "efficiency_lost": max(1 - min(row["efficiency"] for row in own), 0.0),
                        "standard_errors": [min(errors), max(errors)],
                        "largest_relative_bias": max((row["relative_bias"] for row in own), key=abs),
                        **_worst_systematic_error(own),
                    }
                )
        ranking.sort(
            key=lambda each: (
                -round(max(each["efficiency_lost"], each.get("systematic_share", 0.0)), 4),
                each["standard_errors"][0] - each["standard_errors"][1],
            )
        )
        if refused := sum("reason" in row for row in rows):
            result["warnings"].append(
                f"The values allow no plan in {refused} of {counted(len(rows), 'cell')}. The table says why."
            )
        if any(row.get("broken_limits") for row in rows):
            result["warnings"].append(
                "Under some moved values the kept plan breaks a limit, so its efficiency can exceed 100%."
            )
        values = dict(self.scenario.stated.values())
        if zeros := [name for name, path in self.paths.items() if values[path] == 0 == self.moves[name][0](0)]:
            result["warnings"].append(f"A factor does not move a value of 0: {', '.join(zeros)}.")
        if ranking:
            result["summary"] = f"{self._headline(rows, ranking[0]['value'])} {result['summary']}"
            result["matters_most"] = ranking[0]["value"]
        return with_risks(result, self._risks(result, rows)) | {"table": rows, "ranking": ranking}

    def _headline(self, rows: list[Json], matters_most: str) -> str:
        worst = min((row for row in rows if "efficiency" in row), key=lambda row: row["efficiency"])
        headline = (
            f"Keeping the plan loses at most {percent(round(max(1 - worst['efficiency'], 0), 6))} of its efficiency, "
            f"with {self._moves_text(worst)}; what matters most is: {value_label(self.scenario, matters_most)}."
        )
        errors = [(row.get("kept_metrics", {}).get("systematic_error", 0.0), row) for row in rows]
        error, row = max(errors, key=lambda pair: abs(pair[0]))
        if abs(error) < 1e-4:
            return headline
        return (
            f"{headline} With {self._moves_text(row)}, holding the known value puts the estimate "
            f"{percent(abs(error))} too {'high' if error > 0 else 'low'}, however many units are tested."
        )

    def _moves_text(self, row: Json) -> str:
        return " and ".join(f"{value_label(self.scenario, name)} {text}" for name, text in row["moves"].items())

    def _risks(self, result: Json, rows: list[Json]) -> list[Json]:
        """Where moved values make the plan often unfit, unless the given ones already do."""
        unfit = [row for row in rows if row.get("unfit_share", 0) > OFTEN_UNFIT]
        if not unfit or result["metrics"].get("unfit_share", 0) > OFTEN_UNFIT:
            return []
        worst = max(unfit, key=lambda row: row["unfit_share"])
        message = (
            f"With {self._moves_text(worst)}, {percent(worst['unfit_share'])} of its tests give no estimate at all."
        )
        if len(unfit) > 1:
            message += f" Over {percent(OFTEN_UNFIT)} give none in {counted(len(unfit) - 1, 'other cell')} too."
        values = "the values that are not known" if self.scenario.stated.known_stresses else "the values"
        return [risk(OFTEN_NO_ESTIMATE, f"{message} To plan for that, give {values} as ranges.")]


def _worst_systematic_error(rows: list[Json]) -> Json:
    """Among the cells of one value, if it is a known acceleration."""
    worst = min((row["kept_metrics"] for row in rows), key=unbiased_share)
    if abs(worst.get("systematic_error", 0.0)) < 1e-9:
        return {}
    return {"systematic_error": worst["systematic_error"], "systematic_share": 1 - unbiased_share(worst)}


def _unfit_share(problem: Problem, design: Design) -> Json:
    """From a short rehearsal, which goes on only while the share may be on either side of `OFTEN_UNFIT`."""
    if not can_rehearse(problem, design):
        return {}
    seen = rehearse(
        problem,
        nearest_whole_units(problem, design),
        is_settled=lambda seen: abs(seen.margin(OFTEN_UNFIT)) > 3 or seen.replicates >= 1500,
    )
    return {"unfit_share": seen.unfit_share}


STUDY = SensitivityStudy
