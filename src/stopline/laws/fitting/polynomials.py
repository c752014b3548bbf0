"""Cutting a density into panels, on each of which a polynomial matches it to rounding."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from stopline.laws.fitting.mass_search import EARLIEST, UNDERFLOW, Survey
from stopline.laws.fitting.singularities import EPS, interior, locate
from stopline.laws.fitting.user_function import Function
from stopline.laws.piecewise import on_panels
from stopline.quantities.checks import Array, Indices, Mask

DEGREE = 15
# Error allowed on a panel, as a share of the least value on it.
TOLERANCE = 3e-14
# How far the sum of a panel's terms may exceed its least value: this much rounding is magnified.
SPREAD = 64
# A density below this share of S(t)/t, as at a root or in a gap, needs no relative accuracy.
SLIGHT = 1e-3
# An error up to this share of the values, plus this share of the peak, may be the function's own.
NOISE = 1e-9
NOISE_FLOOR = 1e-14
# So may one that comes of rounding t and f by this share, as a float32 parameter does.
SINGLE_NOISE = 2e-7
# To count as noise, the error must persist on this share of a panel.
PART = 2.0**-7
# For the larger noise of single precision, the share is small enough to miss any table's corners.
SINGLE_PART = 2.0**-14
# Halving a panel divides the error of a smooth function by thousands. Below this factor it stalls.
LEAST_GAIN = 16
# A panel that is given up with an error above this share of its values gets a constant.
WILD = 1e-3
# A panel of fewer floats than this is not cut again, and gets a straight line.
FEWEST_FLOATS = 256
# Fits after which the remaining panels are taken as they are, with their errors.
MAX_FITS = 40_000

NODES = (1 + np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2  # in u, so that t rises
# From a Chebyshev series on [0, 1] to the coefficients of the powers of u.
TO_POWERS = np.zeros((DEGREE + 1, DEGREE + 1))
for _k in range(DEGREE + 1):
    TO_POWERS[: _k + 1, _k] = Chebyshev.basis(_k, domain=[0, 1]).convert(kind=Polynomial).coef


@dataclass
class Fit:
    """Polynomials on panels [a, b), one column each, in powers of u = (b − t)/(b − a)."""

    a: Array
    b: Array
    coefficients: Array
    error: Array  # estimated greatest error
    blur: Array  # the change in f from rounding t
    least: Array
    most: Array
    noisy: Mask  # whether the error is the function's own noise

    @classmethod
    def joined(cls, fits: list["Fit"]) -> "Fit":
        """The panels of all these fits, in the order of time."""
        fields = zip(*(vars(fit).values() for fit in fits), strict=True)
        whole = cls(*(np.concatenate(each, axis=-1) for each in fields))
        return whole[np.argsort(whole.a)]

    def __getitem__(self, which: Mask | Indices) -> "Fit":
        return Fit(*(each[..., which] for each in vars(self).values()))


def _nodes(a: Array, b: Array) -> tuple[Array, Array]:
    """Times in each panel, and their u."""
    a, b = a[:, None], b[:, None]
    t = np.clip(b - (b - a) * NODES, *interior(a, b))
    return t, (b - t) / (b - a)


def interpolate(f: Function, a: Array, b: Array) -> Fit:
    """The polynomials that meet `f` at the Chebyshev points of each panel."""
    t, u = _nodes(a, b)
    values = f(t)
    least, most = values.min(axis=1), values.max(axis=1)
    narrow = b - a < FEWEST_FLOATS * np.spacing(b)
    u[narrow] = NODES
    # Interpolating at the times as they were rounded keeps that rounding out of the result.
    changes = (values - values[:, -1:])[..., None]
    series = np.linalg.solve(chebyshev.chebvander(2 * u - 1, DEGREE), changes)[..., 0].T
    error = np.abs(series[-3:]).max(axis=0)
    greatest_from_here = np.maximum.accumulate(np.abs(series[::-1]))[::-1]
    series[greatest_from_here < EPS * most] = 0.0  # the last terms are only rounding
    coefficients = np.einsum("jk,ki->ji", TO_POWERS, series)
    coefficients[0] += values[:, -1]
    blur = EPS * (most - least) * b / (b - a)
    fit = Fit(a, b, coefficients, error, blur, least, most, np.zeros(len(a), bool))
    _straighten(fit, narrow, values[narrow, 0], values[narrow, -1])
    return fit


def _straighten(fit: Fit, which: Mask, first: Array, last: Array) -> None:
    """Replace these panels' polynomials by lines, from the values `first` to the values `last`."""
    fit.coefficients[:, which] = 0.0
    fit.coefficients[:2, which] = last, first - last
    fit.error[which] = (fit.most - fit.least)[which]


def _divide_out_root(f: Function, fit: Fit, allowed: float) -> bool:
    """Give the last panel an exact root at its end, if it has one, to keep S accurate there."""
    t, u = (each[0] for each in _nodes(fit.a[-1:], fit.b[-1:]))
    values = f(t)
    degree = int(np.flatnonzero(fit.coefficients[:, -1]).max(initial=0))
    for order in range(1, degree + 1):
        basis = chebyshev.chebvander(2 * u - 1, degree - order) * u[:, None] ** order
        series = np.linalg.lstsq(basis, values)[0]
        if np.abs(basis @ series - values).max() > allowed:
            break
        powers = TO_POWERS[: len(series), : len(series)] @ series
        if np.abs(powers).sum() <= SPREAD * powers[0]:
            fit.coefficients[:, -1] = np.pad(powers, (order, DEGREE - degree))
            fit.least[-1] = fit.most[-1]
            return True
    return False


def _probe_error(fit: Fit, seen: Survey) -> Array:
    """The greatest distance of each polynomial from the survey's values."""
    first = np.searchsorted(seen.t, fit.a, side="right")
    counts = np.maximum(np.searchsorted(seen.t, fit.b) - first, 0)
    panel = np.repeat(np.arange(len(counts)), counts)
    starts = np.cumsum(counts) - counts
    index = np.arange(len(panel)) + (first - starts)[panel]
    t = seen.t[index]
    a, b = fit.a[panel], fit.b[panel]
    miss = np.abs(on_panels(fit.coefficients, panel, (b - t) / (b - a)) - seen.values[index])
    if seen.undefined_at_zero:  # cancellation grows towards a 0/0
        miss *= np.where(a == 0, (t / b) ** 2, 1.0)
    errors = np.zeros(len(counts))
    errors[counts > 0] = np.maximum.reduceat(miss, starts[counts > 0])
    return errors


def _is_noise(f: Function, fit: Fit, part: Array) -> Mask:
    """For two small parts of each panel, as rows: whether the error is as large there."""
    width = fit.b - fit.a
    starts = np.concatenate([fit.a + share * width for share in (0.23, 0.71)])
    parts = interpolate(f, starts, starts + np.tile(width * part, 2))
    return parts.error.reshape(2, -1) > fit.error / LEAST_GAIN


def _judge(f: Function, fit: Fit, seen: Survey, parent_error: Array) -> tuple[Mask, Mask]:
    """Which panels are done, and which are smooth. A panel's parent is the one it was cut from."""
    noise = 2 * (fit.blur + seen.ending.noise)
    ends_in_root = fit.b[-1] == seen.ending.q and fit.least[-1] < fit.most[-1] / SPREAD
    if ends_in_root:
        allowed = TOLERANCE * fit.most[-1] + noise[-1]
        if fit.error[-1] <= allowed:
            _divide_out_root(f, fit, allowed)

    # Each panel's error is measured against this size.
    mass_after = np.append(seen.mass_after, 0.0)[np.searchsorted(seen.t, fit.b)]
    slight = np.maximum(SLIGHT * mass_after / (fit.b + seen.median), UNDERFLOW)
    size = np.maximum(fit.least, slight) + noise / TOLERANCE
    done = fit.error <= TOLERANCE * size
    smooth = fit.error <= TOLERANCE * np.maximum(size, fit.most / SPREAD)

    # Cutting cannot help if the noise is everywhere, and noise is no corner to cut at.
    stalled = ~done & (fit.error > parent_error / LEAST_GAIN)
    noisy_throughout, noisy_in_part = _noise(f, fit, stalled)
    fit.noisy |= noisy_throughout
    done |= noisy_throughout
    smooth |= noisy_in_part
    if seen.undefined_at_zero:  # nearer to a 0/0 it only gets worse
        done |= (fit.a == 0) & (parent_error < fit.error) & (fit.error < NOISE * fit.least)

    # Terms far larger than their sum would magnify rounding beyond the error that is there.
    terms = np.abs(fit.coefficients).sum(axis=0)
    done &= (terms <= SPREAD * size) | (terms * EPS < fit.error)

    # The survey's probes may show a narrow feature between a panel's own nodes.
    if done.any():
        missed = _probe_error(fit[done], seen)
        sound = missed <= np.maximum(4 * TOLERANCE * size, 16 * fit.error)[done]
        fit.error[done] = np.maximum(fit.error[done], missed / 4)
        done[done] = sound
    return done, smooth


def _noise(f: Function, fit: Fit, stalled: Mask) -> tuple[Mask, Mask]:
    """The `stalled` panels whose error is the function's noise: throughout, and in some part."""
    like_double = fit.error < NOISE * fit.least + NOISE_FLOOR
    like_single = fit.error < SINGLE_NOISE * (fit.most + fit.blur / EPS)
    part = np.where(like_double, PART, SINGLE_PART)
    has_room = (fit.b - fit.a) * part > np.spacing(fit.b)
    tested = stalled & (like_single | like_double) & has_room
    noisy = np.zeros((2, len(fit.a)), dtype=bool)
    if tested.any():
        noisy[:, tested] = _is_noise(f, fit[tested], part[tested])
    in_first_part, in_second_part = noisy
    return in_first_part & in_second_part, in_first_part | in_second_part


def cut_into_panels(f: Function, seen: Survey, breakpoints: Array) -> tuple[Fit, Array, Array]:
    """Panels from 0 to the survey's end, the cuts made at rough points, and where cutting stuck."""
    edges = _first_edges(f, seen, breakpoints)
    a, b = edges[:-1], edges[1:]
    parent_error = np.full(len(a), math.inf)
    fits_left = MAX_FITS + 4 * len(breakpoints)
    kept = []
    located = [np.empty(0)]
    stuck = []
    while a.size:
        fit = interpolate(f, a, b)
        done, smooth = _judge(f, fit, seen, parent_error)
        fits_left -= a.size

        narrow = b - a < np.maximum(FEWEST_FLOATS * np.spacing(b), seen.median * 2.0**EARLIEST)
        stuck.append(a[narrow])
        # When fits run short, they go to the earliest panels, which matter most.
        unaffordable = np.cumsum(~done) > fits_left // 16
        given_up = ~done & (narrow | unaffordable)
        wild = given_up & ~narrow & (fit.error > WILD * fit.most)
        middle = (fit.least + fit.most)[wild] / 2
        _straighten(fit, wild, middle, middle)
        kept.append(fit[done | given_up])

        # The others are cut in two: at a jump or a corner if one is found, or else in the middle.
        again = ~(done | given_up)
        a, b = a[again], b[again]
        error = fit.error[again]
        cuts = (a + b) / 2
        stalled = ~smooth[again] & (error > parent_error[again] / LEAST_GAIN)
        if stalled.any():
            found = locate(f, a[stalled], b[stalled])
            cuts[stalled] = np.where(np.isnan(found), cuts[stalled], found)
            located.append(found[~np.isnan(found)])
        a = np.column_stack([a, cuts]).ravel()
        b = np.column_stack([cuts, b]).ravel()
        parent_error = np.repeat(error, 2)
    return Fit.joined(kept), np.concatenate(located), np.concatenate(stuck)


def _first_edges(f: Function, seen: Survey, breakpoints: Array) -> Array:
    """The breakpoints, and each power of two after the bulk or after an unbounded start."""
    end = seen.ending.time
    first = math.log2(f.level_until) if f.level_until else math.ceil(math.log2(seen.median)) + 2
    octaves = 2.0 ** np.arange(first, math.log2(end) - 1)
    return np.unique(np.concatenate([[0.0, end], octaves, breakpoints[breakpoints < end]]))
