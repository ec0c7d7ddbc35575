"""Time and peak memory at ten times the usual size, and start-up. Each figure comes from a fresh process."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

from benchmarks.common import Json, Row, example, hundred_units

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


def _start(cache: str, code: str) -> str:
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], env=os.environ | {"NUMBA_CACHE_DIR": cache}, check=True)
    return f"{time.perf_counter() - began:.2g} s"


def measure() -> Iterator[Row]:
    pairs = {
        "simulation, 100 then 1,000 units": [hundred_units(replicates=100_000, scale=scale) for scale in (1, 10)],
        "simulation, 1 then 10 million replicates": [hundred_units(replicates=count) for count in (10**6, 10**7)],
        "minimax plan, 300 then 3,000 units": [_minimax(300), _minimax(3000)],
    }
    for what, requests in pairs.items():
        yield what, " then ".join(map(_cost, requests)), ""
    with tempfile.TemporaryDirectory() as cache:
        for when in ("first run, compiling every kernel", "later runs"):
            yield f"a worker's start-up: {when}", _start(cache, "import altplan.studies as s; s.warm()"), ""
        yield "a new process, to a minimax plan", _start(cache, f"import altplan; altplan.run({_minimax(300)})"), ""
