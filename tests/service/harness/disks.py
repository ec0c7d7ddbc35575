"""A small disk that can really be filled: a tmpfs that only the test's own processes see."""

import os
import subprocess
from contextlib import suppress
from pathlib import Path

from tests.service.harness.processes import Process

_UNSHARE = ["unshare", "--user", "--map-root-user", "--mount"]


def can_mount():
    with suppress(OSError):
        return subprocess.run([*_UNSHARE, "true"], capture_output=True).returncode == 0
    return False


def on_a_small_disk(folder, command):
    """The command, run with a new disk of 32 MiB at that folder. The disk goes when the command ends."""
    return [*_UNSHARE, "sh", "-c", 'mount -t tmpfs -o size=32m,mode=700 none "$0" && exec "$@"', folder, *command]


def as_seen_by(process: Process, folder):
    return Path(f"/proc/{process.pid}/root{folder}")


def fill(path):
    """Take all the room that is left, as another program might."""
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND)
    with suppress(OSError):
        for _ in range(64):
            os.write(descriptor, bytes(2**20))
    os.close(descriptor)
