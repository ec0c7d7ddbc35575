"""Drive a study in this process."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from altplan import studies
from altplan.lifedata import MAX_BYTES, read_table
from altplan.request import parse_request
from altplan.request.files import read_bytes
from altplan.result import Result
from altplan.rounds import Finished, Json, Round


def prepare(request: Any) -> Json:
    """Check a request, reading its `data.file` if it has one."""
    parsed, table = parse_request(request), None
    if file := getattr(getattr(parsed, "data", None), "file", None):
        path = Path(file).expanduser()
        table = read_table(read_bytes(path, "data.file", MAX_BYTES + 1), path.name)
    return studies.prepare(parsed, table)


def run(request: Any, on_round: Callable[[Round], object] | None = None) -> Result:
    """Answer a request, given as a dict or typed. The result is bit for bit what the service gives for its seed.

    `on_round` is called before each round of work. Bad input raises `InputError`.
    """
    prepared = prepare(request)
    step: Round | Finished = studies.start(prepared)
    while isinstance(step, Round):
        if on_round:
            on_round(step)
        step = studies.advance(prepared, step.state, [studies.execute(prepared, task) for task in step.tasks])
    return Result(step.result)
