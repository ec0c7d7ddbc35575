"""How kernels are compiled and cached, and how they call code that a distribution supplies."""

import atexit
import hashlib
import os
import shutil
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from altplan.numerics.dispatch import Kernel, c_function

# Sums may be reordered, which lets them vectorize; infinities and NaNs keep their meaning.
_FAST = {"contract", "reassoc", "nsz", "arcp"}
_configuring = threading.RLock()


@cache
def _cache_folder() -> str:
    """A folder named for the source of all kernels: numba alone misses a change to a callee in another file."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if any(mark in source for mark in (b"numerics.compiled import", b"@log_terms", b"from numba")):
            digest.update(source)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("NUMBA_CACHE_DIR") or Path(home, "altplan"), digest.hexdigest()[:16])
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return _private_copy(folder)
    return str(folder)


def _private_copy(folder: Path) -> str:
    """What can be read of a cache that cannot be written, in a folder that lasts as long as this process."""
    # Never a predictable folder in shared space: numba executes what it finds there.
    private, owner = tempfile.mkdtemp(prefix="altplan-kernels-"), os.getpid()
    atexit.register(lambda: shutil.rmtree(private, ignore_errors=True) if os.getpid() == owner else None)
    with suppress(OSError):
        for path in folder.glob("*/*.nb[ic]"):
            copy = Path(private, path.relative_to(folder))
            copy.parent.mkdir(exist_ok=True)
            copy.write_bytes(path.read_bytes())
    return private


@contextmanager
def _own_cache() -> Iterator[None]:
    with _configuring:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder()
        try:
            yield
        finally:
            numba.config.CACHE_DIR = before


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a serial function that releases the GIL. Threads in the parent would not survive a worker's fork.

    Calls between kernels are always inlined. Otherwise a call can bind to another module's copy of the callee, with its
    sums in another order, and a fresh compile would not give the same bits as the cache.
    """
    if numba.config.DISABLE_JIT:
        return function
    with _own_cache():
        return Kernel(function, cache=True, nogil=True, error_model="numpy", fastmath=_FAST)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a small helper into its callers, with its arithmetic kept in the order written."""
    if numba.config.DISABLE_JIT:
        return function
    return Kernel(function, cache=False, error_model="numpy", fastmath={"contract"})


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that makes no array, and so counts no references: for tuples of arrays, that would cost the most."""
    compiled = kernel(function)
    getattr(compiled, "targetoptions", {})["_nrt"] = False
    return compiled


class Callback:
    """A compiled function that kernels reach by address, so that one cached kernel serves every distribution."""

    def __init__(self, signature: str, function: Callable[..., None]) -> None:
        self._signature, self._function = signature, function

    @cached_property
    def _compiled(self) -> Any:
        with _own_cache():
            return c_function(self._signature, self._function, error_model="numpy", fastmath=_FAST)

    @property
    def address(self) -> int:
        return int(self._compiled.address)


@intrinsic
def call(_typing: Any, address: Any, arguments: Any) -> Any:
    """Inside a kernel, call a `Callback` with a tuple of arguments. Arrays are passed as pointers."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        items = [
            context.make_array(kind)(context, builder, value).data if isinstance(kind, numba.types.Array) else value
            for kind, value in zip(arguments, cgutils.unpack_tuple(builder, values[1]), strict=True)
        ]
        prototype = ir.FunctionType(ir.VoidType(), [item.type for item in items])
        builder.call(builder.inttoptr(values[0], prototype.as_pointer()), items)
        return context.get_dummy_value()

    return numba.types.none(address, arguments), generate
