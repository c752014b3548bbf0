"""Numba for the kernels, with its own cache on disk, and never slow in silence."""

import hashlib
import inspect
import logging
from collections.abc import Callable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.extending import is_jitted

from stopline.errors import SolveError

OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True}


def subroutine(function: Callable[..., Any]) -> Any:
    """A function that kernels call. It is compiled into them, and so needs no cache of its own."""
    return numba.njit(**OPTIONS)(function)


def compiled(function: Any) -> Any:
    """A kernel for Python to `call`. It is compiled on first use, and cached if a folder allows.

    Keep its subroutines in its own folder, so that an edit to one of them renews the cache.
    """
    # Numba notices a change in a function's own file only, but a kernel has those that it calls
    # compiled in. The cache is filed under the function's name, so the name tells versions apart.
    function.__qualname__ += "_" + _fingerprint(Path(inspect.getfile(function)).parent)
    try:
        return numba.njit(cache=True, **OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the home folder can be written
        return subroutine(function)


def call(what: str, kernel: Callable[..., Any], *arguments: Any) -> Any:
    """``kernel(*arguments)``, with a word on standard error if it must be compiled first."""
    if is_jitted(kernel):
        _load(what, kernel, arguments)
    return kernel(*arguments)


def _load(what: str, kernel: Any, arguments: tuple[Any, ...]) -> None:
    """Get the machine code for these arguments, from the cache or else from the compiler."""
    if kernel.signatures:
        return
    try:
        with event.install_listener("numba:compile", _Notice(what, kernel)):
            kernel.compile(tuple(map(numba.typeof, arguments)))
    except numba.NumbaError:
        raise
    except Exception as error:  # unpickling a damaged file can raise anything
        raise SolveError(
            f"Numba's cache for {what} cannot be used ({type(error).__name__}: {error}). Delete "
            f"the folder {kernel.stats.cache_path}, or set NUMBA_CACHE_DIR to another",
            transient=True,
        ) from None


@cache
def _fingerprint(folder: Path) -> str:
    """A short hash of this release's number, and of the source files in a kernel's folder."""
    digest = hashlib.sha256(metadata.version("stopline").encode())
    for path in sorted(folder.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


class _Notice(event.Listener):
    """Says that a kernel is being compiled. Loading it from the cache is no such event."""

    def __init__(self, what: str, kernel: Any) -> None:
        self._what = what
        self._kernel = kernel

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] is not self._kernel:
            return
        how_often = "once"
        if not self._kernel.stats.cache_path:
            how_often = "in every run, as no cache can be kept"
        logging.getLogger("stopline").warning(
            "Compiling %s with Numba. This takes some seconds, %s.", self._what, how_often
        )

    def on_end(self, ended: Any) -> None:
        """The answer follows, which is notice enough."""
