"""The paper's problem as a plain CVXPY model, which users can add to."""

import time
from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np

from stopline.discrete.backends import versions
from stopline.errors import InfeasibleProblem, InvalidProblem, SolveError
from stopline.model import programs
from stopline.model.additions import checked_program, convex_scalar
from stopline.model.grids import model_grid
from stopline.problem import Problem, require_papers_car, require_problem
from stopline.quantities.checks import Array
from stopline.solution import Refinement, Solution, solution_of
from stopline.trajectory import Points, Trajectory

# A solver's tolerance hides a gradient below this share of α, which is its size at the start.
# Clarabel goes much further than the others.
LEAST_GRADIENT, LEAST_GRADIENT_FOR_OTHERS = 2e-6, 1e-3
# A speed below this share of the top speed is rest, as far as a solver can tell.
MOVING = 1e-4
# A cell this many times the usual width is a coarse one.
COARSE = 4

ON_A_GRID = (
    "This is the optimum of a Model on {cells:,} cells. Its delay is that of this very plan, but "
    "the grid's own error is not estimated: solve with twice the cells to see it."
)
OWN_OBJECTIVE = (
    "The model had a cost or an objective of its user's, whose least value is the solution's "
    "objective. The expected delay and the expected cost leave that out, and are those of the "
    "paper's car after the green. A phase el means only that none of the car's own limits binds."
)
OWN_CONSTRAINTS = (
    "The added constraints hold on red only: the expected delay assumes the paper's car after the "
    "green. If they hold then too, say what that costs with at_green in your own objective. A "
    "phase el means only that none of the car's own limits binds."
)
UNLIKELY = (
    "The car still moves at t = {time:.4g}, when the chance of a red is {chance:.1e}. There "
    "{solver} cannot tell good speeds from bad ones by a cost that the law weighs"
)
POWERS = (
    "A power above 2 is best taken of a quantity near 1: (model.v / v_max)**4, and not model.v**4"
)
LATE = (
    "The car still moves after t = {time:.4g}, where the model's cells grow wide. For a finer plan "
    "there, give Model a longer horizon."
)


class Model:
    """The paper's action and constraints on a grid, in the problem's own units.

    Parameters
    ----------
    problem : Problem
        With any law, safe or not. The fields of a car beyond the paper's are refused.
    cells : int
        Number of cells. Straight lines join the speeds at their ends.
    horizon : float, optional
        The cells are equal up to this time, by default twice what the car should need to stop. If
        the light can be red for longer, a tenth of them grow to cover the rest.

    Attributes
    ----------
    t : array
        The ``cells + 1`` times.
    v, x : CVXPY expressions
        Speed and position at those times, if the light is still red.
    a : CVXPY expression
        Acceleration in each cell.
    delay : CVXPY expression
        Expected delay in seconds, if the paper's car drives on after the green.
    constraints : list
        Start, 0 ≤ v, v ≤ v_max, −β ≤ a, a ≤ α, volume, and rest at the end if it may still be red.

    Examples
    --------
    >>> from stopline import Exponential
    >>> light = Problem(law=Exponential(0.05), distance=200, v0=12, v_max=15, alpha=2, beta=4)
    >>> model = Model(light)
    >>> round(model.solve().expected_delay, 2)
    12.05
    >>> slower = model.solve(constraints=[model.v[model.t >= 5] <= 8])
    >>> round(float(slower.velocity(6)), 3)
    8.0
    >>> smooth = model.solve(objective=model.delay + 0.1 * model.on_red(model.a**2))
    >>> smooth.objective > smooth.expected_delay
    True
    """

    def __init__(self, problem: Problem, cells: int = 400, horizon: float | None = None) -> None:
        require_papers_car(require_problem(problem), "Model")
        p = self.problem = problem
        t = self.t = model_grid(p, cells, horizon)
        at = self._points = Points.of(p.law, t)
        dt = np.convolve(np.diff(t), [0.5, 0.5])  # each node's share of ∫ dt, ∫ f dt and ∫ S dt
        f, S = self._at_nodes(at.chance), self._at_nodes(at.red)
        self._gradient = (p.alpha * S + p.v_max * f) / dt

        v = self.v = cp.Variable(len(t), name="v")
        a = self.a = cp.diff(v) / np.diff(t)
        self.x = cp.hstack([np.zeros(1), cp.cumsum(cp.multiply(np.diff(t), v[:-1] + v[1:]) / 2)])

        # The action ∫ f (t + k(x, v)) dt, after ∫ f x dt = ∫ S v dt, less its value on green.
        action = f @ cp.square(v) / (2 * p.alpha) - (f * p.v_max / p.alpha + S) @ v
        self.delay = p.law.mean + (action + p.v_max**2 / (2 * p.alpha) - p.lag) / p.v_max

        self._limits = programs.limits(p, v, a, dt @ v, ends_at_rest=t[-1] < p.red_until)
        self.constraints = list(self._limits.values())

    def at_green(self, expression: Any) -> Any:
        """E[e(T)]: the mean of an expression at the moment of the green.

        Parameters
        ----------
        expression : CVXPY expression or array
            One value for each node, like `v`, joined by straight lines; or one for each cell, like
            `a`. After the last node the former keeps its value, and the latter is 0.

        Examples
        --------
        >>> from stopline import Uniform
        >>> model = Model(Problem(law=Uniform(60), distance=200, v0=12, v_max=15, alpha=2, beta=4))
        >>> round(float(model.at_green(model.t)), 9), round(float(model.on_red(model.t)), 9)
        (30.0, 600.0)
        """
        later = self.problem.law.survival(self.t[-1])
        return self._weighted("at_green", expression, self._points.chance, later)

    def on_red(self, expression: Any) -> Any:
        """∫ S e dt: the mean integral of an expression until the green. See `at_green`."""
        later = self.problem.law.excess(self.t[-1])
        return self._weighted("on_red", expression, self._points.red, later)

    def program(
        self, cost: Any = None, constraints: Iterable[Any] = (), *, objective: Any = None
    ) -> Any:
        """The ``cvxpy.Problem`` that `solve` solves, for those who want it unchecked."""
        total = self.delay if objective is None else convex_scalar("objective", objective)
        total = total if cost is None else total + convex_scalar("cost", cost)
        return checked_program(total, self.constraints, constraints)

    def solve(
        self,
        cost: Any = None,
        constraints: Iterable[Any] = (),
        *,
        objective: Any = None,
        solver: str = "auto",
    ) -> Solution:
        """Minimise ``delay + cost`` under the model's constraints and these, and check the answer.

        Parameters
        ----------
        cost : CVXPY expression, optional
            A convex scalar, in seconds. The solution's `expected_delay` leaves it out.
        constraints : list of CVXPY constraints
            They hold on red, and for this call only.
        objective : CVXPY expression, optional
            A convex scalar to minimise in place of the delay. With this or a `cost`, the
            solution's `objective` is the value of what was minimised.
        solver : str
            An installed CVXPY solver. ``"auto"`` is Clarabel.

        Raises
        ------
        InvalidProblem
            If an addition is not convex. `InfeasibleProblem` if no plan meets the constraints.
        SolveError
            If the answer breaks a limit, or the light is too far for a plain model.
        """
        p, t, program = self.problem, self.t, self.program(cost, constraints, objective=objective)
        name, began = programs.solver_name(solver), time.perf_counter()
        priced = program.objective.expr is not self.delay
        constrained = [c.id for c in program.constraints] != [c.id for c in self._limits.values()]
        try:
            least, dual = programs.minimise(
                program.objective.expr,
                program.constraints,
                self._limits["volume"],
                name,
                scaled=False,
            )
        except programs.Unsolved as error:
            if priced and error.status == "unbounded":
                raise InvalidProblem("the cost has no minimum: it falls without end") from None
            if constrained and error.status == "infeasible":
                raise InfeasibleProblem(
                    "the constraints cannot all be met: no plan on this grid keeps to those that "
                    f"were added, starts at v0 = {p.v0:g}, stays within the car's limits and stops "
                    "for the light"
                ) from None
            if program.is_qp():
                raise
            raise SolveError(f"{error}. {POWERS}", transient=error.transient) from None
        raw, multiplier = np.asarray(self.v.value, dtype=float), dual * p.alpha * p.v_max
        v = self._onto_bounds(raw)
        correction = float(np.abs(v - raw).max()) / p.v_max
        notes = [ON_A_GRID.format(cells=len(t) - 1)]
        notes += [OWN_OBJECTIVE] * priced + [OWN_CONSTRAINTS] * constrained
        if doubt := self._undecided(v, multiplier, name):
            if objective is None or objective is self.delay:
                raise SolveError(
                    f"the light is too far for a plain model. {doubt}. Use solve, which can, or a "
                    "shorter distance"
                )
            notes.append(f"{doubt}.")  # the user's objective need not fade with the law
        if p.safe and not (priced or constrained):  # nothing decides the speeds after q
            stop = np.interp(p.law.q, t, v) - p.beta * (t - p.law.q)
            v = np.where(t > p.law.q, np.minimum(stop.clip(0), v), v)
        coarse = (np.diff(t) > COARSE * np.median(np.diff(t))) & (v[1:] > MOVING * p.v_max)
        notes += [LATE.format(time=start) for start in t[:-1][coarse][:1]]
        seconds = time.perf_counter() - began
        return solution_of(
            p,
            Trajectory(t, v),
            solver=name,
            notes=notes,
            remedy=programs.remedy(name),
            multiplier=multiplier,
            objective=least if priced or objective is not None else None,
            guarantee="estimated",
            history=(Refinement(len(t) - 1, name, None, correction, seconds),),
            versions=dict(versions(name)),
            timings={"total": seconds},
        )

    def _weighted(self, name: str, expression: Any, weights: Array, later: Array) -> Any:
        """The sum of an expression under weights at the quadrature points, and after the grid."""
        nodes, shape = len(self.t), getattr(expression, "shape", None)
        if shape == (nodes,):
            return self._at_nodes(weights) @ expression + float(later) * expression[-1]
        if shape == (nodes - 1,):
            return np.bincount(self._points.cell, weights, nodes - 1) @ expression
        given = f"a {type(expression).__name__}" if shape is None else f"the shape {shape}"
        raise InvalidProblem(
            f"{name} needs an expression with one value for each of the {nodes} nodes, like "
            f"model.v, or for each of the {nodes - 1} cells, like model.a, and got {given}"
        )

    def _at_nodes(self, weights: Array) -> Array:
        """Weights of the quadrature points as weights of the nodes, for what is linear in cells."""
        t, cell = self.t, self._points.cell
        # Both shares are products of numbers ≥ 0. A difference of weights could round to below 0,
        # and CVXPY would then not see that a sum of squares is convex.
        along = (self._points.t - t[cell]) / np.diff(t)[cell]
        shares = np.append(weights * (1 - along), weights * along)
        return np.bincount(np.append(cell, cell + 1), shares, len(t)).astype(float)

    def _onto_bounds(self, v: Array) -> Array:
        """The speeds, with those that miss the fastest or slowest by rounding put on it."""
        p = self.problem
        near, top, floor = programs.ON_BOUND * p.top_speed, p.fastest(self.t), p.slowest(self.t)
        if p.distance <= p.shortest_distance:
            return floor
        v = np.where(v >= top - near, top, v)
        return np.where(v <= floor + near, floor, v)

    def _undecided(self, v: Array, multiplier: float, solver: str) -> str | None:
        """Says so if the car moves where the delay's gradient is below the solver's tolerance."""
        p, t = self.problem, self.t
        least = LEAST_GRADIENT if solver == "clarabel" else LEAST_GRADIENT_FOR_OTHERS
        faint = np.maximum(self._gradient, multiplier) < least * p.alpha
        free = np.minimum(np.abs(v - p.fastest(t)), v) > MOVING * p.top_speed
        for start in t[faint & free & (t <= p.law.q)][:1]:
            return UNLIKELY.format(time=start, chance=float(p.law.survival(start)), solver=solver)
        return None
