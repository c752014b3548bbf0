"""Numba for the kernels: cached on disk where that is possible, and never slow in silence."""

import logging
from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core import event

OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True}

_kernels: list[Any] = []


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first use, with a cache if some folder can hold one."""
    try:
        kernel = njit(cache=True, **OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the home folder can be written
        kernel = njit(**OPTIONS)(function)
    _kernels.append(kernel)
    return kernel


def call(what: str, kernel: Any, *arguments: Any) -> Any:
    """``kernel(*arguments)``, with a word on standard error if it must be compiled first."""
    if not kernel.signatures:
        with event.install_listener("numba:compile", _Notice(what, kernel)):
            try:
                return kernel(*arguments)
            except OSError:  # the cache has a folder, but the disk is full or a file is not ours
                for each in _kernels:
                    each._cache.disable()
    return kernel(*arguments)


class _Notice(event.Listener):
    def __init__(self, what: str, kernel: Any) -> None:
        self._what, self._kernel = what, kernel

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is self._kernel:
            kept = (
                "once" if self._kernel.stats.cache_path else "in every run, as no cache can be kept"
            )
            logging.getLogger("stopline").warning(
                "Compiling %s with Numba. This takes some seconds, %s.",
                self._what,
                kept,
            )

    def on_end(self, ended: Any) -> None:
        """The answer follows, which is notice enough."""
