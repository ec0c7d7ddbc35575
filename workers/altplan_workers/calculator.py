"""Runs the steps of studies in a process of their own.

Compiled code cannot be interrupted, and may hold the interpreter's lock. With the computation in a child, its
worker can keep the lease alive, end it at any instant, and say exactly how it died.
"""

import atexit
import gc
import json
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from multiprocessing import Pipe
from types import ModuleType
from typing import Any, NoReturn

from altplan.errors import ComputationError, InputError
from altplan.lifedata import Table
from altplan.rounds import Finished, Json, Round
from altplan_db.outcomes import Crash, Outcome, Output, Prepared, Refusal
from altplan_db.tables import Step
from altplan_workers import children

_OUTCOMES: dict[str, Any] = {kind.__name__: kind for kind in (Prepared, Output, Round, Finished, Refusal, Crash)}
_COMPILING, _READY = b"compiling", b"ready"  # what a child says besides outcomes


class _Child:
    def __init__(self, studies: ModuleType) -> None:
        (their_steps, self.steps), (self.answers, their_answers) = Pipe(duplex=False), Pipe(duplex=False)
        with their_steps, their_answers:
            self.process = children.start(_serve, studies.__name__, their_steps, their_answers, children.are_forked())
        self.is_ready = False


class Calculator:
    """Keeps one child from task to task, and starts another when that is gone."""

    def __init__(self, studies: ModuleType) -> None:
        self._studies = studies
        self._child: _Child | None = None
        self._unsent: bytes | None = None
        self.set_up_seconds = 0.0
        """How long, in all, steps have waited for a child to start or to compile. That is no job's work."""

    def begin(self, step: str, prepared: str, arguments: list[Any]) -> None:
        if self._child and not self._child.process.is_alive():
            self.stop()
        if self._child is None:
            self._child = _Child(self._studies)
            atexit.register(self.stop)  # or the interpreter would wait for the child
        self._unsent = f"[{json.dumps(step)},{prepared},{json.dumps(arguments)}]".encode()
        self._send(self._child)

    def outcome(self, timeout: float) -> Outcome | None:
        """What came of the step, or None if it is still running after `timeout` seconds."""
        child, deadline = self._child, time.monotonic() + timeout
        assert child, "no step was begun"
        try:
            while (message := self._receive(child, deadline)) in (_COMPILING, _READY):
                child.is_ready = message == _READY
                self._send(child)
        except (EOFError, OSError):
            code = self.stop()
            how = f"was ended by signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"exited with code {code}"
            return Crash(f"its process {how}")
        if message is None:
            return None
        kind, fields = json.loads(message)
        return _OUTCOMES[kind](**fields)

    def stop(self) -> int:
        """End the child, whatever it is doing, and return its exit code."""
        if self._child is None:
            return 0
        child, self._child = self._child, None
        atexit.unregister(self.stop)
        with child.steps, child.answers:
            return children.end(child.process)

    def _send(self, child: _Child) -> None:
        """Only to a child that is reading. A long step would otherwise block, with no one to renew its lease."""
        if child.is_ready and self._unsent:
            unsent, self._unsent = self._unsent, None
            with suppress(OSError):  # `outcome` will tell how it died
                child.steps.send_bytes(unsent)

    def _receive(self, child: _Child, deadline: float) -> bytes | None:
        began = time.monotonic()
        has_spoken = child.answers.poll(max(deadline - began, 0))
        if not child.is_ready:
            self.set_up_seconds += time.monotonic() - began
        return child.answers.recv_bytes() if has_spoken else None


def _serve(studies_name: str, steps: Any, answers: Any, is_forked: bool) -> NoReturn:
    try:
        if is_forked:
            _close_all_but(steps.fileno(), answers.fileno())
        studies = import_module(studies_name)
        if studies_name.startswith("altplan.") or "numba" in sys.modules:
            _tell_of_compiling(answers.send_bytes)
        answers.send_bytes(_READY)
        while True:
            answers.send_bytes(_answer(studies, *json.loads(steps.recv_bytes())))
    finally:
        os._exit(1)


def _close_all_but(*kept: int) -> None:
    """Inherited connections would outlive the worker's closing of them."""
    gc.freeze()  # their objects must never be collected, for they would close descriptors that have since been reused
    first = 3
    for descriptor in (*sorted(kept), min(os.sysconf("SC_OPEN_MAX"), 65_536)):
        os.closerange(first, descriptor)
        first = descriptor + 1


def _tell_of_compiling(say: Callable[[bytes], None]) -> None:
    from numba.core import event

    class Teller(event.Listener):
        depth = 0  # a kernel compiles those that it calls

        def on_start(self, _: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                say(_COMPILING)

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                say(_READY)

    event.register("numba:compiler_lock", Teller())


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
