"""Checks on the numbers that users hand in, and the array types used throughout."""

import datetime
import math
import numbers
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from stopline.errors import InvalidProblem

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# The solvers multiply and square parameters; inside this range nothing overflows.
SMALLEST = 1e-50
LARGEST = 1e50
FLOAT = np.dtype(float)
PLAIN = frozenset({float, int, np.float64, np.int64})
# NumPy's units of time, as fractions of seconds: dividing keeps 20100 ms equal to 20.1 s.
SECONDS = {"W": (604_800, 1.0), "D": (86_400, 1.0), "h": (3600, 1.0), "m": (60, 1.0)} | {
    unit: (1, 1000.0**k) for k, unit in enumerate(["s", "ms", "us", "ns", "ps", "fs", "as"])
}


def positive(name: str, value: object, *, or_zero: bool = False, if_infinite: str = "") -> float:
    """Return `value` as a float, or raise if it is not a finite positive number.

    `if_infinite` is a sentence that says what to give in place of infinity.
    """
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()] if value.dtype.kind in "mM" else value.item()
    if isinstance(value, datetime.timedelta | np.timedelta64):  # NumPy's counts as an integer
        raise InvalidProblem(f"{name} must be a number, not a time difference ({value})")
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InvalidProblem(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if number == math.inf and if_infinite:
        raise InvalidProblem(f"{name} must be finite, not inf. {if_infinite}")
    if not math.isfinite(number):
        raise InvalidProblem(f"{name} must be finite, not {number}")
    if number < 0 or (number == 0 and not or_zero):
        wanted = "zero or positive" if or_zero else "positive"
        raise InvalidProblem(f"{name} must be {wanted}, not {number:g}")
    if number > LARGEST or (number < SMALLEST and not or_zero):
        raise InvalidProblem(
            f"{name} = {number:g} is outside the supported range, {SMALLEST:g} to {LARGEST:g}"
        )
    return number + 0.0


def duration(name: str, value: object, *, or_zero: bool = False, if_infinite: str = "") -> float:
    """Like `positive`, for a time: a number of seconds, or a time difference."""
    return positive(name, in_seconds(value, name), or_zero=or_zero, if_infinite=if_infinite)


def as_times(t: Any) -> Array:
    """The argument of a function of time, as an array of seconds."""
    return np.asarray(t if type(t) is np.ndarray and t.dtype is FLOAT else in_seconds(t), FLOAT)


def in_seconds(value: Any, name: str = "a time") -> Any:
    """Time differences of Python, NumPy, pandas or Pint as seconds. The rest is left as it is.

    NaT, months, years and dates have no length in seconds, and are refused under `name`.
    """
    kind = type(value)
    if kind in PLAIN or (kind is np.ndarray and value.dtype.kind == "f"):
        return value
    if isinstance(value, list | tuple):
        plain = PLAIN.issuperset(map(type, value))
        return value if plain else [in_seconds(item, name) for item in value]
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(seconds=1)
    if isinstance(value, datetime.date | datetime.time):
        _refuse_moment(name, missing=value != value)  # pandas' NaT is a datetime
    if hasattr(kind, "m_as"):  # NumPy would strip a Pint quantity of its unit
        if not value.check("[time]"):
            raise InvalidProblem(f"{name} must be a length of time, not in {value.units}")
        return value.m_as("s")
    if not hasattr(kind, "__array__"):
        return value
    array = np.asanyarray(value)
    if array.dtype.kind == "O" and str not in map(type, array.flat):
        return in_seconds(array.tolist(), name) if array.ndim or array is value else value
    if array.dtype.kind not in "mM":
        return value
    missing = bool(np.isnat(array).any())
    if missing or array.dtype.kind == "M":
        _refuse_moment(name, missing)
    unit, count = np.datetime_data(array.dtype)
    if unit not in SECONDS:
        cause = "has no unit" if unit == "generic" else "is in months or years, whose length varies"
        raise InvalidProblem(f"{name} {cause}: give the time difference in seconds")
    return (array.astype(float) * (count * SECONDS[unit][0]) / SECONDS[unit][1])[()]


def _refuse_moment(name: str, missing: bool) -> NoReturn:
    if missing:
        raise InvalidProblem(f"{name} cannot be NaT (a missing time)")
    raise InvalidProblem(
        f"{name} must be a length of time, not a date or a time of day: subtract the start from it"
    )


def tolerance(value: object) -> float:
    """Return `value` as a float, or raise if it is not a share of v_max between 0 and 1."""
    tol = positive("tol", value)
    if tol >= 1:
        raise InvalidProblem(f"tol is a share of v_max and must be below 1, not {tol:g}")
    return tol


def require_one_grid(cells: object, tol: object) -> None:
    """Raise if both a fixed and a refined grid are asked for."""
    if cells is not None and tol is not None:
        raise InvalidProblem("give cells or tol, not both: cells fixes the grid, tol refines it")


def whole(name: str, value: object, least: int, most: int) -> int:
    """Return `value` as an int, or raise if it is not a whole number in [least, most]."""
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Integral):
        raise InvalidProblem(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise InvalidProblem(f"{name} must be between {least:,} and {most:,}, not {int(value):,}")
    return int(value)
