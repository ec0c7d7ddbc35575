"""The version of the studies, which decides who may carry on from a checkpoint."""

import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType

import altplan

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite")


@cache
def studies_version(studies: ModuleType) -> str | None:
    """A digest of altplan's source, so that no change to a checkpoint's meaning can go unmarked.

    The versions of the numerical libraries count too, since random streams and last digits change with them.
    Studies that are plugged in may state a `VERSION`. Without one, they are trusted to read their own checkpoints.
    """
    if studies.__name__.startswith("altplan."):
        parts = [source_digest(Path(altplan.__file__).parent), *map(metadata.version, _NUMERICAL_LIBRARIES)]
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]
    return getattr(studies, "VERSION", None)


def source_digest(package: Path) -> str:
    """The same wherever the package is installed."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update(f"{name}\0{(package / name).read_text(encoding='utf-8')}\0".encode())
    return digest.hexdigest()[:16]
