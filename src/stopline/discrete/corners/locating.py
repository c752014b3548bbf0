"""Newton's method within an active-set loop. See "8. Locate the corners" in docs/method.md.

The arcs are moved until they settle. Then those that are missing are added, and it goes on.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stopline.discrete.corners.arcs import Arcs
from stopline.discrete.corners.conditions import costate_of, is_optimal
from stopline.discrete.corners.mending import mend
from stopline.discrete.corners.newton import Step, newton_step, stepped
from stopline.discrete.corners.plan import Plan, sample_plan
from stopline.discrete.corners.reading import arcs_shown_by
from stopline.discrete.grid import Breaks
from stopline.discrete.grid_solution import WEAK, GridSolution

# Newton's method needs a handful of steps for each sequence of arcs. It gives up after this many in
# all, or after this many *idle* ones in a row, which are no shorter than an earlier step.
MOST_STEPS = 40
MOST_IDLE_STEPS = 5
# Steps cycle at a jump of the density, if a bang arc is missing there. So after this many idle
# ones, missing arcs are sought although the plan has not settled.
CYCLING = 2
# As shares of the top speed, the error that a step leaves is about this many times its square.
CONVERGENCE = 16


@dataclass(frozen=True, eq=False)
class Located:
    """A plan whose next `step` changes no speed by more than `precision`.

    It is `optimal` if it meets the KKT conditions of the continuous problem to that precision.
    The method calls such a plan *confirmed*. Otherwise its corners are only good guesses.
    """

    plan: Plan
    step: Step
    precision: float
    optimal: bool

    @cached_property
    def arcs(self) -> Arcs:
        """The plan's arcs after that last step, unless it makes one vanish."""
        with np.errstate(all="ignore"):
            arcs = stepped(self.plan, self.step)
        return arcs if arcs.in_order else self.plan.arcs


def locate(solution: GridSolution, precision: float, coarser: Located | None) -> Located | None:
    """The last plan on which Newton's method settles, if any.

    `precision` is the error in speed to reach, and `coarser` was located on the grid before.
    """
    arcs = _starting_arcs(solution, coarser)
    if arcs is None:
        return None
    settled_below = precision
    if coarser is None:
        # A first grid only shows where nodes belong, so a step that leaves a small error will do.
        settled_below = math.sqrt(precision * solution.problem.top_speed / CONVERGENCE)
    with np.errstate(all="ignore"):  # where f = 0 the isobar is infinite, and is not used
        return _iterate(solution, arcs, precision, settled_below)


def _starting_arcs(solution: GridSolution, coarser: Located | None) -> Arcs | None:
    """Where Newton's method starts: the arcs confirmed on the coarser grid, or else the QP's.

    It is None if a low density outside a gap leaves some speeds undecided.
    """
    slack = np.zeros(len(solution.kinds), bool)
    if not solution.problem.law.non_increasing:
        if ((solution.strength < WEAK) & ~solution.in_gap).any():
            return None
        slack = solution.strength <= 1
    # Newton's method does not move the ends of a slack arc, so each grid must give them anew.
    if coarser and coarser.optimal and not slack.any() and not coarser.plan.slack_time:
        return coarser.arcs
    return arcs_shown_by(solution, slack)


def _iterate(
    solution: GridSolution, arcs: Arcs, precision: float, settled_below: float
) -> Located | None:
    problem = solution.problem
    breaks = Breaks.of(problem)
    last_settled = None
    shortest_step = np.inf
    idle_steps = 0
    for _ in range(MOST_STEPS):
        if len(arcs.kinds) < 2 or not arcs.multiplier > 0:
            break
        plan = sample_plan(problem, arcs, solution.line, breaks)
        step = newton_step(plan)
        idle_steps = 0 if step.size < shortest_step else idle_steps + 1
        if idle_steps >= MOST_IDLE_STEPS or not math.isfinite(step.size):
            break
        shortest_step = min(shortest_step, step.size)

        mended = None
        if step.size <= settled_below:
            reached = max(precision, step.size)
            costate = costate_of(plan, step, reached)
            mended = mend(plan, costate)
            if mended is None:
                return Located(plan, step, reached, optimal=is_optimal(plan, costate))
            last_settled = Located(plan, step, reached, optimal=False)
            shortest_step = np.inf
        elif idle_steps == CYCLING:
            mended = mend(plan, costate_of(plan, step, precision))

        if mended is None:
            arcs = stepped(plan, step)
            if not arcs.in_order:
                arcs = arcs.including(problem)  # this drops those that have vanished
        else:
            arcs = mended
            settled_below = precision  # new arcs are short, and a rough step would miss their size
    return last_settled
