"""A progress bar for the commands that take a while."""

import sys
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress


class ProgressBar:
    """Counts what is done, and draws a bar if standard error is a terminal.

    Use it in a `with` block and call it as ``bar(done, total)``. The total may change. The bar
    is wiped at the end of the block, or by `close`.

    Attributes
    ----------
    done
        The latest count.
    earlier
        The first count, which is what an earlier run had done. None before the first call.
    """

    def __init__(self, label: str) -> None:
        self.label = label
        self.done = 0
        self.earlier: int | None = None
        self._bar: Progress | None = None

    def __call__(self, done: int, total: int) -> None:
        self.done = done
        if self.earlier is None:
            self.earlier = done
            if done < total and sys.stderr.isatty():
                self._start(total)
        elif self._bar is not None:
            self._bar.update(self._task, completed=done, total=total)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Wipe the bar, so that something else can be printed."""
        if self._bar is not None:
            self._bar.stop()
            self._bar = None

    def _start(self, total: int) -> None:
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        # Redirected, what the command prints meanwhile would go to standard error.
        self._bar = Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._task = self._bar.add_task(escape(self.label), total=total, completed=self.done)
        self._bar.start()
