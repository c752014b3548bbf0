"""Laws from a density given as a function or as a formula.

A survey on every time scale finds the density's mass and its end. The time axis is then cut into
panels, each split until its Chebyshev interpolant, of degree up to 15, fits it to rounding. S is
the exact integral of those, summed backwards from the end, so that a tiny S keeps its digits.
"""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stopline.errors import InvalidProblem
from stopline.laws.base import Law, described, end_time
from stopline.laws.fitting.mass_search import EARLIEST, Ending, NoMass, NoMean, Survey, survey
from stopline.laws.fitting.polynomials import NODES, Fit, cut_into_panels, interpolate
from stopline.laws.fitting.singularities import EPS, require_bounded
from stopline.laws.fitting.user_function import UNCERTAIN, Function
from stopline.laws.formula import parse_formula
from stopline.laws.piecewise import Piecewise, on_panels, sum_from_tail
from stopline.laws.probing import density_falls, knots_after
from stopline.laws.quadrature import batches
from stopline.laws.tabulated import column
from stopline.quantities.checks import Array, in_seconds

# The relative error in f or S up to which a law counts as resolved.
RESOLVED = 1e-8
# Down to here f and S leave the solvers twenty orders of magnitude before underflow.
SMALLEST_RESOLVED = 1e-285
# Only an infinite slope makes a panel narrower than this share of its time.
CUSP = 1e-10
# A label has to fit a line of a table.
LABEL_LENGTH = 80
# A function's values for an array and for numbers are compared at this many of the law's times.
COMPARED = 100


def from_density(f: Callable[[Any], Any], q: float = math.inf, breakpoints: ArrayLike = ()) -> Law:
    """The law with a density proportional to `f` on [0, q).

    Parameters
    ----------
    f : callable
        A function of time, for scalars or arrays, which may be unbounded at 0. It is not kept.
    q : float
        The latest time at which the light can turn green. If `f` ends sooner, so does the law.
    breakpoints : array_like
        Times of jumps, corners or narrow peaks. They are found without help, except for features
        narrower than 0.04% of their time.

    Examples
    --------
    >>> round(from_density(lambda t: math.exp(-t / 10)).mean, 9)
    10.0
    """
    if not callable(f):
        raise InvalidProblem(
            f"the density must be a function of time, not {type(f).__name__}: "
            "see from_formula, from_table and from_scipy"
        )
    name = getattr(f, "__name__", "<lambda>")
    law = fit_law(f, q, breakpoints, "custom density" if name == "<lambda>" else f"density {name}")
    return described(law, notes=Function(f).ambiguities(law.sample(COMPARED, rng=0)))


def from_formula(text: str, q: float = math.inf, breakpoints: ArrayLike = ()) -> Law:
    """The law with a density proportional to a formula in t. The text is never run as code.

    `q` and `breakpoints` are as in `from_density`.

    Examples
    --------
    >>> from_formula("max(0, 1 - t/30)").q
    30.0
    """
    formula = parse_formula(text)
    label = " ".join(text.split())
    q = end_time(q)
    law = fit_law(lambda t: np.broadcast_to(formula(t), np.shape(t)), q, breakpoints, label)
    return described(law, label=f"{law.label} until {q:g}") if law.q == q < math.inf else law


def fit_law(
    density: Callable[[Any], Any],
    q: float,
    breakpoints: ArrayLike,
    label: str,
    *,
    falls: bool = False,
    hints: ArrayLike = (),
) -> Piecewise:
    """Approximate `density` by panels.

    `falls` says that it is known not to increase. Narrow mass is also looked for at `hints`.
    """
    q = end_time(q)
    declared = _declared_breakpoints(breakpoints, q)
    f = Function(density)
    seen = survey(f, q, declared, np.asarray(hints, dtype=float))
    ending = seen.ending
    fit, located, stuck = cut_into_panels(f, seen, declared)
    suspects = np.concatenate([located, declared, stuck, [ending.time]])
    require_bounded(f, suspects, ending.time, seen.median * 2.0**EARLIEST)

    degree = np.flatnonzero(fit.coefficients.any(axis=1)).max(initial=-1)
    if degree < 0:
        raise NoMass("the density is zero everywhere but at single points")
    if len(label) > LABEL_LENGTH:
        label = label[: LABEL_LENGTH - 3] + "..."
    edges = np.append(fit.a, ending.time)
    coefficients = fit.coefficients[: degree + 1]
    law = Piecewise(edges, coefficients, None, ending.power, label=label, q=ending.q)
    resolved = _resolved_until(law, fit, seen)

    # A jump, a corner or a rise counts only if it is greater than this, on each panel.
    margin = 8 * (fit.error + fit.blur + ending.noise + EPS * np.abs(coefficients).sum(axis=0))
    breaks = np.union1d(declared[declared < ending.time], _breaks(fit, margin, located))
    breaks = breaks[(breaks > f.level_until) & (breaks <= resolved)]  # later ones may be rounding
    return described(
        law,
        non_increasing=falls or _falls(fit, margin, seen),
        unbounded_at=(0.0,) if f.level_until else (),
        resolved_until=resolved,
        _breaks=breaks,
    )


def _declared_breakpoints(breakpoints: ArrayLike, q: float) -> Array:
    """A user's one or several breakpoints, as rising times between 0 and q."""
    given = in_seconds(breakpoints, "breakpoints")
    if isinstance(given, Real):
        given = [given]
    times = np.unique(column("breakpoints", given, math.inf))
    if np.any(times > q):
        raise InvalidProblem(f"the breakpoint {times[-1]:g} is after q = {q:g}")
    return times[(times > 0) & (times < q)]


def truncated(law: Law, q: float) -> Piecewise:
    """T given T ≤ q. The density is copied panel by panel, as S(t) − S(q) would lose its digits."""
    chance = 1 - float(law.survival(q))
    times, masses = law.atoms
    if not law.non_increasing and chance - masses[times == 0].sum() < RESOLVED:
        raise InvalidProblem(
            f"under {law} the light has next to no chance of turning green between now and "
            f"t = {q:g}: give a later end q (--until)"
        )
    edges = np.union1d(0.0, np.minimum(knots_after(law, 0.0, 1.0), q))
    a, b = edges[:-1], edges[1:]
    f = Function(law.density)
    if law.gauss_points <= 2:  # a constant on each panel
        coefficients = f((a + b) / 2)[None, :]
    else:
        coefficients = np.hstack([interpolate(f, a[i], b[i]).coefficients for i in batches(len(a))])
    at_edges = np.bincount(edges.searchsorted(times[times <= q]), masses[times <= q], len(edges))
    # The new law ends with the last panel that has any mass.
    count = np.flatnonzero(coefficients.any(axis=0) | (at_edges[1:] > 0))[-1] + 1
    degree = np.flatnonzero(coefficients.any(axis=1)).max(initial=0)
    end = float(edges[count]) if edges[count] < law.resolved_until else q  # q may lie in a gap
    short = Piecewise(
        edges[: count + 1],
        coefficients[: degree + 1, :count],
        at_edges[: count + 1].astype(float),
        q=end,
        label=f"{law} until {q:g}",
        notes=law.notes,
        observed=law.observed,
        resolved_until=min(law.resolved_until, end),
        unbounded_at=tuple(t for t in law.unbounded_at if t < end),
        _breaks=np.asarray(law.breakpoints)[np.asarray(law.breakpoints) < end],
    )
    return described(short, non_increasing=law.non_increasing or density_falls(short))


def _breaks(fit: Fit, margin: Array, located: Array) -> Array:
    """The edges at which neighbouring panels disagree in value or slope, beyond their errors."""
    coefficients = fit.coefficients
    widths = fit.b - fit.a
    # A panel starts at u = 1, and ends at u = 0.
    start_value = coefficients.sum(axis=0)
    end_value = coefficients[0]
    jumps = np.abs(end_value[:-1] - start_value[1:]) > 4 * (margin[:-1] + margin[1:])

    start_fall = np.arange(len(coefficients)) @ coefficients / widths
    end_fall = coefficients[1] / widths
    slope_margin = 4 * len(coefficients) ** 2 * margin / widths  # Markov's bound on a slope
    corners = np.abs(end_fall[:-1] - start_fall[1:]) > slope_margin[:-1] + slope_margin[1:]

    inner_edges = fit.a[1:]
    beside_sliver = np.minimum(widths[:-1], widths[1:]) < CUSP * inner_edges
    cusps = np.isin(inner_edges, located) & beside_sliver
    return inner_edges[jumps | corners | cusps]


def _falls(fit: Fit, margin: Array, seen: Survey) -> bool:
    """Whether no value exceeds an earlier one by more than their errors."""
    nodes = fit.b[:, None] - (fit.b - fit.a)[:, None] * NODES
    t = np.concatenate([fit.a, np.nextafter(fit.b, 0), nodes[:, 1:-1].ravel(), seen.t[::8]])
    t.sort()
    panel = np.searchsorted(fit.a[1:], t, side="right")
    values = on_panels(fit.coefficients, panel, (fit.b[panel] - t) / (fit.b - fit.a)[panel])
    return bool(np.all(values - margin[panel] <= np.minimum.accumulate(values + margin[panel])))


def _resolved_until(law: Piecewise, fit: Fit, seen: Survey) -> float:
    """Where the tail loses its relative accuracy. Refuses a law whose bulk has none."""
    ending = seen.ending
    widths = fit.b - fit.a
    # The fit is not normalised. Errors become probabilities when they are divided by its `mass`.
    panel_masses = widths * (1 / np.arange(1, len(NODES) + 1) @ fit.coefficients)
    mass = panel_masses.sum() / (1 - float(law.survival(ending.time)))
    # Next to a root, rounding t changes f by much, but that is no loss of information.
    errors = np.where(fit.error > 8 * fit.blur, fit.error, 0.0) + ending.noise / 2
    mass_errors = errors * widths
    _require_certain(fit, ending, mass_errors, mass, law.mean)

    survival_error = sum_from_tail(np.append(mass_errors, ending.doubt))[:-1] / mass
    # Each panel is judged at its end, but the last one ends with S = 0, and may start with f = 0.
    t = np.nextafter(fit.b[:-1], 0)
    survival = law.survival(np.append(t, fit.a[-1]))
    density = law.density(np.append(t, fit.a[-1] + widths[-1] / 2))
    greatest_density_from_here = np.maximum.accumulate(density[::-1])[::-1]
    # A function that is noisy throughout has not lost its tail until that is far noisier.
    allowed = np.clip(1000 * survival_error[0], RESOLVED, 100 * UNCERTAIN)
    lost = survival_error > allowed * survival
    lost |= survival < SMALLEST_RESOLVED
    lost |= greatest_density_from_here < SMALLEST_RESOLVED
    return float(fit.a[lost][0]) if lost.any() else ending.time


def _require_certain(
    fit: Fit, ending: Ending, mass_errors: Array, mass: float, mean: float
) -> None:
    """Raise if the panels' errors and the tail leave the density's `mass` or `mean` in doubt."""
    # An integral averages a panel's noise over its nodes.
    mass_errors = mass_errors / np.where(fit.noisy, math.sqrt(len(NODES)), 1.0)
    moment_errors = mass_errors * (fit.a + fit.b) / 2
    mass_in_doubt = mass_errors.sum() + ending.doubt > UNCERTAIN * mass
    mean_in_doubt = moment_errors.sum() + ending.mean_doubt > UNCERTAIN * mass * mean
    if not (mass_in_doubt or mean_in_doubt):
        return
    if not mass_in_doubt and ending.mean_doubt > moment_errors.sum():
        raise NoMean("the density has no finite mean, or one that converges too slowly to compute")
    raise InvalidProblem(
        f"the density is too rough or noisy near t = {fit.a[np.argmax(moment_errors)]:.4g} "
        "to be integrated. Smooth it, declare its breakpoints, or give it as a table"
    )
