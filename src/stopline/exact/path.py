"""A trajectory made of straight pieces and arcs of one Euler–Lagrange curve."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from stopline.laws.quadrature import gauss, knots_within
from stopline.problem import SAME_DISTANCE, Problem
from stopline.quantities.checks import Array, Indices
from stopline.solution import Phase, join_phases

# A piece shorter than this share of the whole motion is a rounding of a point on a boundary.
SHORTEST_PHASE = 1e-12


class Isobar(Protocol):
    """An Euler–Lagrange curve."""

    def velocity(self, t: Array) -> Array: ...

    def slope(self, t: Array) -> Array: ...

    def antiderivative(self, t: Array) -> Array: ...

    @property
    def panels(self) -> Array:
        """Times, besides the law's knots, between which a Gauss rule resolves the curve."""


@dataclass(frozen=True)
class Piece:
    """Driving of one kind, from `start` at `speed` until the next piece starts."""

    kind: str
    start: float
    speed: float


class Path:
    """A trajectory given by its pieces, in order of time. Empty pieces are dropped."""

    def __init__(
        self, problem: Problem, pieces: Iterable[Piece], isobar: Isobar | None, multiplier: float
    ) -> None:
        q = problem.red_until
        given = [piece for piece in pieces if piece.start < q]
        ends = [piece.start for piece in given[1:]] + [q]
        kept = [piece for piece, end in zip(given, ends, strict=True) if end > piece.start]
        slopes = {"alpha": problem.alpha, "beta": -problem.beta}
        self._problem, self._isobar, self.multiplier = problem, isobar, multiplier
        self._kinds = [piece.kind for piece in kept]
        self._start = np.array([piece.start for piece in kept])
        self._speed = np.array([piece.speed for piece in kept])
        self._slope = np.array([slopes.get(kind, 0.0) for kind in self._kinds])
        self._curved = np.array([kind == "el" for kind in self._kinds])
        self._end = self._start[-1] if self._kinds[-1] == "stop" else q
        covered = self._advance(np.append(self._start[1:], self._end), np.arange(len(kept)))
        self._before = np.append(0.0, np.cumsum(covered))

    @property
    def distance(self) -> float:
        """Distance covered on red."""
        return float(self._before[-1])

    @property
    def rests(self) -> bool:
        """Whether the car comes to rest on red."""
        return self._kinds[-1] == "stop"

    def for_problem(self, problem: Problem) -> "Path":
        """The same pieces, as the path of another problem."""
        pieces = map(Piece, self._kinds, self._start.tolist(), self._speed.tolist())
        return Path(problem, pieces, self._isobar, self.multiplier)

    def velocity(self, t: Array) -> Array:
        i = self._piece_at(t)
        v = self._speed[i] + self._slope[i] * (t - self._start[i])
        if self._isobar and (curved := self._curved[i]).any():
            v[curved] = self._isobar.velocity(t[curved])
        return v

    def position(self, t: Array) -> Array:
        t = np.minimum(t, self._end)
        i = self._piece_at(t)
        return self._before[i] + self._advance(t, i)

    def acceleration(self, t: Array) -> Array:
        i = self._piece_at(t)
        a = self._slope[i]
        if self._isobar and (curved := self._curved[i]).any():
            a[curved] = self._isobar.slope(t[curved])
        return a

    def phases(self) -> tuple[Phase, ...]:
        """The pieces as phases, without those that only rounding made."""
        lasting = np.diff(self._start, append=np.inf) > SHORTEST_PHASE * self._end
        lasting[-1] = self._problem.red_until - self._start[-1] > SHORTEST_PHASE * self._end
        kinds = [kind for kind, keep in zip(self._kinds, lasting, strict=True) if keep]
        final = max(float(self.velocity(np.array([self._end]))[0]), 0.0)
        return join_phases(self._problem, kinds, self._start[lasting], self._speed[lasting], final)

    def expected_delay(self) -> float:
        """The delay, as the action's excess over full throttle, so that nothing cancels."""
        p, law = self._problem, self._problem.law

        def excess_action(t: Array) -> Array:
            v, best = self.velocity(t.ravel()).reshape(t.shape), p.fastest(t)
            price = law.density(t) * (2 * p.v_max - v - best) + 2 * p.alpha * law.survival(t)
            return (best - v) * price

        end = min(max(self._end, p.time_to_v_max), law.q)
        cuts = [[p.time_to_v_max, end], self._start, knots_within(law, 0.0, end)]
        edges = np.unique(np.concatenate([*cuts, self._isobar.panels if self._isobar else []]))
        edges = edges[(edges >= 0) & (edges <= end)]
        moving = gauss(excess_action, edges[:-1], edges[1:], 12).sum() / (2 * p.alpha * p.v_max)
        waiting = law.survival(end) * p.v_max / (2 * p.alpha) + law.excess(end)
        return max(float(moving + waiting), 0.0)

    def _piece_at(self, t: Array) -> Indices:
        return np.maximum(np.searchsorted(self._start, t, "right") - 1, 0)

    def _advance(self, t: Array, i: Indices) -> Array:
        """Distance from the start of piece `i` to time `t`."""
        elapsed = t - self._start[i]
        x = elapsed * (self._speed[i] + self._slope[i] * elapsed / 2)
        if self._isobar and (curved := self._curved[i]).any():
            area = self._isobar.antiderivative
            x[curved] = area(t[curved]) - area(self._start[i][curved])
        return x


def full_throttle(problem: Problem, until: float) -> list[Piece]:
    """The pieces of the tank's upper wall that start before `until`."""
    wall = [Piece("alpha", 0.0, problem.v0), Piece("vmax", problem.time_to_v_max, problem.v_max)]
    return [piece for piece in wall if piece.start < until]


def unhindered_path(problem: Problem) -> Path | None:
    """Full throttle until q, if the light is out of reach even so."""
    if problem.distance >= problem.longest_distance * (1 - 3 * SAME_DISTANCE):
        return late_braking_path(problem, problem.law.q, 0.0)
    return None


def late_braking_path(problem: Problem, start: float, multiplier: float) -> Path:
    """Full throttle until `start`, and then full braking if the light may still be red."""
    braking = full_braking(problem, start, float(problem.fastest(start)))
    return Path(problem, full_throttle(problem, start) + braking, None, multiplier)


def full_braking(problem: Problem, start: float, speed: float) -> list[Piece]:
    """Braking from `speed` at time `start`, and the stop that follows."""
    return [Piece("beta", start, speed), Piece("stop", start + speed / problem.beta, 0.0)]
