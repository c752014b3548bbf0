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
# An error up to this share of the values, or NOISE_FLOOR of the peak, may be the function's own.
NOISE, NOISE_FLOOR = 1e-9, 1e-14
# So may one that comes of rounding t and f by this share, as a float32 parameter does.
SINGLE_NOISE = 2e-7
# The error must then persist on this share of a panel. The second is beyond any table's corners.
PART, SINGLE_PART = 2.0**-7, 2.0**-14
# A panel of fewer floats than this is not cut again, and gets a straight line.
FEWEST_FLOATS = 256
# Fits after which the remaining panels are taken as they are, with their errors.
MAX_FITS = 40_000

NODES = (1 + np.cos(np.linspace(0, np.pi, DEGREE + 1))) / 2  # in u, so that t rises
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
    series[np.maximum.accumulate(np.abs(series[::-1]))[::-1] < EPS * most] = 0.0
    coefficients = np.einsum("jk,ki->ji", TO_POWERS, series)
    coefficients[0] += values[:, -1]
    blur = EPS * (most - least) * b / (b - a)
    fit = Fit(a, b, coefficients, error, blur, least, most, np.zeros(len(a), bool))
    _straighten(fit, narrow, values[narrow, 0], values[narrow, -1])
    return fit


def _straighten(fit: Fit, which: Mask, first: Array, last: Array) -> None:
    fit.coefficients[:, which] = 0.0
    fit.coefficients[:2, which] = last, first - last
    fit.error[which] = (fit.most - fit.least)[which]


def _divide_out_root(f: Function, fit: Fit, allowed: float) -> bool:
    """Give the last panel an exact root at its end, if it has one, to keep S accurate there."""
    t, u = (each[0] for each in _nodes(fit.a[-1:], fit.b[-1:]))
    values, degree = f(t), int(np.flatnonzero(fit.coefficients[:, -1]).max(initial=0))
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
    t, a, b = seen.t[index], fit.a[panel], fit.b[panel]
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
    return parts.error.reshape(2, -1) > fit.error / 16


def _judge(f: Function, fit: Fit, seen: Survey, before: Array) -> tuple[Mask, Mask]:
    """Which panels are done, and which are smooth. `before` holds their parents' errors."""
    later = np.append(seen.mass_after, 0.0)[np.searchsorted(seen.t, fit.b)]
    floor = np.maximum(SLIGHT * later / (fit.b + seen.median), UNDERFLOW)
    noise = 2 * (fit.blur + seen.ending.noise)
    if fit.b[-1] == seen.ending.q and fit.least[-1] < fit.most[-1] / SPREAD:
        allowed = TOLERANCE * fit.most[-1] + noise[-1]
        if fit.error[-1] <= allowed:
            _divide_out_root(f, fit, allowed)
    level = np.maximum(fit.least, floor) + noise / TOLERANCE
    smooth = fit.error <= TOLERANCE * np.maximum(level, fit.most / SPREAD)
    modest = np.abs(fit.coefficients).sum(axis=0) <= SPREAD * level
    done = fit.error <= TOLERANCE * level

    width, double = fit.b - fit.a, fit.error < NOISE * fit.least + NOISE_FLOOR
    single = fit.error < SINGLE_NOISE * (fit.most + fit.blur / EPS)
    part = np.where(double, PART, SINGLE_PART)
    stalled = ~done & (fit.error > before / 16) & (single | double)
    stalled &= width * part > np.spacing(fit.b)
    if stalled.any():
        # Cutting cannot help if the noise is everywhere, and noise is no corner to cut at.
        noisy = _is_noise(f, fit[stalled], part[stalled])
        done[stalled] = fit.noisy[stalled] = noisy.all(axis=0)
        smooth[stalled] |= noisy.any(axis=0)
    if seen.undefined_at_zero:  # nearer to a 0/0 it only gets worse
        done |= (fit.a == 0) & (before < fit.error) & (fit.error < NOISE * fit.least)
    done &= modest | (np.abs(fit.coefficients).sum(axis=0) * EPS < fit.error)
    if done.any():
        missed = _probe_error(fit[done], seen)
        sound = missed <= np.maximum(4 * TOLERANCE * level, 16 * fit.error)[done]
        fit.error[done] = np.maximum(fit.error[done], missed / 4)
        done[done] = sound
    return done, smooth


def cut_into_panels(f: Function, seen: Survey, breakpoints: Array) -> tuple[Fit, Array, Array]:
    """Panels from 0 to the survey's end, the cuts made at rough points, and where cutting stuck."""
    end = seen.ending.time
    first = math.log2(f.level_until) if f.level_until else math.ceil(math.log2(seen.median)) + 2
    octaves = 2.0 ** np.arange(first, math.log2(end) - 1)
    edges = np.unique(np.concatenate([[0.0, end], octaves, breakpoints[breakpoints < end]]))
    a, b, before = edges[:-1], edges[1:], np.full(len(edges) - 1, math.inf)
    kept, located, stuck, budget = [], [np.empty(0)], [], MAX_FITS + 4 * len(breakpoints)
    while a.size:
        fit = interpolate(f, a, b)
        done, smooth = _judge(f, fit, seen, before)
        budget -= a.size
        narrow = b - a < np.maximum(FEWEST_FLOATS * np.spacing(b), seen.median * 2.0**EARLIEST)
        # When fits run short, they go to the earliest panels, which matter most.
        rough = ~done & (narrow | (np.cumsum(~done) > budget // 16))
        stuck.append(a[narrow])
        wild = rough & ~narrow & (fit.error > 1e-3 * fit.most)
        middle = (fit.least + fit.most)[wild] / 2
        _straighten(fit, wild, middle, middle)
        kept.append(fit[done | rough])

        again = ~(done | rough)
        a, b, error = a[again], b[again], fit.error[again]
        cuts = (a + b) / 2
        # Halving a panel divides the error of a smooth function by thousands.
        if (stalled := ~smooth[again] & (error > before[again] / 16)).any():
            found = locate(f, a[stalled], b[stalled])
            cuts[stalled] = np.where(np.isnan(found), cuts[stalled], found)
            located.append(found[~np.isnan(found)])
        a, b = np.column_stack([a, cuts]).ravel(), np.column_stack([cuts, b]).ravel()
        before = np.repeat(error, 2)
    columns = zip(*(vars(each).values() for each in kept), strict=True)
    fit = Fit(*(np.concatenate(each, axis=-1) for each in columns))
    return fit[np.argsort(fit.a)], np.concatenate(located), np.concatenate(stuck)
