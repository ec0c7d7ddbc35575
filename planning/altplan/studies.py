"""One state machine for each kind of request. These four functions drive them all, inline or on workers.

Everything that goes in or comes out is strict JSON, and follows from the request and its seed alone.
"""

import json
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from altplan import catalog, combinations
from altplan.engine import readouts
from altplan.engine.observations import with_observations
from altplan.engine.slices import InSlices
from altplan.engine.study import Study
from altplan.errors import ComputationError
from altplan.lifedata import Table
from altplan.numerics.journal import allowance
from altplan.request import parse_request
from altplan.rounds import Finished, Json, Round

__all__ = ["advance", "execute", "prepare", "start", "warm"]

_CHECKING = 0.2
"""Seconds of effort that a check may spend on looking for a plan. Limits that take longer are judged by the job."""


def prepare(request: Any, table: Table | None = None) -> Json:
    """The request, checked and with its seed and life data filled in. No file is read here."""
    parsed = readouts.with_readouts_of_plans(parse_request(request))
    combinations.check(parsed)
    seed = secrets.randbelow(2**31) if parsed.seed is None else parsed.seed
    prepared = with_observations(parsed, table) | {"kind": parsed.kind, "seed": seed}
    with _arithmetic(), allowance(_CHECKING):
        _study(prepared).check()
    return prepared


def start(prepared: Json) -> Round:
    with _arithmetic():
        return _plain_round(InSlices(_study(prepared)).start())


def execute(prepared: Json, task: Json) -> Json:
    with _arithmetic():
        return _plain(InSlices(_study(prepared)).execute(task))


def advance(prepared: Json, state: Json, outputs: list[Json]) -> Round | Finished:
    with _arithmetic():
        step = InSlices(_study(prepared)).advance(state, outputs)
    return Finished(_plain(step.result)) if isinstance(step, Finished) else _plain_round(step)


def warm() -> None:
    """Compile the kernels, or load them from their cache, so that forked workers share them."""
    from altplan.engine.warming import REQUESTS

    for request in REQUESTS:
        prepared = prepare(request)
        step: Round | Finished = start(prepared)
        while isinstance(step, Round):
            step = advance(prepared, step.state, [execute(prepared, task) for task in step.tasks])


def _study(prepared: Json) -> Study | readouts.ReadoutsFirst:
    study = catalog.part_of_kind(prepared["kind"], "study")(prepared)
    return readouts.ReadoutsFirst(study) if study.chooses_readouts and readouts.are_open(study.scenario) else study


@cache
def _thread_pools() -> ThreadpoolController:
    import_module("scipy.optimize")  # it brings a BLAS of its own
    return ThreadpoolController()


@contextmanager
def _arithmetic() -> Iterator[None]:
    """One BLAS thread, so that sums keep their order. Searches meet infinities on the way; results may hold none."""
    with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
        yield


def _plain(value: Any) -> Any:
    try:
        return json.loads(json.dumps(value, allow_nan=False))
    except ValueError:
        message = "The planning values lead to numbers too large or too small to compute with. Check their units."
        raise ComputationError(message) from None


def _plain_round(step: Round) -> Round:
    return replace(step, **_plain({name: getattr(step, name) for name in ("tasks", "state", "best", "swarm")}))
