"""Checks on the numbers that users hand in, and the array types used throughout."""

import datetime
import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stopline.errors import InvalidProblem

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# The solvers multiply and square parameters; inside this range nothing overflows.
SMALLEST, LARGEST = 1e-50, 1e50


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return `value` as a float, or raise if it is not a finite positive number."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InvalidProblem(f"{name} must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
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


def in_seconds(value: Any) -> Any:
    """Time differences of Python, NumPy or pandas as seconds. Anything else is left as it is."""
    if isinstance(value, datetime.timedelta):
        return value / datetime.timedelta(seconds=1)
    if isinstance(value, list | tuple):
        return [in_seconds(item) for item in value]
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind == "m":
        return np.asarray(value) / np.timedelta64(1, "s")
    return in_seconds(list(value)) if kind == "O" and np.ndim(value) else value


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
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InvalidProblem(f"{name} must be a whole number, not {value!r}")
    if not least <= int(value) <= most:
        raise InvalidProblem(f"{name} must be between {least:,} and {most:,}, not {int(value):,}")
    return int(value)
