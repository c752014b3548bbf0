"""Solve, estimate, mark, refine: from the starting plans to one whose error is estimated."""

import time
from dataclasses import dataclass, replace

import numpy as np

from stopline.discrete.grid import cut
from stopline.errors import SolveError
from stopline.model.cars import grids
from stopline.model.cars.capped_law import CappedLaw
from stopline.model.cars.multistart import starting_curves
from stopline.model.cars.sqp import SQP, Plan, cost_unit
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.solution import Refinement
from stopline.trajectory import Trajectory, braking_loss, expected_delay

MOST_GRIDS = 20
# S is capped at these multiples of its value at the latest braking time, in turn.
HEADROOMS = (1e2, 1e5)
# SQP ends at this gain, in cost units: on the first grid, and on the later ones at least.
FIRST_GAIN, LEAST_GAIN = 1e-6, 1e-11
# Plans whose speeds differ by less than this share of the top speed are one local optimum.
SAME_PLAN = 0.02
# Up to this many local optima are refined, while they are within this many cost units of the best.
MOST_RIVALS, RIVAL_MARGIN = 3, 2e-3
# Where f v_max is below this share of μ, the law does not fix the speed.
DECISIVE_DENSITY = 1e-3


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan, the grids that led to it, and its estimated errors.

    `speed_change` is how much the last grid moved the speeds, and `speed_error` adds what that
    cannot show. `tested` says that it was made by halving every cell.
    """

    plan: Plan
    cap: CappedLaw
    history: tuple[Refinement, ...]
    previous: Plan | None = None
    speed_change: float = np.inf
    speed_error: float = np.inf
    tested: bool = False


def on_grid(
    problem: Problem, cap: CappedLaw, t: Array, start: Trajectory, solver: str, precision: float
) -> Candidate:
    """The optimum on one grid."""
    began = time.perf_counter()
    plan = SQP(problem, cap, t, start, solver).run(precision)
    cells, seconds = int((t[1:] <= problem.red_until).sum()), time.perf_counter() - began
    return Candidate(plan, cap, (Refinement(cells, solver, None, 0.0, seconds),))


def refined(problem: Problem, tol: float, solver: str, most: int) -> Candidate:
    """The best plan, refined until halving every cell moves it by `tol`, or has `most` cells."""
    p = problem
    for headroom in HEADROOMS:
        cap = CappedLaw.of(p, headroom)
        candidate = _multistart(p, cap, tol, solver, most)
        curve = candidate.plan.curve
        early = np.append(curve.t[curve.t < cap.time], cap.time)
        behind = float((p.fastest(early) - curve.velocity(early)).max()) / p.v_max
        if behind <= tol:
            return candidate
    raise SolveError(
        f"the light is too far: the plan leaves full throttle before t = {cap.time:.4g}, where a "
        "red is so much likelier than at the stop that one QP cannot weigh both. Try a shorter "
        "distance"
    )


def cost_error(problem: Problem, candidate: Candidate) -> float:
    """The change in the true cost on the last grid, plus what the speeds' error may still cost."""
    p, cap, price = problem, candidate.cap, problem.energy_price
    assert candidate.previous is not None
    now, before = (
        expected_delay(p, plan.curve) + (price and price * braking_loss(p.law, plan.curve))
        for plan in (candidate.plan, candidate.previous)
    )
    return abs(now - before) + candidate.speed_error**2 * cost_unit(p, cap) * cap.level


def _multistart(p: Problem, cap: CappedLaw, tol: float, solver: str, most: int) -> Candidate:
    """Refine every local optimum that may yet be the best."""
    grid = grids.first_grid(p, cap)
    candidates = [
        on_grid(p, cap, grid, start, solver, FIRST_GAIN) for start in starting_curves(p, cap)
    ]
    while True:
        candidates = _contenders(p, candidates)
        if _finished(candidates[0], tol, most):
            return candidates[0]
        candidates = [
            t if _finished(t, tol, most) else _refine(p, t, tol, solver, most) for t in candidates
        ]


def _contenders(p: Problem, candidates: list[Candidate]) -> list[Candidate]:
    """The best candidate, and the distinct ones that refinement could still put ahead of it."""
    best, *others = sorted(candidates, key=lambda candidate: candidate.plan.cost)
    kept, t = [best], best.plan.curve.t
    for candidate in others:
        speeds = candidate.plan.curve.velocity(t)
        apart = min(np.abs(speeds - other.plan.curve.velocity(t)).max() for other in kept)
        change = (
            abs(candidate.plan.cost - candidate.previous.cost) if candidate.previous else np.inf
        )
        reach = min(RIVAL_MARGIN * cost_unit(p, candidate.cap), 2 * change)
        if apart > SAME_PLAN * p.top_speed and candidate.plan.cost - best.plan.cost < reach:
            kept.append(candidate)
    return kept[:MOST_RIVALS]


def _finished(candidate: Candidate, tol: float, most: int) -> bool:
    spent = len(candidate.history) >= MOST_GRIDS or candidate.history[-1].cells > most / 2
    return candidate.tested and (candidate.speed_error <= tol or spent)


def _refine(p: Problem, candidate: Candidate, tol: float, solver: str, most: int) -> Candidate:
    """Cut the cells whose own error is too large. If there is none, halve them all, as a test."""
    old, allowed = candidate.plan, grids.allowed_error(p, tol)
    pieces = grids.pieces_needed(p, old.curve, allowed)
    spent = len(candidate.history) >= MOST_GRIDS or pieces.sum() > most
    if halving := bool(spent or pieces.max() <= 2):
        pieces = np.full(len(pieces), 2) if spent else pieces.clip(2)
    rough = not halving and pieces.max() == grids.MOST_PIECES  # then another grid must follow
    precision = FIRST_GAIN / 10 if rough else max(tol**2 / 10, LEAST_GAIN)
    grid = grids.around_bursts(p, old.multiplier, cut(old.curve.t, pieces), allowed)
    new = on_grid(p, candidate.cap, grid, old.curve, solver, precision)
    change = _speed_change(p, old.curve, new.plan)
    # Halving cannot show the error of a corner that stays on the same node.
    in_cells, _ = grids.cell_errors(p, new.plan.curve.until(p.law.q))
    error = max(change, float(in_cells.max()) / p.v_max)
    return replace(
        new,
        history=(*candidate.history, replace(new.history[0], error_estimate=error)),
        speed_change=change,
        speed_error=error,
        previous=old,
        tested=halving,
    )


def _speed_change(p: Problem, old: Trajectory, new: Plan) -> float:
    """max |v − v_old| / v_max, where the law fixes the speed."""
    t = new.curve.t[new.curve.t <= p.law.q]
    if not p.law.non_increasing:
        t = np.append(
            t[p.law.density(t) * p.v_max > DECISIVE_DENSITY * new.multiplier], p.law.atoms[0]
        )
    return float(np.abs(new.curve.velocity(t) - old.velocity(t)).max(initial=0.0)) / p.v_max
