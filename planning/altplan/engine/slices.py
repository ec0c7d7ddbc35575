"""Runs any study's tasks in slices of bounded effort: a task that pauses goes on in further rounds of the same stage.

See `altplan.numerics.journal`. The study sees none of this: it gets its round's outputs once all are there.
"""

from dataclasses import dataclass, replace
from typing import Protocol

from altplan.errors import InputError
from altplan.numerics import journal
from altplan.rounds import PAUSED, Finished, Json, Round

_MAX_BRANCHES = 32
"""Of one task, in one round."""
_HALFWAY = 8
"""A solve does not know its length. After so many further rounds it is shown as half done."""


class Rounds(Protocol):
    """A study, or what stands in for one."""

    def check(self) -> None: ...

    def start(self) -> Round: ...

    def execute(self, task: Json) -> Json: ...

    def advance(self, state: Json, outputs: list[Json]) -> Round | Finished: ...


@dataclass(frozen=True)
class InSlices:
    study: Rounds

    def start(self) -> Round:
        return _remembered(self.study.start())

    def execute(self, task: Json) -> Json:
        resumed = task.get("resume", {"task": task, "records": {}, "branch": ""})
        try:
            return journal.run_slice(lambda: self._execute(resumed["task"]), resumed["records"], resumed["branch"])
        except journal.Paused as pause:
            branches = [] if pause.is_done else pause.branches or [resumed["branch"]]
            return {PAUSED: {"task": resumed["task"], "records": journal.outermost(pause.records), "next": branches}}

    def _execute(self, task: Json) -> Json:
        try:
            return self.study.execute(task)
        except InputError:
            self.study.check()  # what was too costly to check before queueing gives the clearer refusal
            raise

    def advance(self, state: Json, outputs: list[Json]) -> Round | Finished:
        shown = state["round"]
        slices = state.get("slices") or {
            "rounds": 0,
            "running": [[number, ""] for number in range(len(outputs))],
            "tasks": [{"output": None, "records": {}, "pending": [""]} for _ in outputs],
        }
        tasks = slices["tasks"]
        for (number, branch), output in zip(slices["running"], outputs, strict=True):
            tasks[number] = _after(tasks[number], branch, output)
        running = [(number, branch) for number, task in enumerate(tasks) for branch in task["pending"][:_MAX_BRANCHES]]
        if not running:
            own = {key: value for key, value in state.items() if key not in ("round", "slices")}
            following = self.study.advance(own, [task["output"] for task in tasks])
            return following if isinstance(following, Finished) else _remembered(following)

        def progress(rounds: int) -> float:
            left = sum(bool(task["pending"]) for task in tasks) / len(tasks) * _HALFWAY / (_HALFWAY + rounds)
            return shown["after"] - left * (shown["after"] - shown["before"])

        rounds = slices["rounds"] + 1
        return Round(
            tasks=[{"resume": _resumption(tasks[number], branch)} for number, branch in running],
            state=state | {"slices": {"rounds": rounds, "running": running, "tasks": tasks}},
            stage=shown["stage"],
            progress=progress(rounds),
            progress_after=progress(rounds + 1),
        )


def _remembered(own: Round) -> Round:
    shown = {"stage": own.stage, "before": own.progress, "after": own.progress_after}
    return replace(own, state=own.state | {"round": shown})


def _after(task: Json, branch: str, output: Json) -> Json:
    """What is known of a task, once a slice of one of its branches has given an output."""
    if not task["pending"]:
        return task
    if PAUSED not in output:
        return {"output": output, "pending": []}
    pause, others = output[PAUSED], [other for other in task["pending"] if other != branch]
    return {
        "task": pause["task"],
        "records": journal.outermost(task["records"] | pause["records"]),
        "pending": others + pause["next"] if pause["next"] else journal.joined(branch, others),
    }


def _resumption(task: Json, branch: str) -> Json:
    return {"task": task["task"], "records": journal.needed_by(branch, task["records"]), "branch": branch}
