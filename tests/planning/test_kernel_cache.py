"""The cache of compiled kernels."""

import tempfile
from pathlib import Path

from altplan.numerics import compiled


def test_a_cache_that_cannot_be_written_is_still_read(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    folder = Path(compiled._cache_folder.__wrapped__())
    (folder / "part").mkdir()
    (folder / "part/kernel.nbc").write_bytes(b"code")

    def refuse(**_):
        raise PermissionError

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)
    used = Path(compiled._cache_folder.__wrapped__())
    assert used != folder
    assert (used / "part/kernel.nbc").read_bytes() == b"code"
