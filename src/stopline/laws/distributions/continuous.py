"""Laws from SciPy's continuous distributions, whose cdf may also jump."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from stopline.errors import InvalidProblem
from stopline.laws.base import Law, described
from stopline.laws.builtin import Discrete
from stopline.laws.distributions import agreement
from stopline.laws.distributions.adapter import Distribution
from stopline.laws.distributions.histogram import bin_edges
from stopline.laws.fitting.fitter import fit_law
from stopline.laws.fitting.mass_search import NoMass
from stopline.laws.fitting.singularities import roundest
from stopline.laws.mixture import Mixture
from stopline.laws.piecewise import Piecewise, derivative
from stopline.laws.probing import NEVER, ROUNDING, density_falls, first_time_below, time_of_survival
from stopline.laws.smoothing import blurred
from stopline.laws.tabulated import atomic, column, polygon
from stopline.quantities.checks import SMALLEST, Array

# Missing mass is looked for where the cdf puts these shares of it.
SOUGHT = np.linspace(1, 0, 52)[1:-1]
# Each search finds the greater of the peaks that are still missing. There are this many at most.
SEARCHES = 3
# A smaller jump of the cdf may be rounding.
LEAST_JUMP = 1e-11
# A cdf that seems to have more jumps than this is no step function.
MOST_JUMPS = 10_000
# The slope of a cdf has about this relative error, until S has fallen to `FAINT`.
SLOPE_ERROR = 1e-6
FAINT = 1e-6
# The law is compared with the cdf at this share of each time before it, and after it.
BESIDE = 1e3 * ROUNDING
# A density that is this many times its usual height is taken for unbounded.
UNBOUNDED = 1e7


def continuous_law(dist: Distribution, since: float = 0.0) -> Law:
    """The law of Y given Y ≥ `since`, checked against the distribution's own cdf.

    Here and below, `kept` is P(Y ≥ since), and `mass` is the part of it that the density has.
    """
    kept = float(dist.survival(np.nextafter(since, -1))) if dist.start < since else dist.total
    density, mass = _density(dist, since, kept)
    times = masses = np.empty(0)
    if kept - mass > max(agreement.WHOLE, dist.rounding) * kept:
        times, masses = _atoms(dist, density, mass, since, kept)
    agreement.require_whole(dist, mass + masses.sum(), kept)
    law: Law
    if density is None:
        law = agreement.with_some_wait(Discrete(times, masses))
    elif len(times):
        law = Mixture([density, atomic(times, masses, dist.name)], [mass, masses.sum()])
    else:
        law = density

    notes: list[str] = []
    if not _has_own_cdf(dist):
        notes += [agreement.capped_note(dist, each) for each in masses]
    # Without a cdf of its own SciPy integrates the pdf, as we did, but may miss a peak or a jump.
    if len(times) or _has_own_cdf(dist):
        notes += _compare_with_cdf(dist, law, since, kept)
    label = str(law) if law is density else dist.name
    return described(law, label=label, notes=tuple(notes))


def _has_own_cdf(dist: Distribution) -> bool:
    return not dist.lacks("_cdf", "_sf")


def _compare_with_cdf(dist: Distribution, law: Law, since: float, kept: float) -> tuple[str, ...]:
    """Raise if the law is far from the cdf. Returns the note on a small difference."""
    quantiles = time_of_survival(law, agreement.LEVELS)
    # A rounding to one side of an atom, the two may differ by all of it.
    t = np.concatenate([quantiles * (1 - BESIDE), quantiles * (1 + BESIDE)]).clip(1e-300)
    t = np.maximum(t[t >= since], _levelled_until(law))
    later = dist.survival(t) if since else dist.total - dist.cdf(t)
    return agreement.compare(dist.name, t, law.survival(t), later / kept)


def _density(dist: Distribution, since: float, kept: float) -> tuple[Piecewise | None, float]:
    """The law of the density alone, and the probability that the density has."""
    if dist.is_kernel_estimate:
        kde = dist.scipy
        points = Discrete(column("the values of the gaussian_kde", kde.dataset), kde.weights)
        kernels = described(blurred(points, math.sqrt(kde.covariance.item())), label=dist.name)
        return kernels, _mass(dist, kernels)
    if dist.is_histogram:
        edges = bin_edges(dist)
        heights = dist.call("pdf", (edges[:-1] + edges[1:]) / 2)
        return polygon(edges, heights, heights, dist.name), float(heights @ np.diff(edges))
    if dist.lacks("_pdf", "_logpdf"):
        return _differentiated(dist)
    return _fitted(dist, since, kept)


def _fitted(dist: Distribution, since: float, kept: float) -> tuple[Piecewise | None, float]:
    """The law that fits the distribution's pdf, and the probability that this pdf has."""

    def pdf(t: Array) -> Array:
        return np.where(t < since, 0.0, dist.scipy.pdf(t)) if since else dist.scipy.pdf(t)

    corners = [*dist.corners, since]
    try:
        law = fit_law(pdf, dist.end, corners, dist.name)
        mass = _mass(dist, law)
    except NoMass:
        if not _has_own_cdf(dist):
            raise
        law = None
        mass = 0.0
    if not _has_own_cdf(dist):
        return law, mass

    # A peak can be too narrow for the fit to meet it, but the cdf says where it is.
    hints = np.empty(0)
    start = np.zeros(len(SOUGHT))
    end = np.full(len(SOUGHT), min(dist.end, NEVER))
    for _search in range(SEARCHES):
        missing = kept - mass
        if missing <= agreement.WHOLE * kept:
            break
        found = first_time_below(_unexplained(dist, law, mass), missing * SOUGHT, start, end)
        hints = np.union1d(hints, found)
        mass_before = mass
        with contextlib.suppress(NoMass):  # then there are only atoms
            law = fit_law(pdf, dist.end, corners, dist.name, hints=hints)
            mass = _mass(dist, law)
        if mass - mass_before <= agreement.WHOLE * kept:
            break
    return law, mass


def _unexplained(dist: Distribution, density: Law | None, mass: float) -> Callable[[Array], Array]:
    """The probability after each time that this density, of this mass, does not account for."""
    return lambda t: dist.survival(t) - (mass * density.survival(t) if density else 0.0)


def _mass(dist: Distribution, law: Law) -> float:
    """The factor by which the law was normalised."""
    t = np.maximum(time_of_survival(law, agreement.LEVELS[2:-2]), _levelled_until(law))
    with np.errstate(all="ignore"):
        return float(np.nanmedian(dist.call("pdf", t) / law.density(t)))


def _levelled_until(law: Law) -> float:
    """Before this time, the law has the distribution's mass but not its shape."""
    return float(law.knots[law.knots > SMALLEST][0]) if law.unbounded_at else 0.0


def _atoms(
    dist: Distribution, density: Law | None, mass: float, since: float, kept: float
) -> tuple[Array, Array]:
    """The times at which the cdf jumps, and by how much."""
    if not _has_own_cdf(dist):  # an integral has no jump, but SciPy ends it with one
        if math.isfinite(dist.end) and kept - mass > agreement.CDF_ERROR * kept:
            return np.array([dist.end]), np.array([kept - mass])
        return np.empty(0), np.empty(0)

    unexplained = _unexplained(dist, density, mass)
    times, masses = _jumps(unexplained, since, min(dist.end, NEVER), kept - mass, kept)
    if density:  # where the density ends or jumps too, the two must do so at one time
        for mark in np.append(density.breakpoints, density.q):
            times[np.abs(times - mark) <= ROUNDING * times] = mark
    return times, masses


def _jumps(
    falling: Callable[[Array], Array], start: float, end: float, before: float, scale: float
) -> tuple[Array, Array]:
    """The times in [start, end] at which a step function falls, and by how much.

    It is `before` until `start`, and 0 from `end` on. Nothing is found if it is no step function.
    """
    # Each interval in which it falls is halved, in the bits of its ends, until they are adjacent.
    # A row of `ends` is an interval, and the same row of `values` is the function there.
    ends = np.array([[start, start], [start, end]]).view(np.int64)
    first = float(falling(np.array([start]))[0])
    values = np.array([[before, first], [first, 0.0]])
    while True:
        falls = values[:, 0] - values[:, 1] > LEAST_JUMP * scale
        ends = ends[falls]
        values = values[falls]
        if len(ends) > MOST_JUMPS:
            return np.empty(0), np.empty(0)
        if np.all(ends[:, 1] - ends[:, 0] <= 1):
            times = [roundest(low, high) for low, high in ends.view(float)]
            return np.array(times, dtype=float), values[:, 0] - values[:, 1]
        middle = ends[:, 0] + (ends[:, 1] - ends[:, 0]) // 2
        at = np.where(
            middle == ends[:, 0], values[:, 0], np.nan_to_num(falling(middle.view(float)))
        )
        ends = np.column_stack([ends[:, 0], middle, middle, ends[:, 1]]).reshape(-1, 2)
        values = np.column_stack([values[:, 0], at, at, values[:, 1]]).reshape(-1, 2)


def _differentiated(dist: Distribution) -> tuple[Piecewise | None, float]:
    """The law of the cdf's slope, and the probability that this slope has.

    SciPy would take differences over a fixed step, which are noisy and wrong beside a corner.
    So the survival function is fitted by polynomials, and those are differentiated.
    """
    advice = f"{dist.name} defines no _pdf, and"
    try:
        fit = fit_law(dist.scipy.sf, dist.end, dist.corners, dist.name, falls=True)
    except InvalidProblem as error:
        raise InvalidProblem(
            f"{advice} its cdf is too rough, or its tail too heavy, for a density to be derived "
            "from it: define _pdf"
        ) from error
    law, fall = derivative(fit, dist.name)
    middle = time_of_survival(fit, np.array([0.5]))[0]
    mass = fall * float(dist.call("sf", middle) / fit.density(middle))
    if law is None or mass <= agreement.WHOLE:
        return None, 0.0

    t = time_of_survival(law, np.append(agreement.LEVELS, FAINT))
    heights = law.density(law.knots[:-1])
    if heights.max() > UNBOUNDED * np.median(law.density(t)):
        raise InvalidProblem(
            f"{advice} the slope of its cdf is unbounded near t = "
            f"{law.knots[heights.argmax()]:.4g}. If that is at 0, define _pdf"
        )
    if dist.lacks("_sf") and (law.resolved_until < law.q or t[-1] < law.q / 2):
        law = described(law, resolved_until=min(law.resolved_until, float(t[-1])))
    return described(law, non_increasing=density_falls(law, SLOPE_ERROR)), mass
