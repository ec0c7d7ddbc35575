"""Time and peak memory at ten times the usual size, and start-up. Each figure comes from a fresh process."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.common import EXAMPLES, Json, Row, example, hundred_units

_CHILD = """
import json, resource, sys, time, altplan, altplan.studies
altplan.studies.warm()
request, began = json.load(sys.stdin), time.process_time()
altplan.run(request)
seconds = time.process_time() - began
if sys.platform == "linux":  # there, getrusage carries over the parent's peak
    print(seconds, int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024)
else:
    print(seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def _cost(request: Json) -> str:
    done = subprocess.run(
        [sys.executable, "-c", _CHILD], input=json.dumps(request), capture_output=True, text=True, check=True
    )
    seconds, peak = map(float, done.stdout.split())
    return f"{seconds:.2g} s, {peak / 2**20:.0f} MiB"


def _minimax(units: int) -> Json:
    request = example("adhesive-bond", replicates=0)
    request["scenario"]["test"]["units"] = units
    return request


def _start(cache: str, *arguments: str) -> float:
    began = time.perf_counter()
    settings = os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, *arguments], env=settings, check=True, capture_output=True)
    return time.perf_counter() - began


def _first_and_later(what: str, *arguments: str) -> Iterator[Row]:
    """With an empty cache of kernels, and then the median of five with the cache that it left."""
    with tempfile.TemporaryDirectory() as cache:
        yield f"{what}: the first time", f"{_start(cache, *arguments):.3g} s", ""
        yield f"{what}: later", f"{statistics.median(_start(cache, *arguments) for _ in range(5)):.2g} s", ""


def measure() -> Iterator[Row]:
    pairs = {
        "simulation, 100 then 1,000 units": [hundred_units(replicates=100_000, scale=scale) for scale in (1, 10)],
        "simulation, 1 then 10 million replicates": [hundred_units(replicates=count) for count in (10**6, 10**7)],
        "minimax plan, 300 then 3,000 units": [_minimax(300), _minimax(3000)],
    }
    for what, requests in pairs.items():
        yield what, " then ".join(map(_cost, requests)), ""
    capacitor = str(EXAMPLES / "capacitor.yaml")
    yield from _first_and_later("`altplan run` of the capacitor", "-m", "altplan_services", "run", capacitor)
    yield from _first_and_later("the same in the library", "-c", f"import altplan; altplan.run({capacitor!r})")
    yield from _first_and_later("what a worker compiles ahead", "-c", "import altplan.studies as s; s.warm()")
