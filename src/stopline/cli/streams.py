"""Standard output and error that may be closed, full, or unable to show a character."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO


class OutputLost(Exception):
    """Standard output cannot be written. It is no OSError, so no handler of files takes it."""

    def __init__(self, error: OSError) -> None:
        super().__init__(f"cannot write to standard output: {error.strerror or error}")
        self.reader_left = isinstance(error, BrokenPipeError)


class _Stream:
    """A stream that drops all after a failed write, and raises `OutputLost` if it is `vital`."""

    def __init__(self, stream: TextIO, vital: bool) -> None:
        self._stream, self._vital = stream, vital
        self._error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            # What is still in the buffer would fail again when Python exits.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            self._error = error
        # Raised again each time, since a library may have swallowed the first.
        if self._vital and self._error:
            raise OutputLost(self._error)


def protect_streams() -> None:
    """Make every failure of standard output an `OutputLost`, and ignore those of standard error."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name) or open(os.devnull, "w")  # noqa: SIM115 (open until exit)
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
        setattr(sys, name, _Stream(stream, vital=name == "stdout"))
