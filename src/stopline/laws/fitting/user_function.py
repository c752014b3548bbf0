"""Calling a user's density: on arrays, whatever it was written for, and with its faults named."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from stopline.errors import InvalidProblem, StoplineError
from stopline.quantities.checks import Array
from stopline.runtime.silence import warnings_ignored

# Below this share of the peak, a value may be what rounding leaves of a difference.
CANCELLATION = 1e-13
# How the math module words what NumPy returns as NaN, before and since Python 3.14.
DOMAIN_ERRORS = ("math domain error", "expected a ")
# A law whose mass or mean is less certain than this is refused.
UNCERTAIN = 1e-6
# Two values of a function that differ by this share do so by more than single precision explains.
DIFFERENT = 1e-3
# A fault before this time is among the very first probes, so messages place it at 0.
SHOWN_AS_ZERO = 1e-25
# An infinite value before this time belongs to a singularity at 0.
AT_THE_START = 1e-15


class Function:
    """A scalar or vectorised function of time, which messages call `name`.

    Attributes
    ----------
    peak : float
        About the greatest value. Calls return shares of it.
    excused : list of (float, float)
        Stretches where the function overflows on its way to a value of zero.
    residue : float
        What rounding leaves where the function should be zero.
    level_until, level : float
        Before that time, an unbounded function is replaced by this value.
    """

    def __init__(self, f: Callable[[Any], Any], name: str = "the density") -> None:
        self._f = f
        self._name = name
        self._vectorised = True  # until a call on an array shows otherwise
        self.peak = 1.0
        self.residue = 0.0
        self.level_until = 0.0
        self.level = 0.0
        self.excused: list[tuple[float, float]] = []

    def __call__(self, t: Array) -> Array:
        return self.clean(t, self.raw(t))

    def at(self, t: float) -> float:
        """The value at one time."""
        return float(self(np.array([t]))[0])

    def raw(self, t: Array) -> Array:
        """The values as the function gives them, with NaN where its arithmetic fails."""
        with np.errstate(all="ignore"), warnings_ignored():
            values = self._values(t.ravel())
            lost = np.isnan(values)
            if lost.any():  # a lone 0/0 has a limit next to it
                values[lost] = self._values(t.ravel()[lost] * (1 - 2 * np.finfo(float).eps))
        return np.where(t < self.level_until, self.level, values.reshape(t.shape))

    def clean(self, t: Array, raw: Array) -> Array:
        """Raw values as shares of the peak. Refuses those that no density can have."""
        with np.errstate(all="ignore"):
            values = raw / self.peak
        bad = ~np.isfinite(values) | (values < -CANCELLATION)
        for start, end in self.excused:
            bad &= (t < start) | (t > end)
        if bad.any():
            first = t[bad].argmin()
            self._refuse(t[bad][first], raw[bad][first])
        return np.where((values > self.residue) & (values < math.inf), values, 0.0)

    def _refuse(self, t: float, value: float) -> NoReturn:
        if math.isnan(value) and self.overflows(t):
            raise InvalidProblem(
                f"{self._name} overflows at t = {t:.4g}, before it has died away: "
                "if it is bounded, write it in a form with smaller terms"
            )
        refuse(t, value)

    def overflows(self, t: float) -> bool:
        """Whether a step on the way to the value at `t` overflows."""
        flags: list[str] = []
        with (
            np.errstate(all="ignore", over="call", call=lambda flag, _: flags.append(flag)),
            warnings_ignored(),
        ):
            try:
                self._f(np.array([t, t]) if self._vectorised else float(t))
            except Exception as error:
                return isinstance(error, OverflowError)
        return bool(flags)

    def ambiguities(self, t: Array) -> tuple[str, ...]:
        """A note if the function means one thing for an array, and another for a number."""
        together = self.raw(t)
        try:
            with np.errstate(all="ignore"), warnings_ignored():
                apart = self._real([self._scalar(time) for time in t.tolist()])
                differs = np.abs(apart - together) > DIFFERENT * np.abs(together)
        except InvalidProblem:  # it takes only arrays
            return ()
        if not differs.any():
            return ()
        i = differs.argmax()
        return (
            f"At t = {t[i]:.4g} the density is {together[i]:.6g} for an array of times, but "
            f"{apart[i]:.6g} for a number. This law has the first. For arrays, (t < 1) + (t < 2) "
            "means 'or': to add the two, write 1.0 * (t < 1) + (t < 2).",
        )

    def _values(self, t: Array) -> Array:
        if self._vectorised and t.size:
            try:
                # Never one element alone, which a scalar function would take for a number.
                values = np.asarray(self._f(np.append(t, t[-1])))
                if values.shape == (t.size + 1,):
                    return self._real(values[:-1])
                self._vectorised = False
            except StoplineError:
                raise
            except (ArithmeticError, RuntimeError):
                pass  # some of these times are at fault: the loop below finds which
            except Exception:  # a function for scalars can fail on an array in any way
                self._vectorised = False
        return self._real([self._scalar(time) for time in t.tolist()]).reshape(t.shape)

    def _scalar(self, t: float) -> Any:
        try:
            value = self._f(t)
        except Exception as error:
            if isinstance(error, ArithmeticError) or str(error).startswith(DOMAIN_ERRORS):
                return math.nan
            raise InvalidProblem(
                f"{self._name} fails at t = {t:.6g} with {type(error).__name__}: {error}"
            ) from error
        if isinstance(value, (float, int)):
            return value
        if value is None or np.size(value) != 1:
            raise InvalidProblem(
                f"{self._name} must be one number, but at t = {t:.6g} is {value!r}"
            )
        return np.asarray(value).item()

    def _real(self, values: Any) -> Array:
        values = np.asarray(values)
        if values.dtype.kind == "c":  # Python's power of a negative number
            values = np.where(values.imag == 0, values.real, np.nan)
        try:
            return values.astype(float)
        except (TypeError, ValueError, OverflowError):
            raise InvalidProblem(f"{self._name} must return real numbers") from None


def refuse(t: float, value: float) -> NoReturn:
    """Raise the error for a density that is NaN, negative or unbounded at `t`."""
    place = f"t = {t if t > SHOWN_AS_ZERO else 0:.4g}"
    if t < AT_THE_START and value > 0:
        raise InvalidProblem(
            "the density is not integrable at t = 0, or overflows or cancels on the way there. "
            "If it is integrable, write it without differences such as 1 - cos(t): "
            "for 1 - exp(-t) there is -expm1(-t)"
        )
    remedy = ". If it ends there, give that time as q (--until)" if t > SHOWN_AS_ZERO else ""
    if math.isnan(value):
        raise InvalidProblem(f"the density is NaN (undefined) at {place}{remedy}")
    if value < 0:
        raise InvalidProblem(f"the density is negative at {place}{remedy}")
    raise InvalidProblem(
        f"the density is unbounded near {place}. It may be so only at t = 0. "
        "If it begins there, give it from 0 and shift it with delayed (--reaction-time). "
        "Otherwise give it an earlier end q (--until)"
    )
