"""From a large file of life data to its fit, through the service."""

import tempfile
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import numpy as np

from altplan.lifedata import MAX_ROWS
from benchmarks.service import Row, memory, seconds
from tests.service.harness import toy
from tests.service.harness.deployment import Serve


def measure() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as name, Serve(Path(name)) as serve, ThreadPoolExecutor(1) as pool:
        for size, target in ((100, ""), (10_000, ""), (100_000, "under 5 s"), (MAX_ROWS, "")):
            request = {"kind": "fit", "scenario": toy.SCENARIO, "data": {"file": _life_data(Path(name), size)}}
            took, peak = pool.submit(seconds, serve.client.run, request, progress=False), memory([serve])
            while wait([took], timeout=0.1).not_done:
                peak = max(peak, memory([serve]))
            rows.append((f"{size:,} rows upload and fit", f"{took.result():.1f} s, {peak / 2**20:,.0f} MiB", target))
    return rows[1:]  # the first only warms the service


def _life_data(folder: Path, size: int) -> Path:
    generator = np.random.default_rng(1)
    temperature = generator.choice([95, 105, 120], size)
    life = np.exp(-16.7 + 0.73 * 11604.518 / (temperature + 273.15)) * generator.weibull(1 / 0.6, size)
    lines = (f"{min(t, 183):.6f},{'F' if t < 183 else 'C'},{level}" for t, level in zip(life, temperature, strict=True))
    path = folder / f"{size}.csv"
    path.write_text("\n".join(["days,status,temperature", *lines]))
    return path
