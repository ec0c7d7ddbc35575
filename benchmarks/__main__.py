"""`make bench` runs every part; `python -m benchmarks planning peers` runs those named. Use a quiet machine."""

import importlib
import os
import platform
import sys

PARTS = (
    "simulation",
    "peers",
    "planning",
    "long_jobs",
    "replanning",
    "scaling",
    "service",
    "service_scale",
    "service_upload",
    "capacity",
)

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"no such part: {', '.join(sorted(unknown))}; choose from {', '.join(PARTS)}")
print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
for part in sys.argv[1:] or PARTS:
    print(f"\n## {part}\n\n| what | measured | target |\n|---|---|---|", flush=True)
    for row in importlib.import_module(f"benchmarks.{part}").measure():
        print(f"| {' | '.join(row)} |", flush=True)
