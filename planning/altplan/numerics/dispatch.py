"""Numba's dispatchers, cut down to what kernels need. All that leans on numba's internals is here.

Left alone, numba gives every function wrappers for Python and C, optimizes it and makes its machine code, and then does
it all again in each caller that inlines it. Here that is done once, for the kernel that Python calls.
"""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import caching, ccallback, codegen, compiler, errors, registry, sigutils, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys
from numba.core.types.misc import unliteral


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _EntryLibrary(_Library):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            if function.name.startswith("_ZN") and function.blocks and "alwaysinline" in function.attributes:
                # Or the wrapper for Python would hold a second copy of it all.
                function.attributes.discard("alwaysinline")
                function.attributes.add("noinline")
        super().add_ir_module(module)


class _CalleeLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Left to the kernel that it ends up in."""

    def _finalize_final_module(self) -> None:
        self._finalized = True  # with no machine code


class _EntryCompiler(compiler.Compiler):
    library: type[_Library] = _EntryLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = self.library(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class _CalleeCompiler(_EntryCompiler):
    library = _CalleeLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.flags.no_compile = True
        return super().compile_extra(function)


class _Callee(registry.CPUDispatcher):
    """A function as other kernels see it: code to inline, and no more."""

    def add_overload(self, result: Any) -> None:
        result = result._replace(entry_point=object())  # only a key
        self.targetctx.insert_user_function(result.entry_point, result.fndesc, [result.library])
        self.overloads[tuple(result.signature.args)] = result

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """One version serves all constant arguments, which inlining puts back."""
        try:
            return super().get_call_template([unliteral(each) for each in arguments], keywords)
        except (errors.ForceLiteralArg, errors.TypingError):
            return super().get_call_template(arguments, keywords)


class _Cache(caching.FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Machine code needs only numba's allocator, and not the tables of its compiler, which are slow to import."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)


@contextmanager
def _turn(path: Path) -> Iterator[None]:
    """Of the processes that want a kernel at once, one compiles it and the others load it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as lock:
        with suppress(ImportError, OSError):  # on Windows, or a file system with no locks, each compiles its own
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@contextmanager
def _no_collection() -> Iterator[None]:
    """Compiling makes millions of objects, which the collector would go through again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Kernel(registry.CPUDispatcher):
    """A function that is compiled when Python first calls it, and inlined where another kernel does."""

    def __init__(self, function: Callable[..., Any], cache: bool, **options: Any) -> None:
        options |= {"nopython": True, "forceinline": True, "no_cfunc_wrapper": True}
        inner = options | {"no_cpython_wrapper": True}
        self._callee = _Callee(function, targetoptions=inner, pipeline_class=_CalleeCompiler)
        super().__init__(function, targetoptions=options, pipeline_class=_EntryCompiler)
        if cache:
            self._cache = _Cache(function)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._callee)

    def compile(self, signature: Any) -> Any:
        with global_compiler_lock, _no_collection():
            if not self._cache.cache_path:
                return super().compile(signature)
            with _turn(Path(self._cache.cache_path, f"{self.py_func.__module__}.{self.py_func.__name__}.lock")):
                return super().compile(signature)


def c_function(signature: str, function: Callable[..., Any], **options: Any) -> Any:
    """As `numba.cfunc`, with the cache that is quick to load."""
    compiled: Any = ccallback.CFunc(function, sigutils.normalize_signature(signature), locals={}, options=options)
    compiled._cache = _Cache(function)
    with _no_collection():
        compiled.compile()
    return compiled
