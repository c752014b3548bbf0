"""Solve, estimate, refine: from the starting plans to one whose error is estimated."""

import time
from dataclasses import dataclass, replace

import numpy as np

from stopline.checks import Array
from stopline.discrete.grid import cut
from stopline.errors import SolveError
from stopline.model.cars import nodes
from stopline.model.cars.descent import Descent, Plan, cost_unit
from stopline.model.cars.starts import starting_curves
from stopline.model.cars.weights import Cap
from stopline.model.curve import Curve
from stopline.model.evaluation import evaluate_curve
from stopline.problem import Problem
from stopline.solution import Refinement

# Refinement ends after this many grids, or this many of them that halve every cell.
MOST_GRIDS, MOST_HALVINGS = 20, 3
# S is capped at these multiples of its value at the latest braking time, in turn.
HEADROOMS = (1e2, 1e5)
# A descent ends at this gain, in cost units: on the first grid, and on the later ones at least.
ROUGH, FINEST = 1e-6, 1e-11
# Plans whose speeds differ by less than this share of the top speed are one local optimum.
SAME_PLAN = 0.02
# Up to this many local optima are refined, while they are within this many cost units of the best.
MOST_RIVALS, CLOSE = 3, 2e-3
# Where f v_max is below this share of μ, the law does not fix the speed.
DECISIVE = 1e-3


@dataclass(frozen=True, eq=False)
class Track:
    """A plan, the grids that led to it, and how much the last one changed its speeds and cost.

    `previous` is the plan before that. `halvings` counts the grids made by halving every cell,
    and `tested` says that the last one was.
    """

    plan: Plan
    cap: Cap
    history: tuple[Refinement, ...]
    speed_change: float = np.inf
    cost_change: float = np.inf
    previous: Curve | None = None
    halvings: int = 0
    tested: bool = False


def on_grid(
    problem: Problem, cap: Cap, t: Array, start: Curve, solver: str, precision: float
) -> Track:
    """The optimum on one grid."""
    began = time.perf_counter()
    plan = Descent(problem, cap, t, solver).run(start, precision)
    cells = int((t[1:] <= problem.red_until).sum())
    return Track(plan, cap, (Refinement(cells, solver, None, 0.0, time.perf_counter() - began),))


def refined(problem: Problem, tol: float, solver: str, most: int) -> Track:
    """The best plan, refined until halving every cell moves it by `tol`, or has `most` cells."""
    p = problem
    for headroom in HEADROOMS:
        cap = Cap.of(p, headroom)
        track = _race(p, cap, tol, solver, most)
        curve = track.plan.curve
        early = np.append(curve.t[curve.t < cap.time], cap.time)
        behind = float((p.fastest(early) - curve.velocity(early)).max()) / p.v_max
        if behind <= tol:
            return track
    raise SolveError(
        f"the light is too far: the plan leaves full throttle before t = {cap.time:.4g}, where a "
        "red is so much likelier than at the stop that one QP cannot weigh both. Try a shorter "
        "distance"
    )


def cost_error(problem: Problem, track: Track) -> float:
    """By how many seconds the last grid changed the true cost, with no cap."""
    assert track.previous is not None
    new, old = (evaluate_curve(problem, curve) for curve in (track.plan.curve, track.previous))
    return abs(new[0] - old[0] + problem.energy_price * (new[1] - old[1]))


def _race(p: Problem, cap: Cap, tol: float, solver: str, most: int) -> Track:
    """Refine every local optimum that may yet be the best."""
    grid = nodes.first_grid(p, cap)
    tracks = [on_grid(p, cap, grid, start, solver, ROUGH) for start in starting_curves(p, cap)]
    while True:
        tracks = _contenders(p, tracks)
        if _finished(tracks[0], tol, most):
            return tracks[0]
        tracks = [
            t if _finished(t, tol, most) else _refine(p, t, tol, solver, most) for t in tracks
        ]


def _contenders(p: Problem, tracks: list[Track]) -> list[Track]:
    """The best track, and then the distinct ones that refinement could still put ahead of it."""
    best, *others = sorted(tracks, key=lambda track: track.plan.cost)
    kept, t = [best], best.plan.curve.t
    for track in others:
        speeds = track.plan.curve.velocity(t)
        apart = min(np.abs(speeds - other.plan.curve.velocity(t)).max() for other in kept)
        reach = min(CLOSE * cost_unit(p, track.cap), 2 * track.cost_change)
        if apart > SAME_PLAN * p.top_speed and track.plan.cost - best.plan.cost < reach:
            kept.append(track)
    return kept[:MOST_RIVALS]


def _finished(track: Track, tol: float, most: int) -> bool:
    spent = len(track.history) >= MOST_GRIDS or track.history[-1].cells > most / 2
    return track.tested and (track.speed_change <= tol or spent or track.halvings >= MOST_HALVINGS)


def _refine(p: Problem, track: Track, tol: float, solver: str, most: int) -> Track:
    """Cut the cells whose own error is too large. If there is none, halve them all, as a test."""
    old = track.plan
    pieces = nodes.pieces_needed(p, old, tol * p.top_speed)
    spent = len(track.history) >= MOST_GRIDS or pieces.sum() > most
    if halving := bool(spent or pieces.max() <= 2):
        pieces = np.full(len(pieces), 2) if spent else pieces.clip(2)
    precision = (
        max(tol**2 / 10, FINEST) if halving or pieces.max() < nodes.MOST_PIECES else ROUGH / 10
    )
    grid = nodes.beside_atoms(p, old, cut(old.curve.t, pieces), tol * p.top_speed)
    new = on_grid(p, track.cap, grid, old.curve, solver, precision)
    change = _speed_change(p, old.curve, new.plan)
    return replace(
        new,
        history=(*track.history, replace(new.history[0], error_estimate=change)),
        speed_change=change,
        cost_change=abs(new.plan.cost - old.cost),
        previous=old.curve,
        halvings=track.halvings + halving,
        tested=halving,
    )


def _speed_change(p: Problem, old: Curve, new: Plan) -> float:
    """max |v − v_old| / v_max, where the law fixes the speed."""
    t = new.curve.t[new.curve.t <= p.law.q]
    if not p.law.non_increasing:
        t = np.append(t[p.law.density(t) * p.v_max > DECISIVE * new.multiplier], p.law.atoms[0])
    return float(np.abs(new.curve.velocity(t) - old.velocity(t)).max(initial=0.0)) / p.v_max
