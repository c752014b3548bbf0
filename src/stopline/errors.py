"""The errors that stopline raises on purpose."""


class StoplineError(Exception):
    """Base class of every error that stopline raises on purpose."""

    @property
    def message(self) -> str:
        """The text as it was raised. Unlike ``str(error)``, it can be shown in other units."""
        if len(self.args) == 1 and isinstance(self.args[0], str):
            return self.args[0]
        return str(self)


class InvalidProblem(StoplineError, ValueError):
    """The input is wrong. The message names the cause."""


class InfeasibleProblem(InvalidProblem):
    """The car cannot avoid crossing the line on red."""


class SolveError(StoplineError):
    """No answer passed verification. The message says what to try.

    It is `transient` if another run may succeed, as when a solver ran out of memory or time.
    """

    def __init__(self, *args: object, transient: bool = False) -> None:
        super().__init__(*args)
        self.transient = transient
