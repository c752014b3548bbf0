"""A trajectory made of straight pieces and arcs of one isobar, and its expected delay.

docs/method.md derives the action under "The problem". Here it is taken at μ = 0, and the delay is

    (the path's action − the action of full throttle) / (2α v_max).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import compress
from typing import Protocol

import numpy as np

from stopline.laws.quadrature import gauss, knots_within
from stopline.problem import SAME_DISTANCE, Problem
from stopline.quantities.checks import Array, Indices
from stopline.solution import Phase, join_phases

# A piece shorter than this share of the whole motion is a rounding of a point on a boundary.
SHORTEST_PHASE = 1e-12
# Gauss points that integrate the action to rounding, between neighbouring knots and probes.
GAUSS_POINTS = 12
# A light is out of reach from this share of the longest distance on. That distance is a sum over
# three pieces, each with its rounding.
OUT_OF_REACH = 1 - 3 * SAME_DISTANCE


class Isobar(Protocol):
    """An Euler–Lagrange curve: its speed, its acceleration, and an integral of its speed."""

    def velocity(self, t: Array) -> Array: ...

    def slope(self, t: Array) -> Array: ...

    def antiderivative(self, t: Array) -> Array: ...

    @property
    def probes(self) -> Array:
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
        self._problem = problem
        self._isobar = isobar
        self.multiplier = multiplier

        kept = _lasting_pieces(pieces, problem.red_until)
        slopes = {"alpha": problem.alpha, "beta": -problem.beta}
        self._kinds = [piece.kind for piece in kept]
        self._start = np.array([piece.start for piece in kept])
        self._speed = np.array([piece.speed for piece in kept])
        self._slope = np.array([slopes.get(kind, 0.0) for kind in self._kinds])
        self._on_isobar = np.array([kind == "el" for kind in self._kinds])
        self._moves_until = self._start[-1] if self.rests else problem.red_until

        ends = np.append(self._start[1:], self._moves_until)
        lengths = self._distance_within(np.arange(len(kept)), ends)
        # The position at the start of each piece, and at the end of the last.
        self._position = np.append(0.0, np.cumsum(lengths))

    @property
    def distance(self) -> float:
        """Distance covered on red."""
        return float(self._position[-1])

    @property
    def rests(self) -> bool:
        """Whether the car comes to rest on red."""
        return self._kinds[-1] == "stop"

    def for_problem(self, problem: Problem) -> "Path":
        """The same pieces, as the path of another problem."""
        pieces = map(Piece, self._kinds, self._start.tolist(), self._speed.tolist())
        return Path(problem, pieces, self._isobar, self.multiplier)

    def velocity(self, t: Array) -> Array:
        piece = self._piece_at(t)
        v = self._speed[piece] + self._slope[piece] * (t - self._start[piece])
        curved = self._on_isobar[piece]
        if self._isobar is not None and curved.any():
            v[curved] = self._isobar.velocity(t[curved])
        return v

    def position(self, t: Array) -> Array:
        t = np.minimum(t, self._moves_until)
        piece = self._piece_at(t)
        return self._position[piece] + self._distance_within(piece, t)

    def acceleration(self, t: Array) -> Array:
        piece = self._piece_at(t)
        a = self._slope[piece]
        curved = self._on_isobar[piece]
        if self._isobar is not None and curved.any():
            a[curved] = self._isobar.slope(t[curved])
        return a

    def phases(self) -> tuple[Phase, ...]:
        """The pieces as phases, without those that only rounding made."""
        durations = np.diff(self._start, append=self._problem.red_until)
        lasting = durations > SHORTEST_PHASE * self._moves_until
        kinds = list(compress(self._kinds, lasting))
        final_speed = max(float(self.velocity(np.array([self._moves_until]))[0]), 0.0)
        return join_phases(
            self._problem, kinds, self._start[lasting], self._speed[lasting], final_speed
        )

    def expected_delay(self) -> float:
        """The delay, as the action's excess over full throttle, so that nothing cancels."""
        p = self._problem
        law = p.law

        def excess_action(t: Array) -> Array:
            v = self.velocity(t.ravel()).reshape(t.shape)
            fastest = p.fastest(t)
            weight = law.density(t) * (2 * p.v_max - v - fastest) + 2 * p.alpha * law.survival(t)
            return (fastest - v) * weight

        # After this time the car rests while full throttle cruises, which has a closed form.
        steady_from = min(max(self._moves_until, p.time_to_v_max), law.q)
        edges = self._smooth_stretches(steady_from)
        action = gauss(excess_action, edges[:-1], edges[1:], GAUSS_POINTS).sum()
        while_moving = action / (2 * p.alpha * p.v_max)
        starting_from_rest = law.survival(steady_from) * p.v_max / (2 * p.alpha)
        while_at_rest = starting_from_rest + law.excess(steady_from)
        return max(float(while_moving + while_at_rest), 0.0)

    def _smooth_stretches(self, end: float) -> Array:
        """Rising times from 0 to `end`, between which the path and the law are smooth."""
        p = self._problem
        cuts = [np.array([p.time_to_v_max, end]), self._start, knots_within(p.law, 0.0, end)]
        if self._isobar is not None:
            cuts.append(self._isobar.probes)
        edges = np.unique(np.concatenate(cuts))
        return edges[(edges >= 0) & (edges <= end)]

    def _piece_at(self, t: Array) -> Indices:
        return np.maximum(np.searchsorted(self._start, t, "right") - 1, 0)

    def _distance_within(self, piece: Indices, t: Array) -> Array:
        """Distance from the start of each `piece` to its time `t`."""
        start = self._start[piece]
        elapsed = t - start
        x = elapsed * (self._speed[piece] + self._slope[piece] * elapsed / 2)
        curved = self._on_isobar[piece]
        if self._isobar is not None and curved.any():
            integral = self._isobar.antiderivative
            x[curved] = integral(t[curved]) - integral(start[curved])
        return x


def _lasting_pieces(pieces: Iterable[Piece], red_until: float) -> list[Piece]:
    """The pieces that start while the light may be red, and before the next piece does."""
    on_red = [piece for piece in pieces if piece.start < red_until]
    ends = [piece.start for piece in on_red[1:]] + [red_until]
    return [piece for piece, end in zip(on_red, ends, strict=True) if end > piece.start]


def full_throttle(problem: Problem, until: float) -> list[Piece]:
    """The pieces of the tank's upper wall that start before `until`."""
    wall = [Piece("alpha", 0.0, problem.v0), Piece("vmax", problem.time_to_v_max, problem.v_max)]
    return [piece for piece in wall if piece.start < until]


def unhindered_path(problem: Problem) -> Path | None:
    """Full throttle until q, if the light is out of reach even so."""
    if problem.distance >= problem.longest_distance * OUT_OF_REACH:
        return late_braking_path(problem, problem.law.q, 0.0)
    return None


def late_braking_path(problem: Problem, start: float, multiplier: float) -> Path:
    """Full throttle until `start`, and then full braking if the light may still be red."""
    braking = full_braking(problem, start, float(problem.fastest(start)))
    return Path(problem, full_throttle(problem, start) + braking, None, multiplier)


def full_braking(problem: Problem, start: float, speed: float) -> list[Piece]:
    """Braking from `speed` at time `start`, and the stop that follows."""
    return [Piece("beta", start, speed), Piece("stop", start + speed / problem.beta, 0.0)]
