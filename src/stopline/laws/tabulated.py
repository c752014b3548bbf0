"""Laws from tables of numbers, held exactly."""

import math
from collections.abc import Iterator, Set, ValuesView

import numpy as np
from numpy.typing import ArrayLike

from stopline.errors import InvalidProblem
from stopline.laws.base import Law
from stopline.laws.piecewise import Piecewise, power_of_two
from stopline.laws.probing import ROUNDING
from stopline.quantities.checks import LARGEST, SMALLEST, Array, in_seconds, positive

HUGE = float(np.finfo(float).max)


def column(
    name: str,
    values: object,
    largest: float = LARGEST,
    *,
    times: bool = True,
    if_infinite: str = "",
) -> Array:
    """Return `values` as a flat array of finite numbers ≥ 0, or name the first that is not.

    Time differences become seconds if the values are `times`, and are refused otherwise.
    `if_infinite` is a sentence that says what to give in place of infinity.
    """
    if np.ma.is_masked(values):
        raise InvalidProblem(f"{name} has masked values: remove them first")
    listed = list(values) if isinstance(values, Iterator | Set | ValuesView) else values
    listed = in_seconds(listed, name) if times else listed
    try:
        given = np.asarray(listed)
        # NumPy would read dates, time differences and flags as numbers.
        if given.dtype.kind not in "iufO" or (
            given.dtype.kind == "O" and any(isinstance(x, np.timedelta64) for x in given.flat)
        ):
            raise TypeError
        numbers = given.astype(float) + 0.0
    except (TypeError, ValueError, OverflowError):
        raise InvalidProblem(f"{name} must be a sequence of plain numbers") from None
    if numbers.ndim == 0 or sum(length > 1 for length in numbers.shape) > 1:
        shape = f"an array of shape {numbers.shape}" if numbers.ndim else type(values).__name__
        raise InvalidProblem(f"{name} must be one sequence of numbers, not {shape}")
    numbers = numbers.ravel()
    in_range = (numbers >= 0) & (numbers <= largest)
    if not in_range.all():
        index = int(in_range.argmin())
        raise InvalidProblem(f"{name}[{index}] is {_fault(numbers[index], if_infinite)}")
    return numbers


def _fault(value: float, if_infinite: str) -> str:
    """What is wrong with a number that is out of range."""
    if value < 0:
        return f"negative ({value:g})"
    if math.isnan(value):
        return "NaN (nan)"
    if value == math.inf and if_infinite:
        return f"too large (inf). {if_infinite}"
    return f"too large ({value:g})"


def shares(weights: object, count: int, of: str) -> Array:
    """`count` weights as probabilities, which are equal if there are no weights."""
    if not count:
        raise InvalidProblem(f"there are no {of}: give at least one")
    given = np.ones(count) if weights is None else column("weights", weights, HUGE, times=False)
    if len(given) != count:
        raise InvalidProblem(f"there are {count:,} {of} but {len(given):,} weights")
    if not given.any():
        raise InvalidProblem("the weights are all zero")
    given = given / power_of_two(given.max())
    return given / given.sum()


def from_table(t: ArrayLike, f: ArrayLike, kind: str = "linear") -> Law:
    """The law whose density is tabulated. It is normalised for you, and zero outside the table.

    Parameters
    ----------
    t : array_like
        Rising times. In a linear table, a time given twice is a jump.
    f : array_like
        The density at those times, up to a factor.
    kind : {"linear", "steps"}
        Join the points by lines, or let f[i] hold on [t[i], t[i+1]). Steps take one value fewer
        than times; a further last value must be 0 or repeat the one before.

    Examples
    --------
    >>> from_table([0, 10, 30], [2, 1], kind="steps").mean
    12.5
    """
    if kind not in ("linear", "steps"):
        raise InvalidProblem(f"kind must be 'linear' or 'steps', not {kind!r}")
    no_end = "A table must end. For a density with no end, use from_formula (--density)"
    times = column("t", t, if_infinite=no_end)
    values = column("f", f, HUGE, times=False)
    if len(times) < 2:
        raise InvalidProblem(f"a density table needs at least two times, not {len(times)}")
    last_is_left_out = kind == "steps" and len(values) == len(times) - 1
    if len(values) != len(times) and not last_is_left_out:
        raise InvalidProblem(f"the table has {len(times)} times but {len(values)} density values")
    require_rising(times)
    label = f"{kind} table of {len(times):,} times"
    return _steps(times, values, label) if kind == "steps" else _lines(times, values, label)


def _steps(times: Array, values: Array, label: str) -> Piecewise:
    """The law whose density is values[i] from times[i] until the next time."""
    repeated = times[1:][times[1:] == times[:-1]]
    if repeated.size:
        raise InvalidProblem(f"t = {repeated[0]:.15g} is given twice: a step needs a width")
    if len(values) == len(times) and values[-1] not in (0, values[-2]):
        raise InvalidProblem(
            f"the last step, f = {values[-1]:g} from t = {times[-1]:g}, has no end: "
            "add the time at which it ends, with f = 0"
        )
    heights = values[: len(times) - 1]
    return polygon(times, heights, heights, label)


def _lines(times: Array, values: Array, label: str) -> Piecewise:
    """The law whose density joins the points by lines, and jumps at a time that is given twice."""
    repeated = times[2:][times[2:] == times[:-2]]
    if repeated.size:
        raise InvalidProblem(f"t = {repeated[0]:.15g} is given three times: twice is a jump")
    for edge, inner in ((0, 1), (-1, -2)):
        if times[edge] == times[inner] and values[edge] not in (0, values[inner]):
            raise InvalidProblem(
                f"f = {values[edge]:g} at t = {times[edge]:g} holds for no time: "
                "a jump at an end of the table must be from or to 0"
            )
    has_width = np.diff(times) > 0
    return polygon(np.unique(times), values[:-1][has_width], values[1:][has_width], label)


def require_rising(times: Array) -> None:
    """Raise if a time comes before the one that it follows."""
    steps_back = np.diff(times) < 0
    if steps_back.any():
        i = int(steps_back.argmax())
        raise InvalidProblem(
            f"times must rise, but t[{i + 1}] = {times[i + 1]:.15g} follows {times[i]:.15g}"
        )


def polygon(edges: Array, first: Array, last: Array, label: str) -> Piecewise:
    """The law whose density runs straight from first[i] to last[i] on [edges[i], edges[i+1])."""
    with_mass = np.flatnonzero((first > 0) | (last > 0))
    if not with_mass.size:
        raise InvalidProblem("the density is zero everywhere")
    # The panels must run from 0 to the end of the mass.
    count = with_mass[-1] + 1
    peak = power_of_two(max(first.max(), last.max()))
    edges = edges[: count + 1]
    first = first[:count] / peak
    last = last[:count] / peak
    if edges[0] > 0:
        edges, first, last = (np.append(0.0, each) for each in (edges, first, last))
    positive("the last time", edges[-1])
    if np.diff(edges) @ (first + last) < SMALLEST:
        raise InvalidProblem(f"the density's mass lies in less than {SMALLEST:g} units of time")

    has_slope = (first != last).any()
    edges, first, last = _joined(edges, first, last)
    heights = np.column_stack([first, last]).ravel()
    falling = bool(np.all(heights <= np.minimum.accumulate(heights) * (1 + ROUNDING)))
    coefficients = np.vstack([last, first - last]) if has_slope else last[None, :]
    return Piecewise(edges, coefficients, label=label, non_increasing=falling)


def _joined(edges: Array, first: Array, last: Array) -> tuple[Array, Array, Array]:
    """The same polygon, with one panel wherever lines meet without a jump or a corner."""
    rise = last - first
    widths = np.diff(edges)
    has_jump = first[1:] != last[:-1]
    has_corner = rise[1:] * widths[:-1] != rise[:-1] * widths[1:]
    kept = np.concatenate([[True], has_jump | has_corner, [True]])
    return edges[kept], first[kept[:-1]], last[kept[1:]]


def atomic(times: Array, masses: Array, label: str) -> Piecewise:
    """The law that has only atoms, at these rising times, which may be just 0."""
    edges = np.union1d([0.0, times[-1] or SMALLEST], times)
    at_edges = np.bincount(edges.searchsorted(times), masses, len(edges)).astype(float)
    return Piecewise(
        edges, np.zeros((1, len(edges) - 1)), at_edges, label=label, q=float(times[-1])
    )
