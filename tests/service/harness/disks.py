"""A small disk that can really be filled: a tmpfs that only the test's own processes see."""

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


def fill(folder, **user):
    """Take all the room that is left, as another program might."""
    command = ["dd", "if=/dev/zero", f"of={folder}/filler", "bs=1M", "count=32"]
    assert subprocess.run(command, capture_output=True, **user).returncode == 1, "the disk did not fill up"
