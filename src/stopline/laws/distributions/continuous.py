"""Laws from SciPy's continuous distributions, whose cdf may also jump."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stopline.checks import Array
from stopline.laws.atoms import Atoms, Discrete
from stopline.laws.base import ROUNDING, Law
from stopline.laws.derived import described
from stopline.laws.distributions import agreement
from stopline.laws.distributions.adapter import Distribution
from stopline.laws.distributions.from_cdf import differentiated, jumps
from stopline.laws.fitting import fit_law
from stopline.laws.fitting.mass_search import NoMass
from stopline.laws.mixture import Mixture
from stopline.laws.piecewise import Piecewise
from stopline.laws.probing import NEVER, first_time_below, time_of_survival
from stopline.laws.smoothing import blurred
from stopline.laws.tabulated import column, polygon

# Missing mass is looked for where the cdf puts these shares of it, and this many times.
SOUGHT, SEARCHES = np.linspace(1, 0, 52)[1:-1], 3


def continuous_law(dist: Distribution, since: float = 0.0) -> Law:
    """The law of Y given Y ≥ `since`, checked against the distribution's own cdf."""
    kept = float(dist.survival(np.nextafter(since, -1))) if dist.start < since else 1.0
    density, mass = _density(dist, since, kept)
    times = masses = np.empty(0)
    if kept - mass > agreement.WHOLE * kept:
        times, masses = _atoms(dist, density, mass, since, kept)
    agreement.require_whole(dist.name, mass + masses.sum(), kept)
    law: Law
    if density is None:
        law = Discrete(times, masses)
    elif len(times):
        law = Mixture([density, Atoms(times, masses / masses.sum())], [mass, masses.sum()])
    else:
        law = density
    notes = [agreement.capped_note(dist, each) for each in masses if dist.lacks("_cdf", "_sf")]

    # Without a cdf of its own SciPy integrates the pdf, as we did, but may miss a peak or a jump.
    if len(times) or not dist.lacks("_cdf", "_sf"):
        t = time_of_survival(law, agreement.LEVELS)
        # A rounding to one side of an atom, the two may differ by all of it.
        t = np.concatenate([t * (1 - 1e3 * ROUNDING), t * (1 + 1e3 * ROUNDING)]).clip(1e-300)
        t = t[t >= since]
        theirs = dist.survival(t) / kept if since else (1 - dist.cdf(t)) / kept
        notes += agreement.compare(dist.name, t, law.survival(t), theirs)
    label = str(law) if law is density else dist.name
    return described(law, label=label, notes=tuple(notes))


def _density(dist: Distribution, since: float, kept: float) -> tuple[Piecewise | None, float]:
    """The law of the density alone, and the probability that the density has."""
    if dist.is_kernel_estimate:
        kde = dist.scipy
        points = Discrete(column("the values of the gaussian_kde", kde.dataset), kde.weights)
        kernels = replace(blurred(points, math.sqrt(kde.covariance.item())), label=dist.name)
        return kernels, _mass(dist, kernels)
    if (edges := dist.bin_edges) is not None:
        heights = dist.call("pdf", (edges[:-1] + edges[1:]) / 2)
        return polygon(edges, heights, heights, dist.name), float(heights @ np.diff(edges))
    if dist.lacks("_pdf", "_logpdf"):
        return differentiated(dist)

    def pdf(t: Array) -> Array:
        return np.where(t < since, 0.0, dist.scipy.pdf(t)) if since else dist.scipy.pdf(t)

    corners, hints = [*dist.corners, since], np.empty(0)
    law, mass = None, 0.0
    try:
        law = fit_law(pdf, dist.end, corners, dist.name)
        mass = _mass(dist, law)
    except NoMass:
        if dist.lacks("_cdf", "_sf"):
            raise
    # A peak can be too narrow for the search to meet it, but the cdf says where it is.
    for _search in range(0 if dist.lacks("_cdf", "_sf") else SEARCHES):
        if (missing := kept - mass) <= agreement.WHOLE * kept:
            break
        top, before = np.full(len(SOUGHT), min(dist.end, NEVER)), mass
        found = first_time_below(_unexplained(dist, law, mass), missing * SOUGHT, 0 * top, top)
        hints = np.union1d(hints, found)
        with contextlib.suppress(NoMass):  # then there are only atoms
            law = fit_law(pdf, dist.end, corners, dist.name, hints=hints)
            mass = _mass(dist, law)
        if mass - before <= agreement.WHOLE * kept:
            break
    return law, mass


def _unexplained(dist: Distribution, density: Law | None, mass: float) -> Callable[[Array], Array]:
    """The probability after each time that this density, of this mass, does not account for."""
    return lambda t: dist.survival(t) - (mass * density.survival(t) if density else 0.0)


def _mass(dist: Distribution, law: Law) -> float:
    """The factor by which the law was normalised."""
    t = time_of_survival(law, agreement.LEVELS[2:-2])
    with np.errstate(all="ignore"):
        return float(np.nanmedian(dist.call("pdf", t) / law.density(t)))


def _atoms(
    dist: Distribution, density: Law | None, mass: float, since: float, kept: float
) -> tuple[Array, Array]:
    """The times at which the cdf jumps, and by how much."""
    if dist.lacks("_cdf", "_sf"):  # an integral has no jump, but SciPy ends it with one
        capped = int(math.isfinite(dist.end) and kept - mass > agreement.NEGLIGIBLE * kept)
        return np.full(capped, dist.end), np.full(capped, kept - mass)

    unexplained = _unexplained(dist, density, mass)
    times, masses = jumps(unexplained, since, min(dist.end, NEVER), kept - mass, kept)
    if density:  # where the density ends or jumps too, the two must do so at one time
        for mark in np.append(density.breakpoints, density.q):
            times[np.abs(times - mark) <= ROUNDING * times] = mark
    return times, masses
