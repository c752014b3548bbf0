"""The law behind most others: a density that is a polynomial on each panel, and atoms."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stopline.laws.base import Derived
from stopline.quantities.checks import Array, Indices, as_times

# Times evaluated at once: few enough for their coefficients to stay in the processor's cache.
BLOCK = 4096
# The same for rising times, which need one row of coefficients at a time.
RISING_BLOCK = 32_768
# Sampling stops at steps of this share of a panel; a Newton step then leaves only rounding.
SETTLED = 1e-14


def horner(descending: Iterable[Any], u: Any) -> Any:
    """A polynomial at `u`, from its coefficients, highest first. It overwrites the first."""
    coefficients = iter(descending)
    total = next(coefficients)
    for coefficient in coefficients:
        total *= u
        total += coefficient
    return total


def on_panels(coefficients: Array, panel: Indices, u: Array) -> Array:
    """Σ coefficients[k, panel] · u^k, for flat arrays `panel` and `u`."""
    if u.size == 1:  # root finders ask for one time after another, and floats are faster
        return np.array([horner(coefficients[::-1, panel[0]].tolist(), u.item())])
    values = np.empty(u.size)
    for start in range(0, u.size, BLOCK):
        block = slice(start, start + BLOCK)
        values[block] = horner(coefficients.take(panel[block], axis=1)[::-1], u[block])
    return values


def power_of_two(value: float) -> float:
    """The greatest power of two up to `value`: a scale that divides without rounding."""
    return math.ldexp(0.5, math.frexp(value)[1])


def sum_from_tail(terms: Array) -> Array:
    """Element k is the sum of terms[k:], in extended precision where the machine has it."""
    return np.cumsum(terms[::-1], dtype=np.longdouble)[::-1].astype(float)


def merge_atoms(times: Array, masses: Array) -> tuple[Array, Array]:
    """The distinct times that have mass, rising, and the mass of each."""
    distinct, which = np.unique(times[masses > 0], return_inverse=True)
    return distinct, np.bincount(which, masses[masses > 0]).astype(float)


def _integrate(table: Array, widths: Array, at_ends: Array | float, beyond: float) -> Array:
    """The coefficients of the integral from t onwards, of the polynomials in `table`.

    The integral also gathers masses `at_ends` of the panels, and `beyond` the last one.
    """
    if not table.any():  # the integral is constant on each panel
        table = table[:0]
    # ∫ u^k dt = width · u^(k+1) / (k+1), from t to the end of its panel.
    within_panel = table * widths / np.arange(1, len(table) + 1)[:, None]
    next_panel = np.append(within_panel.sum(axis=0), beyond)[1:]
    after_panel = sum_from_tail(next_panel + at_ends)
    return np.vstack([after_panel, within_panel])


class Piecewise(Derived):
    """A law with a piecewise polynomial density and `masses` at its `edges`, which it normalises.

    On panel i the density is Σ coefficients[k, i] · u^k, where u runs from 1 at edges[i] to 0 at
    edges[i + 1]. Measuring from the right makes S a sum of what is left, with no cancellation.
    After the last edge the density falls as t^−power, or is zero if `power` is infinite. Unless
    the `description` says otherwise, the law ends there, and each inner edge is a breakpoint.
    """

    _power: float
    _only_atoms: bool
    _widths: Array
    _tables: tuple[Array, Array, Array]  # coefficients of the density, S and the excess

    def __init__(
        self,
        edges: Array,
        coefficients: Array,
        masses: Array | None = None,
        power: float = math.inf,
        **description: Any,
    ) -> None:
        widths = edges[1:] - edges[:-1]
        end = edges[-1]
        if masses is None:
            masses = np.zeros(len(edges))
        scale = max(np.abs(coefficients).max(), masses.max())  # keeps the sums from overflowing
        f = coefficients / scale
        masses = masses / scale

        mass_in_tail = f[0, -1] * end / (power - 1)
        survival = _integrate(f, widths, masses[1:], mass_in_tail)
        total = masses[0] + sum(survival[::-1, 0])  # the atom at 0, and S just after it
        f = f / total
        survival = survival / total
        excess_in_tail = survival[0, -1] * end / (power - 2)
        excess = _integrate(survival, widths, 0.0, excess_in_tail)

        q = description.get("q", float(end))
        self._set(
            q=q,
            resolved_until=q,
            non_increasing=False,
            gauss_points=len(f) // 2 + 2,
            _knots=edges,
            _breaks=edges[1:-1],
            _widths=widths,
            _power=power,
            _atoms=(edges[masses > 0], masses[masses > 0] / total),
            _only_atoms=not f.any(),
            _tables=tuple(map(np.ascontiguousarray, (f, survival, excess))),
        )
        self._set(**description)

    def _evaluate(self, t: Array, integrals: int) -> Array:
        """The density, integrated so many times from the tail, at max(t, 0)."""
        flat = t.ravel()
        end = self._knots[-1]
        table = self._tables[integrals]
        if len(table) == 1:  # a constant on each panel
            values = table[0].take(self._knots[1:-1].searchsorted(flat, side="right"))
        else:
            values = self._polynomials(table, np.minimum(np.maximum(flat, 0.0), end))
            np.maximum(values, 0.0, out=values)
        if math.isinf(self._power):
            values[flat >= end] = 0.0
        else:
            in_tail = flat > end
            if in_tail.any():
                values[in_tail] *= (end / flat[in_tail]) ** (self._power - integrals)
        return values.reshape(t.shape)

    def _polynomials(self, table: Array, t: Array) -> Array:
        """The same values, to the last bit, by whichever route is quickest."""
        if len(self._widths) == 1:  # nothing to look up
            return horner(table[::-1, 0].tolist(), (self._knots[1] - t) / self._widths[0])
        if t.size >= max(BLOCK, len(self._knots)) and (t[1:] >= t[:-1]).all():
            parts = np.array_split(t, math.ceil(t.size / RISING_BLOCK))
            return np.concatenate([self._at_rising(table, part) for part in parts])
        panel = self._knots[1:-1].searchsorted(t, side="right")
        return on_panels(table, panel, (self._knots[1:][panel] - t) / self._widths[panel])

    def _at_rising(self, table: Array, t: Array) -> Array:
        """For a fine grid: repeating each panel's numbers is quicker than looking them up."""
        first, last = self._knots[1:-1].searchsorted(t[[0, -1]], side="right").tolist()
        met = slice(first, last + 1)
        ends = self._knots[first + 1 : last + 2]
        counts = np.diff(np.concatenate(([0], t.searchsorted(ends[:-1]), [t.size])))
        u = (ends.repeat(counts) - t) / self._widths[met].repeat(counts)
        return horner((row.repeat(counts) for row in table[::-1, met]), u)

    def density(self, t: ArrayLike) -> Array:
        t = as_times(t)
        if self._only_atoms:
            return np.zeros(t.shape)
        values = self._evaluate(t, 0)
        values[t < 0] = 0.0
        return values[()]

    def survival(self, t: ArrayLike) -> Array:
        t = as_times(t)
        times = self._atoms[0]
        has_atom_at_zero = len(times) > 0 and times[0] == 0
        surely_red = t < 0 if has_atom_at_zero else t <= 0
        values = self._evaluate(t, 1)
        values[surely_red] = 1.0
        return np.minimum(values, 1.0)

    def excess(self, t: ArrayLike) -> Array:
        return self._evaluate(as_times(t), 2)[()]

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        rng = np.random.default_rng(rng)
        times, masses = self._atoms
        if self._only_atoms:
            return rng.choice(times, size, p=masses)
        if len(times):
            return super().sample(size, rng)
        return self._time_of_survival(1 - rng.random(size))

    def _time_of_survival(self, level: Array) -> Array:
        """Solve S(t) = level, for a law with no atom."""
        survival_at_ends = self._tables[1][0]
        panel = np.searchsorted(-survival_at_ends, -level, side="right")
        panel = np.minimum(panel, len(survival_at_ends) - 1)
        u = self._place_in_panel(level, panel)
        t = np.maximum(self._knots[panel + 1] - u * self._widths[panel], self._knots[panel])
        in_tail = level < survival_at_ends[-1]
        t[in_tail] *= (survival_at_ends[-1] / level[in_tail]) ** (1 / (self._power - 1))
        return np.minimum(t, np.nextafter(self.q, 0))

    def _place_in_panel(self, level: Array, panel: Indices) -> Array:
        """The u at which S = level, by Newton's method, kept inside a shrinking bracket."""
        f, survival, _ = self._tables
        panel_mass = np.maximum(survival[1:].sum(axis=0), np.finfo(float).tiny)
        u = np.clip((level - survival[0][panel]) / panel_mass[panel], 0.0, 1.0)
        low = np.zeros(u.size)
        high = np.ones(u.size)
        active = np.arange(u.size)
        for _step in range(np.finfo(float).nmant):
            panels = panel[active]
            guess = u[active]
            miss = on_panels(survival, panels, guess) - level[active]
            low[active[miss < 0]] = guess[miss < 0]
            high[active[miss > 0]] = guess[miss > 0]
            with np.errstate(all="ignore"):
                newton = guess - miss / (on_panels(f, panels, guess) * self._widths[panels])
            in_bracket = (low[active] <= newton) & (newton <= high[active])
            u[active] = np.where(in_bracket, newton, (low[active] + high[active]) / 2)
            active = active[np.abs(u[active] - guess) > SETTLED]
            if not active.size:
                break
        return u

    def _identity(self) -> tuple[Any, ...]:
        arrays = self._knots, self._breaks, self._tables[0], *self._atoms
        return self._power, *(array.tobytes() for array in arrays)


def residual_life(law: Piecewise, label: str) -> Piecewise:
    """The wait from a random moment of a renewal process: its density is S(t) / E[T]."""
    kept = {name: getattr(law, name) for name in ("q", "resolved_until", "notes", "_breaks")}
    survival = law._tables[1]
    power = law._power - 1
    return Piecewise(law._knots, survival, None, power, label=label, non_increasing=True, **kept)


def derivative(law: Piecewise, label: str) -> tuple[Piecewise | None, float]:
    """The law whose density is proportional to −f′, if there is one, and the integral of −f′."""
    f = law._tables[0][1:]
    fall = float(f.sum())
    if not fall > 0:
        return None, 0.0
    kept = {name: getattr(law, name) for name in ("q", "resolved_until", "_breaks")}
    slopes = f * np.arange(1, len(f) + 1)[:, None] / law._widths
    return Piecewise(law._knots, slopes, None, law._power + 1, label=label, **kept), fall
