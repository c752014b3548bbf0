"""Solve, estimate, mark, refine: from the starting plans to one whose error is estimated.

This is the loop under "9. Refine" in docs/method.md, with inferred errors. Cells are cut until
none has too large an error of its own. Then every cell is halved, to test what the plan does as a
whole. Several local optima are refined side by side, for as long as each may yet be the best.
"""

import time
from dataclasses import dataclass, replace

import numpy as np

from stopline.discrete.grid import cut
from stopline.errors import SolveError
from stopline.model.cars import marking, sqp
from stopline.model.cars.capped_law import CappedLaw
from stopline.model.cars.cost import cost_unit
from stopline.model.cars.grids import first_grid
from stopline.model.cars.multistart import starting_curves
from stopline.model.cars.sqp import Plan
from stopline.problem import Problem
from stopline.quantities.checks import Array, Indices
from stopline.solution import Refinement
from stopline.trajectory import Trajectory, braking_loss, expected_delay

# Refinement that has not met its tolerance on this many grids ends with one more, the test.
MOST_GRIDS = 20
# S is capped at these multiples of its value at the latest braking time, in turn. The lower cap
# gives the better scaled QP.
HEADROOMS = (1e2, 1e5)
# SQP ends when a step gains less than this many cost units. The first grid only has to rank the
# starts, and the least gain is about what the QP solver can resolve.
FIRST_GAIN = 1e-6
LEAST_GAIN = 1e-11
# Plans whose speeds differ by less than this share of the top speed are one local optimum.
SAME_PLAN = 0.02
# Up to this many local optima are refined, while they are within the margin, in cost units, of the
# best one.
MOST_RIVALS = 3
RIVAL_MARGIN = 2e-3
# Where f v_max is below this share of μ, the law does not fix the speed.
DECISIVE_DENSITY = 1e-3


@dataclass(frozen=True)
class Goal:
    """What a refinement aims at, and with which solver and how many cells."""

    tol: float
    solver: str
    most_cells: int


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan, the grids that led to it, and its estimated errors.

    `speed_change` is how much the last grid moved the speeds from the `previous` plan, and
    `speed_error` adds what that cannot show. Both are shares of v_max. A candidate is `tested` if
    its grid was made by halving every cell.
    """

    plan: Plan
    cap: CappedLaw
    history: tuple[Refinement, ...]
    previous: Plan | None = None
    speed_change: float = np.inf
    speed_error: float = np.inf
    tested: bool = False


def refined(p: Problem, goal: Goal) -> Candidate:
    """The best plan, refined until halving every cell moves it by less than the goal's `tol`.

    If the cells or the grids run out first, the candidate's errors say so.
    """
    for headroom in HEADROOMS:
        cap = CappedLaw.of(p, headroom)
        candidate = _best_of_all_starts(p, cap, goal)
        if _behind_full_throttle(p, candidate) <= goal.tol:
            return candidate
    raise SolveError(
        f"the light is too far: the plan leaves full throttle before t = {cap.time:.4g}, where a "
        "red is so much likelier than at the stop that one QP cannot weigh both. Try a shorter "
        "distance"
    )


def on_grid(
    p: Problem, cap: CappedLaw, t: Array, start: Trajectory, solver: str, least_gain: float
) -> Candidate:
    """The optimum on one grid, with no estimate of its error."""
    began = time.perf_counter()
    plan = sqp.minimise(p, cap, t, start, solver, least_gain)
    seconds = time.perf_counter() - began
    cells = int((t[1:] <= p.red_until).sum())
    return Candidate(plan, cap, history=(Refinement(cells, solver, None, 0.0, seconds),))


def cost_error(p: Problem, candidate: Candidate) -> float:
    """The change in the true cost on the last grid, plus what the speeds' error may still cost."""
    assert candidate.previous is not None
    change = abs(_true_cost(p, candidate.plan) - _true_cost(p, candidate.previous))
    # Near an optimum, the cost grows as the square of the error in speed.
    from_speeds = candidate.speed_error**2 * cost_unit(p, candidate.cap) * candidate.cap.level
    return change + from_speeds


def _true_cost(p: Problem, plan: Plan) -> float:
    """The expected cost in seconds, with no cap on the law."""
    cost = expected_delay(p, plan.curve)
    if p.energy_price:
        cost += p.energy_price * braking_loss(p.law, plan.curve)
    return cost


def _behind_full_throttle(p: Problem, candidate: Candidate) -> float:
    """How far the plan is below full throttle while the cap acts, as a share of v_max."""
    curve = candidate.plan.curve
    end_of_cap = candidate.cap.time
    t = np.append(curve.t[curve.t < end_of_cap], end_of_cap)
    return float((p.fastest(t) - curve.velocity(t)).max()) / p.v_max


def _best_of_all_starts(p: Problem, cap: CappedLaw, goal: Goal) -> Candidate:
    """Refine every local optimum that may yet be the best, until the best one is finished."""
    grid = first_grid(p, cap)
    candidates = [
        on_grid(p, cap, grid, start, goal.solver, FIRST_GAIN) for start in starting_curves(p, cap)
    ]
    while True:
        candidates = _contenders(p, candidates)
        if _is_finished(candidates[0], goal):
            return candidates[0]
        for i, candidate in enumerate(candidates):
            if not _is_finished(candidate, goal):
                candidates[i] = _on_next_grid(p, candidate, goal)


def _contenders(p: Problem, candidates: list[Candidate]) -> list[Candidate]:
    """The best candidate, and then the distinct ones that refinement could put ahead of it."""
    best, *others = sorted(candidates, key=lambda candidate: candidate.plan.cost)
    t = best.plan.curve.t
    kept = [best]
    for candidate in others:
        speeds = candidate.plan.curve.velocity(t)
        apart = min(np.abs(speeds - other.plan.curve.velocity(t)).max() for other in kept)
        is_distinct = apart > SAME_PLAN * p.top_speed
        may_win = candidate.plan.cost - best.plan.cost < _gain_in_reach(p, candidate)
        if is_distinct and may_win:
            kept.append(candidate)
    return kept[:MOST_RIVALS]


def _gain_in_reach(p: Problem, candidate: Candidate) -> float:
    """How much finer grids may still lower a candidate's cost: at most twice the last change."""
    margin = RIVAL_MARGIN * cost_unit(p, candidate.cap)
    if candidate.previous is None:
        return margin
    last_change = abs(candidate.plan.cost - candidate.previous.cost)
    return min(margin, 2 * last_change)


def _is_finished(candidate: Candidate, goal: Goal) -> bool:
    if not candidate.tested:
        return False
    out_of_grids = len(candidate.history) >= MOST_GRIDS
    out_of_cells = candidate.history[-1].cells > goal.most_cells / 2  # no room to halve again
    return candidate.speed_error <= goal.tol or out_of_grids or out_of_cells


def _on_next_grid(p: Problem, candidate: Candidate, goal: Goal) -> Candidate:
    """The candidate after one more step: mark, refine, solve and estimate."""
    old = candidate.plan
    allowed = marking.allowed_error(p, goal.tol)
    pieces, is_test = _next_cuts(p, candidate, goal, allowed)
    grid = cut(old.curve.t, pieces)
    grid = marking.with_nodes_around_bursts(p, old.multiplier, grid, allowed)

    if pieces.max() == marking.MOST_PIECES:  # another grid must follow, so a rough optimum will do
        least_gain = FIRST_GAIN / 10
    else:  # an error in speed costs its square
        least_gain = max(goal.tol**2 / 10, LEAST_GAIN)
    new = on_grid(p, candidate.cap, grid, old.curve, goal.solver, least_gain)

    change = _speed_change(p, old.curve, new.plan)
    # Halving cannot show the error of a corner that stays on the same node.
    in_cells = marking.cell_errors(p, new.plan.curve.until(p.law.q)).errors
    error = max(change, float(in_cells.max()) / p.v_max)
    record = replace(new.history[0], error_estimate=error)
    return Candidate(
        plan=new.plan,
        cap=candidate.cap,
        history=(*candidate.history, record),
        previous=old,
        speed_change=change,
        speed_error=error,
        tested=is_test,
    )


def _next_cuts(
    p: Problem, candidate: Candidate, goal: Goal, allowed: float
) -> tuple[Indices, bool]:
    """Into how many pieces to cut each cell, and whether that halves them all, as a test."""
    pieces = marking.pieces_needed(p, candidate.plan.curve, allowed)
    out_of_room = len(candidate.history) >= MOST_GRIDS or pieces.sum() > goal.most_cells
    if out_of_room or pieces.max() <= 2:
        return np.full(len(pieces), 2), True
    return pieces, False


def _speed_change(p: Problem, old: Trajectory, new: Plan) -> float:
    """max |v − v_old| / v_max, at the nodes and atoms at which the law fixes the speed."""
    law = p.law
    t = new.curve.t[new.curve.t <= law.q]
    if not law.non_increasing:
        decisive = law.density(t) * p.v_max > DECISIVE_DENSITY * new.multiplier
        atom_times, _ = law.atoms
        t = np.append(t[decisive], atom_times)
    changes = np.abs(new.curve.velocity(t) - old.velocity(t))
    return float(changes.max(initial=0.0)) / p.v_max
