"""The frame around a command or a script: its parser, its error handler and its streams."""

import functools
import os
import sys
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO

import typer
from typer.core import TyperCommand

from stopline.errors import InvalidProblem, StoplineError
from stopline.files.output import printable
from stopline.inputs.table import INPUTS, Input

# Our programs only write figures to files, and Matplotlib cannot even be imported if this names a
# back end that is missing. A script may import it before it calls anything here.
if "MPLBACKEND" in os.environ:
    os.environ["MPLBACKEND"] = "agg"

Command = Callable[..., Any]

# The exit codes.
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130


def warn(note: str) -> None:
    """Tell the user of an input that is not used. Standard output may be reserved for JSON."""
    print(printable(f"Note: {note}"), file=sys.stderr)


class _Parser(TyperCommand):
    """A command that shows no value beside a switch, and says when it drops a repeated flag."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        for option in self.get_params(ctx):
            if getattr(option, "is_flag", False):
                option.metavar = ""
        super().format_help(ctx, formatter)

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, met = self.make_parser(ctx).parse_args(list(args))
        can_vary = any(option.name == "vary" for option in self.params)
        for option, times in Counter(met).items():
            if times == 1 or option.multiple:
                continue
            flag = option.opts[0]
            note = f"{flag} is given {times} times, and only the last counts."
            if can_vary and option.name in INPUTS:
                vary = f"--vary {flag.removeprefix('--')}={_two_values(INPUTS[option.name])}"
                note += f" To try each value, write {vary}"
            warn(note)
        return super().parse_args(ctx, args)


def _two_values(entry: Input) -> str:
    """How --vary lists values of this kind."""
    if entry.kind is bool:
        return "true,false"
    return "A,B" if entry.size == 1 else '"A B,C D"'


class _App(typer.Typer):
    command = functools.partialmethod(typer.Typer.command, cls=_Parser)


def new_app(**options: Any) -> typer.Typer:
    """A Typer application with the project's settings."""
    return _App(
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        **options,
    )


def guarded(function: Command) -> Command:
    """Turn stopline's errors and Ctrl-C into a message on standard error and an exit code."""

    @functools.wraps(function)
    def command(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except StoplineError as error:
            message = f"Error: {error}"
            code = BAD_INPUT if isinstance(error, InvalidProblem) else FAILED
        except MemoryError:
            message = "Error: out of memory. Try fewer cells or a smaller file"
            code = FAILED
        except KeyboardInterrupt:
            message = "Interrupted"
            code = INTERRUPTED
        print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr)
        raise typer.Exit(code)

    return command


class _OutputLost(Exception):
    """Standard output cannot be written. It is no OSError, so no handler of files takes it."""

    def __init__(self, error: OSError) -> None:
        super().__init__(f"cannot write to standard output: {error.strerror or error}")
        self.reader_left = isinstance(error, BrokenPipeError)


class _Stream:
    """A stream that drops all after a failed write, and raises `_OutputLost` if it is `vital`."""

    def __init__(self, stream: TextIO, vital: bool) -> None:
        self._stream = stream
        self._vital = vital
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
            raise _OutputLost(self._error)


def launch(app: typer.Typer, name: str | None = None) -> None:
    """Run `app` as the program, whatever becomes of its output."""
    for which in ("stdout", "stderr"):
        stream = getattr(sys, which) or open(os.devnull, "w")  # noqa: SIM115 (open until exit)
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
        setattr(sys, which, _Stream(stream, vital=which == "stdout"))
    try:
        try:
            app(prog_name=name, windows_expand_args=False)  # a formula's * is no wildcard
        finally:
            sys.stdout.flush()
    except _OutputLost as lost:
        sys.stdout = sys.__stdout__  # which Python can flush on its way out
        if lost.reader_left:  # as in `stopline ... | head`, where a message would be noise
            sys.exit(FAILED)
        print(f"Error: {lost}", file=sys.stderr)
        sys.exit(BAD_INPUT)
