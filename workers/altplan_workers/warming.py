"""Gets every kernel ready while the worker already serves. Until then, a task compiles those that it needs."""

import gc
import logging
import os
from multiprocessing.process import BaseProcess
from threading import Thread

from altplan_workers import children, logs
from altplan_workers.settings import Settings

log = logging.getLogger(__name__)


class Warming:
    """A process of low priority fills the cache. Where children are forked, the worker then loads it for them."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._compiler: BaseProcess | None = children.start(_compile, settings)
        self._loader: Thread | None = None

    @property
    def is_loading(self) -> bool:
        """No process may be forked meanwhile: it would inherit the locks that the loading thread holds."""
        return self._loader is not None

    def advance(self) -> bool:
        """Call it now and then. It returns True once, when a process forked from now on would share the kernels."""
        if self._compiler and not self._compiler.is_alive():
            code, self._compiler = children.end(self._compiler), None
            if code:
                log.warning("kernels are left for the tasks to compile", extra={"exit_code": code})
            elif children.are_forked():
                self._loader = Thread(target=self._settings.load_studies().warm, daemon=True)
                self._loader.start()
            else:
                log.info("kernels ready")
        if self._loader and not self._loader.is_alive():
            self._loader = None
            gc.freeze()  # or the collector would copy the loaded kernels' pages into every child
            log.info("kernels ready")
            return True
        return False

    def stop_compiling(self) -> None:
        if self._compiler:
            children.end(self._compiler)
            self._compiler = None


def _compile(settings: Settings) -> None:
    logs.configure("worker", settings.log_level)
    if hasattr(os, "nice"):
        os.nice(10)
    try:
        settings.load_studies().warm()
    except Exception:
        log.exception("compiling crashed")
        raise SystemExit(1) from None
