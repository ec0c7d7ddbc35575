"""`sensitivity`: what it costs to keep a plan when the planning values are wrong."""

import itertools
import math
from functools import cached_property

from altplan.belief import Ranges
from altplan.design.constraints import Constraints
from altplan.design.problem import Problem
from altplan.engine.assessment import describe, precision, require_estimable
from altplan.engine.plans import write_plan
from altplan.engine.problems import check_target, sized_like
from altplan.engine.stages import OneRound, Stage
from altplan.engine.study import Study
from altplan.errors import InputError
from altplan.figures import percent
from altplan.kinds.sensitivity.request import Sensitivity
from altplan.limits import MAX_CELLS
from altplan.request.base import nearest, path_name
from altplan.request.life import Path
from altplan.rounds import Json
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
        every, chosen = {path_name(path): path for path, _ in self.scenario.life.values()}, dict[str, Path]()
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
    def cells(self) -> list[dict[str, float]]:
        """The percentage by which each moved value changes."""
        percentages = sorted(set(self.request.percentages) - {0.0})
        count = (
            (len(percentages) + 1) ** len(self.paths) - 1 if self.request.grid else len(percentages) * len(self.paths)
        )
        if not 0 < count <= MAX_CELLS:
            raise InputError(
                "percentages", f"make {count:,} cells with the values; keep to between 1 and {MAX_CELLS:,}"
            )
        if not self.request.grid:
            return [{name: change} for name in self.paths for change in percentages]
        grid = itertools.product(sorted([0.0, *percentages]), repeat=len(self.paths))
        return [{name: c for name, c in zip(self.paths, changes, strict=True) if c} for changes in grid if any(changes)]

    def check(self) -> None:
        assert self.cells
        if self.request.plan:
            require_estimable(self.problem, self.read_plan(self.request.plan))
        self.planner(self._sized).check()

    @cached_property
    def _sized(self) -> Problem:
        return sized_like(self.problem, self.read_plan(self.request.plan)) if self.request.plan else self.problem

    def original(self) -> Json:
        planner, plan = self.planner(self._sized), self.request.plan
        design = self.read_plan(plan) if plan else planner.plan().design
        return {
            "design": design.to_json(),
            "result": describe(self.scenario, planner, design, whole=not plan or plan.portions[0].share is None),
        }

    def _cell_tasks(self, found: Json) -> list[Json]:
        each = max(math.ceil(len(self.cells) / _MAX_TASKS), 1 if isinstance(self.problem.belief, Ranges) else 3)
        parts = [self.cells[first : first + each] for first in range(0, len(self.cells), each)]
        return [{"cells": part, "design": found["design"]} for part in parts]

    def move(self, cells: list[dict[str, float]], design: Json) -> Json:
        rows = []
        for changes in cells:
            try:
                rows.append({"changes": changes, **self._cell(changes, Design.from_json(design))})
            except InputError as error:
                rows.append({"changes": changes, "reason": str(error)})
        return {"rows": rows}

    def _cell(self, changes: dict[str, float], kept: Design) -> Json:
        life, moved = self.scenario.life, dict[Path, object]()
        given = dict(life.values())
        for name, change in changes.items():
            value, factor = given[self.paths[name]], 1 + change / 100
            if isinstance(value, float):
                moved[self.paths[name]] = value * factor
            else:  # a range or a prior moves as a whole
                moved[self.paths[name]] = {
                    key: v if key == "prior" else v * factor for key, v in value.to_dict().items()
                }
        problem = self.with_life(life.with_values(moved), self._sized)
        check_target(problem)
        require_estimable(problem, kept)
        planner = self.planner(problem)
        best = planner.plan().design
        kept_metrics, assumed = precision(problem, kept), precision(self.problem, kept)["estimate"]
        return {
            "life": problem.belief.values.to_dict(),
            "plan": write_plan(problem, best, whole=True),
            "metrics": precision(problem, best),
            "kept_metrics": kept_metrics,
            "efficiency": math.exp(planner.score(best) - planner.score(kept)),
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
                    }
                )
        ranking.sort(
            key=lambda each: (
                -round(each["efficiency_lost"], 4),
                each["standard_errors"][0] - each["standard_errors"][1],
            )
        )
        if refused := sum("reason" in row for row in rows):
            result["warnings"].append(
                f"{refused} of the {len(rows)} cells have values that allow no plan. Each gives its reason."
            )
        if any(row.get("broken_limits") for row in rows):
            result["warnings"].append(
                "Under some moved values the kept plan breaks a limit, so its efficiency can exceed 100%."
            )
        values = dict(self.scenario.life.values())
        if zeros := [name for name, path in self.paths.items() if values[path] == 0]:
            result["warnings"].append(f"A percentage does not move a value of 0: {', '.join(zeros)}.")
        if ranking:
            worst = 1 - min(row["efficiency"] for row in rows if "efficiency" in row)
            result["summary"] = (
                f"Keeping the plan loses at most {percent(max(worst, 0))} of its efficiency; "
                f"what matters most is: {value_label(self.scenario, ranking[0]['value'])}."
            )
            result["matters_most"] = ranking[0]["value"]
        return result | {"table": rows, "ranking": ranking}


STUDY = SensitivityStudy
