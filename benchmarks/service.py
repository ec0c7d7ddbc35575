"""What the service adds to a job, and how soon it answers, shares and recovers."""

import multiprocessing
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import altplan
from benchmarks.common import TURNS, median_and_range
from tests.service.harness import toy
from tests.service.harness.deployment import Deployment, Serve, finished
from tests.service.harness.processes import TOY, Process, environment, eventually, is_gone

Row = tuple[str, str, str]
LONG_JOB_SECONDS = 20
PLAN = {"groups": [{"stress": {"temperature": 95}, "units": 212}, {"stress": {"temperature": 120}, "units": 88}]}
TRIVIAL = {"kind": "evaluate", "scenario": toy.SCENARIO, "plan": PLAN, "seed": 1}


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        return [*_long_job(Path(name)), *_reactions(Path(name)), *_starts(Path(name))]


def seconds(action: Callable[..., Any], *arguments: Any, **options: Any) -> float:
    began = time.perf_counter()
    action(*arguments, **options)
    return time.perf_counter() - began


def memory(parts: Iterable[Process]) -> int:
    """Bytes held by these processes and their children. Pages that they share count once for each."""
    total = 0
    for member in (each for part in parts for each in part.family()):
        with suppress(psutil.NoSuchProcess):
            total += member.memory_info().rss
    return total


def _simulation(replicates: int) -> dict[str, Any]:
    return {**TRIVIAL, "kind": "simulate", "replicates": replicates}


def _work(replicates: int) -> None:
    altplan.run(_simulation(replicates))


def _long_job(folder: Path) -> list[Row]:
    """The ways to run the job take turns, and each turn gives its own ratios."""
    altplan.run(_simulation(100))
    request = _simulation(round(1_000_000 * LONG_JOB_SECONDS / seconds(altplan.run, _simulation(1_000_000))))
    for name in ("one", "two"):
        (folder / name).mkdir()
    with (
        multiprocessing.get_context("fork").Pool(2) as pool,
        Serve(folder / "one", "--workers", 1) as single,
        Serve(folder / "two", "--workers", 2) as double,
    ):
        trivial = [seconds(double.client.run, TRIVIAL, progress=False) for _ in range(21)]
        turns = [
            (
                seconds(altplan.run, request),
                seconds(single.client.run, request, progress=False),
                seconds(double.client.run, request, progress=False),
                seconds(pool.map, _work, [request["replicates"] // 2] * 2),
            )
            for _ in range(TURNS)
        ]
    inline, one, two, bare = np.transpose(turns)
    return [
        (
            f"Two workers against one, on a job of {np.median(inline):.0f} s",
            median_and_range(one / two, ".2f"),
            "at least 1.8",
        ),
        ("Two bare processes against one: what the machine allows", median_and_range(inline / bare, ".2f"), ""),
        ("What the service adds to that job over inline", median_and_range(one / inline - 1, "+.1%"), "at most 10%"),
        ("A trivial job, submit to result (median)", f"{statistics.median(trivial):.3f} s", "under 0.5 s"),
    ]


def _until_started(client: altplan.Client, request: dict[str, Any]) -> None:
    job_id = client.submit(request)["id"]
    eventually(lambda: client.job(job_id)["started_at"])


def _reactions(folder: Path) -> list[Row]:
    """With the default settings, and tasks that only wait: the figures are the service's own."""
    with Deployment(folder, f"sqlite:///{folder}/reactions.db", studies=TOY) as service:
        busy, small = service.team("busy"), service.team("small")
        backlog = [busy.submit(toy.request(rounds=10, tasks=18, seconds=2))["id"] for _ in range(20)]
        eventually(lambda: busy.job(backlog[0])["progress"]["fraction"] > 0)
        waits = []
        for pause in (0.1, 0.5, 0.9, 1.3, 1.7):  # to arrive at every point of a running task
            time.sleep(pause)
            waits.append(seconds(_until_started, small, toy.request()))
        for other in backlog:
            busy.cancel(other)

        def hold(name: str) -> tuple[toy.Script, str, list[int]]:
            script = toy.Script(folder / name)
            script.hold()
            held = small.submit(script.request())["id"]
            eventually(lambda: len(script.begun(2)) == 2)
            return script, held, [pid for *_, pid in script.begun(2)]

        _, job_id, pids = hold("cancelled")
        cancel = seconds(lambda: (small.cancel(job_id), eventually(lambda: all(map(is_gone, pids)))))
        script, job_id, pids = hold("killed")
        began = time.perf_counter()
        os.kill(service.worker_of(pids[0]).pid, signal.SIGKILL)
        eventually(lambda: is_gone(pids[0]))  # released any sooner, the task could still finish
        script.release()
        finished(small, job_id)
        recovery = time.perf_counter() - began
    return [
        ("A small job starts behind another team's hour of 2 s tasks (slowest)", f"{max(waits):.1f} s", "within 3 s"),
        ("Cancel frees the workers", f"{cancel:.2f} s", "within 2 s"),
        ("A job moves again after kill -9 of a worker", f"{recovery:.0f} s", "within 30 s"),
    ]


def _starts(folder: Path) -> list[Row]:
    command = str(Path(sys.executable).with_name("altplan"))
    quiet: dict[str, Any] = {"capture_output": True, "check": True, "env": environment()}
    helps = [seconds(subprocess.run, [command, "--help"], **quiet) for _ in range(5)]
    began = time.perf_counter()
    with Serve(folder):
        ready = time.perf_counter() - began
    return [
        ("`altplan --help` (median)", f"{statistics.median(helps):.2f} s", "under 0.5 s"),
        ("`altplan serve` is ready, with the kernels compiled", f"{ready:.1f} s", ""),
    ]
