"""The one law behind every ``from_...`` function: a density that is a polynomial on each panel."""

import math
from dataclasses import dataclass, field, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from stopline.checks import Array, Indices, as_times
from stopline.laws.base import Law

# Times evaluated at once: few enough for their coefficients to stay in the processor's cache.
BLOCK, RISING_BLOCK = 4096, 32_768
# Sampling stops at steps of this share of a panel; a Newton step then leaves only rounding.
SETTLED = 1e-14


def horner(coefficients: Array, panel: Indices, u: Array) -> Array:
    """Σ coefficients[k, panel] · u^k, for flat arrays `panel` and `u`."""
    if u.size == 1:  # root finders ask for one time after another, and floats are faster
        value, point = 0.0, u.item()
        for coefficient in coefficients[::-1, panel[0]].tolist():
            value = value * point + coefficient
        return np.array([value])
    values = np.empty(u.size)
    for start in range(0, u.size, BLOCK):
        block = slice(start, start + BLOCK)
        rows, points = coefficients.take(panel[block], axis=1), u[block]
        total = rows[-1]
        for row in rows[-2::-1]:
            total *= points
            total += row
        values[block] = total
    return values


def read_only(array: Array) -> Array:
    """A view through which a law cannot be changed."""
    view = array.view()
    view.flags.writeable = False
    return view


def power_of_two(value: float) -> float:
    """The greatest power of two up to `value`: a scale that divides without rounding."""
    return math.ldexp(0.5, math.frexp(value)[1])


def sum_from_tail(terms: Array) -> Array:
    """Element k is the sum of terms[k:], in extended precision where the machine has it."""
    return np.cumsum(terms[::-1], dtype=np.longdouble)[::-1].astype(float)


def _integrate(coefficients: Array, widths: Array, beyond: float) -> Array:
    """Coefficients of the integral from t onwards, of which `beyond` lies past the last panel."""
    raised = coefficients * widths / np.arange(1, len(coefficients) + 1)[:, None]
    return np.vstack([sum_from_tail(np.append(raised.sum(axis=0)[1:], beyond)), raised])


@dataclass(frozen=True, eq=False, repr=False)
class Piecewise(Law):
    """A law with a piecewise polynomial density, which it normalises.

    On panel i the density is Σ coefficients[k, i] · u^k, where u runs from 1 at edges[i] to 0 at
    edges[i + 1]. Measuring from the right makes S a sum of what is left, with no cancellation.
    After the last edge the density falls as t^−power, or is zero if `power` is infinite.
    """

    edges: Array
    coefficients: Array
    label: str
    q: float
    non_increasing: bool
    breaks: Array
    resolved: float = math.inf
    power: float = math.inf
    notes: tuple[str, ...] = ()
    observed: bool = False
    _widths: Array = field(init=False)
    _tables: tuple[Array, Array, Array] = field(init=False)

    def __post_init__(self) -> None:
        widths, end = np.diff(self.edges), self.edges[-1]
        f = self.coefficients / np.abs(self.coefficients).max()
        survival = _integrate(f, widths, f[0, -1] * end / (self.power - 1))
        mass = horner(survival, np.zeros(1, dtype=np.intp), np.ones(1))[0]
        f, survival = np.ascontiguousarray(f / mass), np.ascontiguousarray(survival / mass)
        excess = _integrate(survival, widths, survival[0, -1] * end / (self.power - 2))
        object.__setattr__(self, "_widths", widths)
        object.__setattr__(self, "_tables", (f, survival, np.ascontiguousarray(excess)))

    def _evaluate(self, t: Array, integrals: int) -> Array:
        """The density, integrated so many times from the tail, at max(t, 0)."""
        flat, end = t.ravel(), self.edges[-1]
        inside = np.minimum(np.maximum(flat, 0.0), end)
        values = np.maximum(self._polynomials(self._tables[integrals], inside), 0.0)
        if (late := flat >= end).any():
            faded = math.isinf(self.power)
            values[late] *= 0.0 if faded else (end / flat[late]) ** (self.power - integrals)
        return values.reshape(t.shape)

    def _polynomials(self, table: Array, t: Array) -> Array:
        """The same values, to the last bit, by either of two routes."""
        if t.size >= max(BLOCK, len(self.edges)) and (t[1:] >= t[:-1]).all():
            parts = np.array_split(t, -(-t.size // RISING_BLOCK))
            return np.concatenate([self._at_rising(table, part) for part in parts])
        panel = self.edges[1:-1].searchsorted(t, side="right")
        return horner(table, panel, (self.edges[1:][panel] - t) / self._widths[panel])

    def _at_rising(self, table: Array, t: Array) -> Array:
        """For a fine grid: repeating each panel's numbers is quicker than looking them up."""
        first, last = self.edges[1:-1].searchsorted(t[[0, -1]], side="right").tolist()
        met, ends = slice(first, last + 1), self.edges[first + 1 : last + 2]
        counts = np.diff(np.concatenate(([0], t.searchsorted(ends[:-1]), [t.size])))
        u = (ends.repeat(counts) - t) / self._widths[met].repeat(counts)
        total = table[-1, met].repeat(counts)
        for row in table[-2::-1, met]:
            total *= u
            total += row.repeat(counts)
        return total

    def density(self, t: ArrayLike) -> Array:
        t = as_times(t)
        return self._evaluate(t, 0) * (t >= 0)

    def survival(self, t: ArrayLike) -> Array:
        t = as_times(t)
        return np.minimum(self._evaluate(t, 1) + (t <= 0), 1.0)

    def excess(self, t: ArrayLike) -> Array:
        return self._evaluate(as_times(t), 2)[()]

    def unscaled(self, t: Array) -> Array:
        """The polynomials as they were given, before they were normalised."""
        largest = np.unravel_index(np.abs(self.coefficients).argmax(), self.coefficients.shape)
        return self.density(t) * (self.coefficients[largest] / self._tables[0][largest])

    def renewed(self, label: str) -> "Piecewise":
        """The law whose density is proportional to this one's survival function."""
        survival, power = self._tables[1], self.power - 1
        return replace(self, coefficients=survival, power=power, non_increasing=True, label=label)

    def sample(self, size: int, rng: np.random.Generator | int | None = None) -> Array:
        return self._time_of_survival(1.0 - np.random.default_rng(rng).random(size))

    def _time_of_survival(self, level: Array) -> Array:
        """Solve S(t) = level by Newton's method, kept inside a shrinking bracket."""
        f, survival, _ = self._tables
        after = survival[0]
        panel = np.minimum(np.searchsorted(-after, -level, side="right"), len(after) - 1)
        mass = np.maximum(survival[1:].sum(axis=0), np.finfo(float).tiny)
        u = np.clip((level - after[panel]) / mass[panel], 0.0, 1.0)
        low, high, active = np.zeros(u.size), np.ones(u.size), np.arange(u.size)
        for _step in range(np.finfo(float).nmant):
            i, x = panel[active], u[active]
            miss = horner(survival, i, x) - level[active]
            low[active[miss < 0]], high[active[miss > 0]] = x[miss < 0], x[miss > 0]
            with np.errstate(all="ignore"):
                newton = x - miss / (horner(f, i, x) * self._widths[i])
            safe = (low[active] <= newton) & (newton <= high[active])
            u[active] = np.where(safe, newton, (low[active] + high[active]) / 2)
            active = active[np.abs(u[active] - x) > SETTLED]
            if not active.size:
                break
        t = np.maximum(self.edges[panel + 1] - u * self._widths[panel], self.edges[panel])
        late = level < after[-1]
        t[late] *= (after[-1] / level[late]) ** (1 / (self.power - 1))
        return np.minimum(t, np.nextafter(self.q, 0))

    @property
    def knots(self) -> Array:
        return read_only(self.edges)

    @property
    def breakpoints(self) -> Array:
        return read_only(self.breaks)

    @property
    def gauss_points(self) -> int:
        return len(self.coefficients) // 2 + 2

    @property
    def resolved_until(self) -> float:
        return min(self.resolved, self.q)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Piecewise) and all(
            np.array_equal(getattr(self, each.name), getattr(other, each.name))
            for each in fields(self)
            if each.init
        )

    def __hash__(self) -> int:
        return hash((self.label, self.q, len(self.edges)))

    def __str__(self) -> str:
        return self.label

    def __repr__(self) -> str:
        return f"<stopline law: {self.label}>"
