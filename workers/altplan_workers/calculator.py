"""Runs the steps of studies in a process of their own.

Compiled code cannot be interrupted, and may hold the interpreter's lock. With the computation in a child, its
worker can keep the lease alive, end it at any instant, and say exactly how it died.
"""

import gc
import json
import os
import signal
import traceback
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any, NoReturn

from celery.platforms import set_pdeathsig

from altplan.errors import ComputationError, InputError
from altplan.lifedata import Table
from altplan.rounds import Finished, Json, Round
from altplan_db.outcomes import Crash, Outcome, Output, Prepared, Refusal
from altplan_db.tables import Step

_OUTCOMES: dict[str, Any] = {kind.__name__: kind for kind in (Prepared, Output, Round, Finished, Refusal, Crash)}


class Calculator:
    """Keeps one child from task to task, and forks another when that is gone."""

    def __init__(self, studies: ModuleType) -> None:
        self._studies = studies
        self._child: tuple[int, Connection] | None = None

    def begin(self, step: str, prepared: str, arguments: list[Any]) -> None:
        if self._child and self._child[1].poll():
            self.stop()  # an idle child has nothing to say, so it has died
        self._child = self._child or _fork(self._studies)
        with suppress(OSError):  # `outcome` will tell how it died
            self._child[1].send_bytes(f"[{json.dumps(step)},{prepared},{json.dumps(arguments)}]".encode())

    def outcome(self, timeout: float) -> Outcome | None:
        """What came of the step, or None if it is still running after `timeout` seconds."""
        assert self._child, "no step was begun"
        pipe = self._child[1]
        try:
            if not pipe.poll(timeout):
                return None
            kind, fields = json.loads(pipe.recv_bytes())
        except (EOFError, OSError):
            code = self.stop()
            how = f"was ended by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exited with code {code}"
            return Crash(f"its process {how}")
        return _OUTCOMES[kind](**fields)

    def stop(self) -> int:
        """End the child, whatever it is doing, and return its exit code."""
        if self._child is None:
            return 0
        (pid, pipe), self._child = self._child, None
        os.kill(pid, signal.SIGKILL)
        pipe.close()
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def _fork(studies: ModuleType) -> tuple[int, Connection]:
    ours, theirs = Pipe()
    pid = os.fork()
    if pid == 0:
        _serve(studies, theirs)
    theirs.close()
    return pid, ours


def _serve(studies: ModuleType, pipe: Connection) -> NoReturn:
    try:
        set_pdeathsig("SIGKILL")
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)  # its worker decides when it ends
        # Inherited pipes would hide the worker's death from Celery. Their Python objects must never be collected,
        # for they would close descriptors that have since been reused.
        gc.freeze()
        os.closerange(3, pipe.fileno())
        os.closerange(pipe.fileno() + 1, min(os.sysconf("SC_OPEN_MAX"), 65_536))
        while True:
            pipe.send_bytes(_answer(studies, *json.loads(pipe.recv_bytes())))
    finally:
        os._exit(1)


def _answer(studies: ModuleType, step: str, prepared: Json, arguments: list[Any]) -> bytes:
    try:
        if step == Step.PREPARE:
            return _encode(Prepared(_prepare_again(studies, prepared, *arguments)))
        value = getattr(studies, step)(prepared, *arguments)
        return _encode(Output(value) if step == Step.EXECUTE else value)
    except InputError as error:
        problems = [{"field": field, "message": message} for field, message in error.problems]
        return _encode(Refusal({"type": "input", "message": str(error), "errors": problems}))
    except ComputationError as error:
        return _encode(Refusal({"type": "computation", "message": str(error)}))
    except Exception as error:
        return _encode(Crash(f"it raised {type(error).__name__}: {str(error)[:500]}", traceback.format_exc()))


def _prepare_again(studies: ModuleType, before: Json, request: str | None = None, *dataset: str) -> Json:
    if request is None:
        return before  # the data set is deleted, and this holds the only copy of its rows
    table = Table.from_json(dataset[0]).as_uploaded(*map(json.loads, dataset[1:])) if dataset else None
    return studies.prepare(json.loads(request), table)


def _encode(outcome: Outcome) -> bytes:
    return json.dumps([type(outcome).__name__, vars(outcome)], allow_nan=False).encode()
