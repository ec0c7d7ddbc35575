"""Starts the processes of a worker, so that each ends with its parent on every system.

On Linux they are forked, and share what the parent has loaded. Windows has no fork and macOS no safe one, so there they
are spawned: their function and its arguments must pickle.
"""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from multiprocessing.process import BaseProcess
from threading import Thread
from typing import Any

from celery.platforms import set_pdeathsig


def are_forked() -> bool:
    is_possible = sys.platform == "linux" and hasattr(os, "fork")
    return is_possible and multiprocessing.get_start_method(allow_none=True) != "spawn"


def start(function: Callable[..., None], *arguments: Any) -> BaseProcess:
    """Call the function in a new process, which ignores Ctrl-C and SIGTERM: its parent decides when it ends."""
    forked = are_forked()
    context: Any = multiprocessing.get_context("fork" if forked else "spawn")
    process: BaseProcess = context.Process(target=_live, args=(forked, os.getpid(), function, arguments))
    process.start()
    return process


def end(process: BaseProcess) -> int:
    """End the process, whatever it is doing, and return its exit code."""
    process.kill()
    process.join()
    code = process.exitcode or 0
    process.close()
    return code


def _live(forked: bool, parent_id: int, function: Callable[..., None], arguments: tuple[Any, ...]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if forked:
        set_pdeathsig("SIGKILL")
        if os.getppid() != parent_id:
            return
    else:
        Thread(target=_end_with_parent, daemon=True).start()
    function(*arguments)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
