"""The law of whole reds, when some were seen only in part."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from stopline.errors import InvalidProblem
from stopline.laws.builtin import Discrete
from stopline.quantities.checks import Array, Mask


def censored_flags(censored: Any, count: int) -> Mask:
    """A user's flags as an array with one for each of `count` reds. None flags no red."""
    if censored is None:
        return np.zeros(count, dtype=bool)
    wanted = "censored must have True or False, or else 1 or 0, for each red"
    if np.ma.is_masked(censored):
        raise InvalidProblem(f"{wanted}, but some of its values are masked")
    try:
        flags = np.asarray(list(censored) if isinstance(censored, Iterator) else censored)
        is_flag = (flags == 0) | (flags == 1)
    except (TypeError, ValueError):
        raise InvalidProblem(wanted) from None
    if flags.size != count or flags.ndim == 0:
        given = f"{flags.size:,}" if flags.ndim else "no sequence of"
        raise InvalidProblem(f"{wanted}, but there are {count:,} reds and {given} flags")
    if not is_flag.all():
        row = int(is_flag.argmin())
        raise InvalidProblem(f"{wanted}, but censored[{row}] is {flags.ravel().tolist()[row]!r}")
    return flags.astype(bool).ravel()


def kaplan_meier(lengths: Array, censored: Mask) -> tuple[Discrete, tuple[str, ...]]:
    """The product-limit estimate of the law of whole reds, and a note on what it had to assume.

    The chance of outlasting the longest red, if that is censored, is given to that length.
    """
    from scipy import stats  # it is slow to import

    if censored.all():
        raise InvalidProblem(
            "every red is censored, so nothing shows when one ends. Mark only the reds that "
            "were partly seen: at least one must be whole"
        )
    estimate = stats.ecdf(stats.CensoredData.right_censored(lengths, censored)).sf
    times = estimate.quantiles
    masses = -np.diff(estimate.probabilities, prepend=1.0)
    beyond = float(estimate.probabilities[-1])
    masses[-1] += beyond
    law = Discrete(times[masses > 0], masses[masses > 0])
    if not beyond:
        return law, ()
    note = (
        f"The longest red, {times[-1]:g} s, is censored, and an estimated {100 * beyond:.3g}% of "
        "reds outlast it. They are taken to end at that length, so the wait may be understated."
    )
    return law, (note,)
