"""Laws from SciPy's distributions, and from the lengths of whole reds."""

import contextlib
import math
import re
from typing import Any

import numpy as np

from stopline.checks import Array
from stopline.errors import InvalidProblem
from stopline.laws.base import Law
from stopline.laws.fitting import UNCERTAIN, fit_law
from stopline.laws.scipy_spec import EXAMPLE, parameter_names
from stopline.laws.tabulated import polygon, remaining_red

# Most values that a discrete distribution of reds may take.
MAX_VALUES = 1_000_000
# Mass below zero that is less than rounding in the total, as for a normal law far from zero.
NO_MASS = 1e-16


def from_scipy(dist: Any) -> Law:
    """The law of T, given as a continuous SciPy distribution with no mass below zero.

    Parameters
    ----------
    dist
        A frozen distribution of ``scipy.stats``, an ``rv_histogram``, or one of the newer
        distribution objects, such as ``truncate(Normal(mu=20, sigma=5), lb=0)``.

    Examples
    --------
    >>> from scipy import stats
    >>> round(from_scipy(stats.lomax(c=3, scale=20)).mean, 9)
    10.0
    """
    dist, label = _checked(dist)
    if _is_discrete(dist):
        raise InvalidProblem(
            f"{label} is discrete, and the waiting time needs a density. If it describes whole "
            "reds, use from_red_times; for one known time, use Countdown"
        )
    start, q = _support(dist, label)
    if (edges := _bin_edges(dist)) is not None:
        heights = dist.pdf((edges[:-1] + edges[1:]) / 2)
        return polygon(edges, heights, heights, label)
    return fit_law(dist.pdf, q, _corners(dist, start, q), label)


def remaining_red_of(reds: Any) -> Law:
    """The law of the remaining red, when whole reds follow a SciPy distribution."""
    dist, name = _checked(reds)
    label, (start, q) = f"red times from {name}", _support(dist, name)
    if _is_discrete(dist):
        return remaining_red(*_atoms(dist, name, start, q), label)
    if (edges := _bin_edges(dist)) is not None:
        edges = np.union1d(0.0, edges)
        heights = np.cumsum((dist.pdf((edges[:-1] + edges[1:]) / 2) * np.diff(edges))[::-1])[::-1]
        return polygon(edges, heights, np.append(heights[1:], 0.0), label)
    corners = _corners(dist, start, q)
    # SciPy often gets P(Y > t) slowly, or as 1 − cdf, which loses the tail. Integrating the
    # density is better, if that is bounded and its second moment lies within the panels.
    with contextlib.suppress(InvalidProblem):
        whole = fit_law(dist.pdf, q, corners, name)
        end = whole.resolved_until
        if end**2 * whole.survival(end) < UNCERTAIN * whole.mean**2 and whole.power > 3:
            return whole.renewed(label)
    try:
        return fit_law(dist.sf if hasattr(dist, "sf") else dist.ccdf, q, corners, label, falls=True)
    except InvalidProblem as error:
        raise InvalidProblem(
            f"whole reds need a finite mean and variance. For the remaining time of {name}, {error}"
        ) from None


def _checked(dist: Any) -> tuple[Any, str]:
    """The distribution with its parameters fixed, and its name."""
    from scipy import stats

    if isinstance(dist, stats.rv_continuous | stats.rv_discrete):
        if dist.numargs:
            raise InvalidProblem(f"give {dist.name} its parameters, as in {EXAMPLE}")
        dist = dist()
    if isinstance(dist, type) or not (hasattr(dist, "support") and hasattr(dist, "cdf")):
        raise InvalidProblem(
            f"expected a SciPy distribution with its parameters, such as scipy.stats.{EXAMPLE}, "
            f"not {dist.__name__ if isinstance(dist, type) else type(dist).__name__}"
        )
    with np.errstate(all="ignore"):
        if np.ndim(dist.support()[0]):
            raise InvalidProblem("the distribution's parameters must be numbers, not arrays")
    if hasattr(dist, "components"):
        return dist, f"mixture of {len(dist.components)} distributions"
    if not hasattr(dist, "dist"):
        return dist, re.sub(r"\.0\b", "", " ".join(str(dist).split()))
    if hasattr(dist.dist, "xk"):
        return dist, f"a distribution on {len(dist.dist.xk):,} values"
    if isinstance(dist.dist, stats.rv_histogram):
        return dist, f"histogram of {len(dist.dist._hbins) - 1:,} bins"
    given = ", ".join(f"{key}={value:g}" for key, value in _parameters(dist).items())
    return dist, f"{dist.dist.name}({given})"


def _parameters(dist: Any) -> dict[str, float]:
    """The parameters that a classic distribution was frozen with, by name."""
    names = parameter_names(dist.dist)[1]
    given = dict(zip(names, dist.args, strict=False)) | dist.kwds
    return {name: float(given[name]) for name in names if name in given}


def _is_discrete(dist: Any) -> bool:
    # The newer objects all have both a pdf and a pmf, and SciPy does not export their base classes.
    bases = [each.__name__ for each in type(dist).__mro__]
    return "DiscreteDistribution" in bases or not hasattr(dist, "pdf")


def _support(dist: Any, name: str) -> tuple[float, float]:
    with np.errstate(all="ignore"):
        start, q = map(float, dist.support())
        if not start <= q:
            raise InvalidProblem(f"the parameters of {name} are outside the range SciPy allows")
        below = float(dist.cdf(np.nextafter(0, -1))) if start < 0 else 0.0
    if not below <= NO_MASS:
        raise InvalidProblem(
            f"{name} gives negative times a probability of {below:.3g}. Shift it with loc, or cut "
            "it off at 0 with truncnorm or scipy.stats.truncate(dist, lb=0)"
        )
    return max(start, 0.0), q


def _corners(dist: Any, start: float, q: float) -> list[float]:
    """Where the distribution, or a part of a mixture, starts or ends."""
    parts = getattr(dist, "components", [])
    ends = [start, *(float(end) for part in parts for end in part.support())]
    return [end for end in ends if 0 < end < q]


def _bin_edges(dist: Any) -> Array | None:
    """The edges of a histogram's bins from 0 on, or None for any other distribution."""
    # SciPy has no public way to ask for them. Without them, the jumps are found by search.
    bins = getattr(getattr(dist, "dist", None), "_hbins", None)
    if bins is None:
        return None
    given = _parameters(dist)
    return np.unique(np.maximum(given.get("loc", 0.0) + given.get("scale", 1.0) * bins, 0.0))


def _atoms(dist: Any, name: str, start: float, q: float) -> tuple[Array, Array]:
    """The values of a discrete distribution, and their probabilities."""
    family = getattr(dist, "dist", None)
    if family is not None and hasattr(family, "xk"):
        return family.xk + _parameters(dist).get("loc", 0.0), family.pk
    if not q - start < MAX_VALUES:
        raise InvalidProblem(
            f"{name} takes more than {MAX_VALUES:,} values: use a continuous distribution, one "
            "with a longest red, or a sample drawn from it"
        )
    values = q - np.arange(math.floor(q - start), -1.0, -1.0)
    return values, dist.pmf(values)
