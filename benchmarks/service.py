"""What the service adds to a job, and how soon it answers, shares and recovers."""

import math
import multiprocessing
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import altplan
from tests.service.harness import toy
from tests.service.harness.deployment import Deployment, Serve, finished
from tests.service.harness.processes import TOY, environment, eventually, is_gone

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


def _simulation(replicates: int) -> dict[str, Any]:
    return {**TRIVIAL, "kind": "simulate", "replicates": replicates}


def _work(replicates: int) -> None:
    altplan.run(_simulation(replicates))


def _long_job(folder: Path) -> list[Row]:
    altplan.run(_simulation(100))
    request = _simulation(round(200_000 * LONG_JOB_SECONDS / seconds(altplan.run, _simulation(200_000))))
    inline, served = math.inf, {}
    for workers in (1, 2):  # each time is the better of two, since other load can only add to it
        inline = min(inline, seconds(altplan.run, request))
        with Serve(folder, "--workers", workers) as serve:
            trivial = [seconds(serve.client.run, TRIVIAL, progress=False) for _ in range(21)]
            served[workers] = min(seconds(serve.client.run, request, progress=False) for _ in range(2))
    with multiprocessing.get_context("fork").Pool(2) as pool:
        bare = min(seconds(pool.map, _work, [request["replicates"] // 2] * 2) for _ in range(2))
    return [
        (f"Two workers against one, on a job of {inline:.0f} s", f"{served[1] / served[2]:.2f}×", "at least 1.8×"),
        ("Two bare processes against one: what the machine allows", f"{inline / bare:.2f}×", ""),
        ("What the service adds to that job over inline", f"{served[1] / inline - 1:+.1%}", "at most 10%"),
        ("A trivial job, submit to result (median)", f"{statistics.median(trivial):.3f} s", "under 0.5 s"),
    ]


def _reactions(folder: Path) -> list[Row]:
    """With the default settings, and tasks that only wait: the figures are the service's own."""
    with Deployment(folder, f"sqlite:///{folder}/reactions.db", studies=TOY) as service:
        busy, small = service.team("busy"), service.team("small")
        backlog = [busy.submit(toy.request(rounds=10, tasks=18, seconds=2))["id"] for _ in range(20)]
        eventually(lambda: busy.job(backlog[0])["progress"]["fraction"] > 0)
        job_id = small.submit(toy.request())["id"]
        start = seconds(eventually, lambda: small.job(job_id)["started_at"])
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
        os.kill(service.worker_of(pids[0]).pid, signal.SIGKILL)
        script.release()
        recovery = seconds(finished, small, job_id)
    return [
        ("A small job starts, behind another team's hour of 2 s tasks", f"{start:.1f} s", "within 3 s"),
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
