"""Starting, watching and ending processes. Only those started here are ever signalled."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[3]
ALTPLAN = [sys.executable, "-m", "altplan_services"]
TOY = "tests.service.harness.toy"
PATIENCE = 90
"""Seconds after which a wait is a hang. It says nothing about speed."""
FIRST_START = 600
"""The same, for a start that may have to compile the kernels."""


def eventually(condition, what="", patience=PATIENCE):
    """The first true value of the condition."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what or condition}"
        time.sleep(0.05)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def environment(**settings):
    """This environment, with these of the product's settings and no others."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("ALTPLAN_")}
    given = {f"ALTPLAN_{name.upper()}": str(value) for name, value in settings.items()}
    return inherited | {"PYTHONPATH": str(ROOT)} | given


def run(*arguments, env=None, **options):
    """One `altplan` command, to its end."""
    command = [*ALTPLAN, *map(str, arguments)]
    return subprocess.run(
        command, env=env or environment(), capture_output=True, text=True, timeout=FIRST_START, **options
    )


def is_gone(process):
    try:
        process = psutil.Process(process) if isinstance(process, int) else process
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Process:
    """A command in a session of its own, with its output in a file."""

    def __init__(self, command, log, **options):
        self.log = log
        if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
            # As in a shell's background job. A child would inherit that, but it does not inherit a handler.
            signal.signal(signal.SIGINT, lambda *_: None)
        with log.open("wb") as output:
            streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            self._child = subprocess.Popen(list(map(str, command)), start_new_session=True, **streams | options)
        self.pid = self._child.pid
        self._self = psutil.Process(self.pid)

    @property
    def alive(self):
        return self._child.poll() is None

    def output(self):
        return self.log.read_text(errors="replace")

    def says(self, text, patience=PATIENCE):
        def said():
            alive = self.alive
            found = text in self.output()
            assert found or alive, f"it ended before saying {text!r}:\n{self.output()}"
            return found

        eventually(said, repr(text), patience)

    def family(self):
        with suppress(psutil.NoSuchProcess):
            return [self._self, *self._self.children(recursive=True)]
        return []

    def signal(self, number):
        self._child.send_signal(number)

    def signal_family(self, number):
        for member in reversed(self.family()):
            with suppress(psutil.NoSuchProcess):
                member.send_signal(number)

    def wait(self):
        return self._child.wait(PATIENCE)

    def kill(self):
        family = self.family()
        self.signal_family(signal.SIGKILL)
        self.wait()
        eventually(lambda: all(map(is_gone, family)), "the killed processes to end")
