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
    for index in np.flatnonzero(~((numbers >= 0) & (numbers <= largest)))[:1]:
        value = numbers[index]
        if value == math.inf and if_infinite:
            raise InvalidProblem(f"{name}[{index}] is too large (inf). {if_infinite}")
        cause = "negative" if value < 0 else "NaN" if math.isnan(value) else "too large"
        raise InvalidProblem(f"{name}[{index}] is {cause} ({value:g})")
    return numbers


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
    steps = kind == "steps"
    if len(values) not in (len(times), len(times) - steps):
        raise InvalidProblem(f"the table has {len(times)} times but {len(values)} density values")
    require_rising(times)
    _limit_repeats(times, repeats=0 if steps else 1)
    label = f"{kind} table of {len(times):,} times"
    if steps:
        if len(values) == len(times) and values[-1] not in (0, values[-2]):
            raise InvalidProblem(
                f"the last step, f = {values[-1]:g} from t = {times[-1]:g}, has no end: "
                "add the time at which it ends, with f = 0"
            )
        return polygon(times, values[: len(times) - 1], values[: len(times) - 1], label)
    for edge, inner in ((0, 1), (-1, -2)):
        if times[edge] == times[inner] and values[edge] not in (0, values[inner]):
            raise InvalidProblem(
                f"f = {values[edge]:g} at t = {times[edge]:g} holds for no time: "
                "a jump at an end of the table must be from or to 0"
            )
    wide = np.diff(times) > 0
    return polygon(np.unique(times), values[:-1][wide], values[1:][wide], label)


def require_rising(times: Array) -> None:
    """Raise if a time comes before the one that it follows."""
    for i in np.flatnonzero(np.diff(times) < 0)[:1]:
        raise InvalidProblem(
            f"times must rise, but t[{i + 1}] = {times[i + 1]:.15g} follows {times[i]:.15g}"
        )


def _limit_repeats(times: Array, repeats: int) -> None:
    for i in np.flatnonzero(times[repeats + 1 :] == times[: -repeats - 1])[:1]:
        cause = "three times: twice is a jump" if repeats else "twice: a step needs a width"
        raise InvalidProblem(f"t = {times[i]:.15g} is given {cause}")


def polygon(edges: Array, first: Array, last: Array, label: str) -> Piecewise:
    """The law whose density runs straight from first[i] to last[i] on [edges[i], edges[i+1])."""
    used = np.flatnonzero((first > 0) | (last > 0))
    if not used.size:
        raise InvalidProblem("the density is zero everywhere")
    count, peak = used[-1] + 1, power_of_two(max(first.max(), last.max()))
    edges, first, last = edges[: count + 1], first[:count] / peak, last[:count] / peak
    if edges[0] > 0:
        edges, first, last = (np.append(0.0, each) for each in (edges, first, last))
    positive("the last time", edges[-1])
    if np.diff(edges) @ (first + last) < SMALLEST:
        raise InvalidProblem(f"the density's mass lies in less than {SMALLEST:g} units of time")

    # Where lines meet without a jump or a corner, the two panels are one.
    rise, widths = last - first, np.diff(edges)
    turns = rise[1:] * widths[:-1], rise[:-1] * widths[1:]
    kept = (first[1:] != last[:-1]) | (turns[0] != turns[1])
    starts, ends = np.append(True, kept), np.append(kept, True)
    edges, first, last = edges[np.append(starts, True)], first[starts], last[ends]

    path = np.column_stack([first, last]).ravel()
    falling = bool(np.all(path <= np.minimum.accumulate(path) * (1 + ROUNDING)))
    coefficients = np.vstack([last, first - last]) if rise.any() else last[None, :]
    return Piecewise(edges, coefficients, label=label, non_increasing=falling)


def atomic(times: Array, masses: Array, label: str) -> Piecewise:
    """The law that has only atoms, at these rising times, which may be just 0."""
    edges = np.union1d([0.0, times[-1] or SMALLEST], times)
    at_edges = np.bincount(edges.searchsorted(times), masses, len(edges)).astype(float)
    return Piecewise(
        edges, np.zeros((1, len(edges) - 1)), at_edges, label=label, q=float(times[-1])
    )
