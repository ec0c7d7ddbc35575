"""Studies whose tasks are as slow, as broken or as many as a test asks. `ALTPLAN_STUDIES` plugs them in.

A request's `toy` block holds `rounds`, `tasks`, `seconds` (of each task), and a `folder` shared with the test. Each
task notes there that it began. A task of round 2 waits while `hold` or `hold-<its number>` exists there, and breaks as
`crash` says while that exists.
"""

import os
import random
import signal
import time
from collections import Counter
from pathlib import Path

import altplan
from altplan.errors import ComputationError, InputError
from altplan.rounds import Finished, Round

SCENARIO = {
    "name": "Adhesive bond",
    "time_unit": "days",
    "stresses": [{"name": "temperature", "unit": "C", "relationship": "arrhenius", "use": 50, "high": 120}],
    "life": {"distribution": "weibull", "sigma": 0.6, "p_use": 0.001, "p_high": 0.9},
    "test": {"units": 300, "duration": 183},
    "target": {"quantile": 0.1},
}
# What a store that reorders keys or rewrites numbers would spoil.
AWKWARD = {"z": -0.0, "y": 5e-324, "x": 1e22, "w": 2.0, "v": 2**63 + 1, "u": 0.1 + 0.2, "t": "°C \\u0000 '\"%s"}
_DEFAULTS = {"rounds": 1, "tasks": 1, "seconds": 0, "folder": None}
_PATIENCE = 120
warmed = False


def request(**toy):
    return {"kind": "optimize", "scenario": SCENARIO, "seed": 7, "toy": toy}


def warm():
    """Only a worker calls this. It lasts while the file that `TOY_COMPILING` names exists."""
    global warmed
    while os.path.exists(os.environ.get("TOY_COMPILING", "")):
        time.sleep(0.02)
    warmed = True


def prepare(request, table=None):
    if "scenario" not in request:
        raise InputError("scenario", "is required; add it")
    prepared = {"kind": "optimize", "seed": 1, **request, "toy": _DEFAULTS | request.get("toy", {})}
    return {**prepared, "rows": 0 if table is None else len(table)}


def start(prepared):
    return _round(prepared, 1, [])


def execute(prepared, task):
    if folder := prepared["toy"]["folder"]:
        _obey(Path(folder), task)
        if warmed:
            Path(folder, "warmed").touch()
    if seconds := prepared["toy"].get("compiling"):
        from numba.core.compiler_lock import global_compiler_lock

        with global_compiler_lock:
            time.sleep(seconds)
    time.sleep(prepared["toy"]["seconds"])
    return {"value": random.Random(f"{prepared['seed']} {task}").random(), **AWKWARD}


def advance(prepared, state, outputs):
    values = state["values"] + [output["value"] for output in outputs]
    if state["round"] < prepared["toy"]["rounds"]:
        return _round(prepared, state["round"] + 1, values)
    lives = {form: {**SCENARIO["life"], "sigma": sigma} for form, sigma in (("point", 0.5), ("ranges", 0.7))}
    return Finished(
        {
            **{key: prepared[key] for key in ("kind", "scenario", "seed", "rows")},
            "version": altplan.__version__,
            "warnings": [],
            "plan": {"groups": [{"stress": {"temperature": 120}, "units": 300 - prepared["rows"]}]},
            "metrics": {"standard_error": sum(values)},
            "values": values,
            "outputs": outputs[:1],
            **({"planning_values": lives} if prepared["kind"] == "fit" else {}),
        }
    )


def undisturbed(request):
    """The result of the same request with no service, and nothing to wait for."""
    prepared = prepare({**request, "toy": {**request["toy"], "folder": None, "seconds": 0}})
    step = start(prepared)
    while isinstance(step, Round):
        step = advance(prepared, step.state, [execute(prepared, task) for task in step.tasks])
    return step.result


class Script:
    """The test's side of a job's folder."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        (folder / "journal").touch()

    def request(self, rounds=3, tasks=4, **toy):
        return request(rounds=rounds, tasks=tasks, folder=str(self.folder), **toy)

    def hold(self, name="hold"):
        (self.folder / name).touch()

    def crash(self, how):
        (self.folder / "crash").write_text(how)

    def release(self, name="hold"):
        (self.folder / name).unlink()

    def begun(self, number=None):
        """Round, task and process of each beginning, in this round or in all."""
        lines = [tuple(map(int, line.split())) for line in (self.folder / "journal").read_text().splitlines()]
        return [line for line in lines if number in (None, line[0])]

    def redone(self):
        """The tasks that began more than once, as often as they were repeated."""
        counts = Counter(line[:2] for line in self.begun())
        return sorted((counts - Counter(set(counts))).elements())


def _round(prepared, number, values):
    toy = prepared["toy"]
    return Round(
        tasks=[{"round": number, "number": i, "carried": sum(values)} for i in range(toy["tasks"])],
        state={"round": number, "values": values},
        stage=f"Round {number}",
        progress=(number - 1) / toy["rounds"],
        progress_after=number / toy["rounds"],
        best={"groups": [], "score": min(values), "score_name": "variance"} if values else None,
        swarm={"scores": values[-toy["tasks"] :]} if values else None,
    )


def _obey(folder, task):
    with (folder / "journal").open("a") as journal:
        journal.write(f"{task['round']} {task['number']} {os.getpid()}\n")
    if task["round"] != 2:
        return
    deadline = time.monotonic() + _PATIENCE
    while any((folder / name).exists() for name in ("hold", f"hold-{task['number']}")) and time.monotonic() < deadline:
        time.sleep(0.02)
    if task["number"] == 1 and (folder / "crash").exists():
        match (folder / "crash").read_text():
            case "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            case "exit":
                os._exit(3)
            case "input":
                raise InputError("scenario.test.units", "is too few")
            case "computation":
                raise ComputationError("The information is singular.")
        raise ZeroDivisionError("the toy broke")
