"""Drive a study in this process."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from altplan import studies
from altplan.lifedata import MAX_BYTES, named_words, read_table
from altplan.numerics import journal
from altplan.request import Request, parse_request, read_file
from altplan.request.files import read_bytes
from altplan.result import Result, result_from
from altplan.rounds import Finished, Json, Round


def prepare(request: Any) -> Json:
    """Check a request, reading its `data.file` if it has one."""
    if isinstance(request, str | os.PathLike):
        request = read_file(Path(request).expanduser())
    parsed, table = parse_request(request), None
    if (data := parsed.given_data) and data.file:
        path = Path(data.file).expanduser()
        words = named_words(data.columns, data.failed_code)
        table = read_table(
            read_bytes(path, "data.file", MAX_BYTES + 1),
            path.name,
            sheet=data.sheet,
            encoding=data.encoding,
            words=words,
        )
    return studies.prepare(parsed, table)


def run(request: Request | Json | str | os.PathLike[str], on_round: Callable[[Round], object] | None = None) -> Result:
    """Answer a request in this process. The result is bit for bit what the service gives for its seed.

    Parameters
    ----------
    request
        A dict, a typed request such as `Optimize`, or the path of a YAML or JSON file. A relative `data.file` in a
        file is taken from that file's folder.
    on_round
        Called before each round of work, with its `stage` in words and its `progress` from 0 to 1.

    Returns
    -------
    Result
        Of the request's kind, such as an `OptimizeResult`.

    Raises
    ------
    InputError
        If the request cannot be answered as written. Its `problems` name the fields.
    ComputationError
        If a valid request reaches no trustworthy answer.

    Examples
    --------
    >>> scenario = altplan.Scenario(
    ...     stresses=[altplan.Stress(name="oven", unit="C", relationship="arrhenius", use=50, high=120)],
    ...     life=altplan.Life(
    ...         distribution="weibull",
    ...         sigma=0.6,
    ...         percentiles=[altplan.Percentile(quantile=0.1, time=3000)],
    ...         acceleration={"oven": altplan.Acceleration(activation_energy=0.73)},
    ...     ),
    ...     test=altplan.Test(units=300, duration=183),
    ...     target=altplan.Target(quantile=0.1),
    ... )
    >>> round(altplan.run(altplan.Optimize(scenario=scenario)).metrics.standard_error, 2)
    0.38
    """
    prepared = prepare(request)
    step: Round | Finished = studies.start(prepared)
    with nullcontext() if on_round else journal.unpaused():
        while isinstance(step, Round):
            if on_round:
                on_round(step)
            step = studies.advance(prepared, step.state, [studies.execute(prepared, task) for task in step.tasks])
    return result_from(step.result)
