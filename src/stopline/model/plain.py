"""The paper's problem as a plain CVXPY model, which users can add to.

It minimises the delay under "The problem" in docs/method.md,

    E[T] + (E[(v_max − v(T))²] − (v_max − v0)²) / (2α v_max) − E[x(T)] / v_max,

for speeds that are straight lines between the nodes. Nothing is scaled, so that a user's additions
are in the problem's own units.
"""

import time
from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np

from stopline.discrete.backends import versions
from stopline.errors import InfeasibleProblem, InvalidProblem, SolveError
from stopline.model import solvers, speeds
from stopline.model.additions import checked_program, convex_scalar
from stopline.model.constraints import papers_constraints
from stopline.model.grids import model_grid
from stopline.model.weights import Weights, law_weights
from stopline.problem import Problem, require_papers_car, require_problem
from stopline.quantities.checks import Array
from stopline.solution import Refinement, Solution, solution_of
from stopline.trajectory import Trajectory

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
        Start, 0 ≤ v, v ≤ v_max, −β ≤ a, a ≤ α, distance, and last rest, if it may still be red.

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
        self.problem = problem
        self.t = model_grid(problem, cells, horizon)
        self._at_green, self._on_red = law_weights(problem.law, self.t)

        p = problem
        h = np.diff(self.t)
        # Each node's share of ∫ dt, of ∫ f dt and of ∫ S dt.
        dt = np.convolve(h, [0.5, 0.5])
        f = self._at_green.nodes
        S = self._on_red.nodes

        v = cp.Variable(len(self.t), name="v")
        a = cp.diff(v) / h
        covered_in_cells = cp.multiply(h, v[:-1] + v[1:]) / 2
        self.v = v
        self.a = a
        self.x = cp.hstack([np.zeros(1), cp.cumsum(covered_in_cells)])

        # E[(v_max − v(T))²] / 2α − E[x(T)], with the square multiplied out and E[x(T)] = ∫ S v dt.
        quadratic = f @ cp.square(v) / (2 * p.alpha)
        linear = (f * p.v_max / p.alpha + S) @ v
        constant = p.v_max**2 / (2 * p.alpha)
        # `p.lag` is (v_max − v0)² / 2α.
        self.delay = p.law.mean + (quadratic - linear + constant - p.lag) / p.v_max

        may_still_be_red = self.t[-1] < p.red_until
        self._own = papers_constraints(p, v, a, dt @ v, ends_at_rest=may_still_be_red)
        self.constraints = list(self._own.values())
        # αS + f v_max: the most that the gradient P = μ − αS − f (v_max − v) can be below μ.
        self._gain_from_speed = (p.alpha * S + p.v_max * f) / dt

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
        return _weighted_sum("at_green", expression, self._at_green)

    def on_red(self, expression: Any) -> Any:
        """∫ S e dt: the mean integral of an expression until the green. See `at_green`."""
        return _weighted_sum("on_red", expression, self._on_red)

    def program(
        self, cost: Any = None, constraints: Iterable[Any] = (), *, objective: Any = None
    ) -> Any:
        """The ``cvxpy.Problem`` that `solve` solves, for those who want it unchecked."""
        total = self.delay if objective is None else convex_scalar("objective", objective)
        if cost is not None:
            total = total + convex_scalar("cost", cost)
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
            An installed CVXPY solver for QPs. ``"auto"`` is Clarabel.

        Raises
        ------
        InvalidProblem
            If an addition is not convex. `InfeasibleProblem` if no plan meets the constraints.
        SolveError
            If the answer breaks a limit, or the light is too far for a plain model.
        """
        p = self.problem
        program = self.program(cost, constraints, objective=objective)
        name = solvers.solver_name(solver)
        began = time.perf_counter()

        minimum = self._minimise(program, name)
        multiplier = minimum.distance_multiplier * p.alpha * p.v_max
        raw = np.asarray(self.v.value, dtype=float)
        v = speeds.onto_bounds(p, self.t, raw)
        correction = float(np.abs(v - raw).max()) / p.v_max

        cells = len(self.t) - 1
        notes = [ON_A_GRID.format(cells=cells)]
        if self._has_users_cost(program):
            notes.append(OWN_OBJECTIVE)
        if self._has_users_constraints(program):
            notes.append(OWN_CONSTRAINTS)

        doubt = self._doubt_on_far_light(v, multiplier, name)
        if doubt is not None:
            if objective is None or objective is self.delay:
                raise SolveError(
                    f"the light is too far for a plain model. {doubt}. Use solve, which can, or a "
                    "shorter distance"
                )
            notes.append(f"{doubt}.")  # the user's objective need not fade with the law

        has_additions = self._has_users_cost(program) or self._has_users_constraints(program)
        if p.safe and not has_additions:
            v = speeds.braking_after_q(p, self.t, v)
        coarse_from = speeds.first_coarse_time(p, self.t, v)
        if coarse_from is not None:
            notes.append(LATE.format(time=coarse_from))

        seconds = time.perf_counter() - began
        return solution_of(
            p,
            Trajectory(self.t, v),
            solver=name,
            notes=notes,
            remedy=solvers.remedy(name),
            multiplier=multiplier,
            objective=None if cost is None and objective is None else minimum.value,
            guarantee="estimated",
            history=(Refinement(cells, name, None, correction, seconds),),
            versions=dict(versions(name)),
            timings={"total": seconds},
        )

    def _has_users_cost(self, program: cp.Problem) -> bool:
        return program.objective.expr is not self.delay

    def _has_users_constraints(self, program: cp.Problem) -> bool:
        """Whether the user gave constraints, or changed the list `self.constraints`."""
        # By id, because == between CVXPY's objects does not compare them.
        given = [constraint.id for constraint in program.constraints]
        own = [constraint.id for constraint in self._own.values()]
        return given != own

    def _minimise(self, program: cp.Problem, solver: str) -> solvers.Minimum:
        """Solve the program. If the user's additions are why that fails, the error says so."""
        objective = program.objective.expr
        try:
            return solvers.minimise(
                objective, program.constraints, self._own["distance"], solver, scaled=False
            )
        except solvers.Unsolved as error:
            if error.status == "unbounded" and self._has_users_cost(program):
                raise InvalidProblem("the cost has no minimum: it falls without end") from None
            if error.status == "infeasible" and self._has_users_constraints(program):
                raise InfeasibleProblem(
                    "the constraints cannot all be met: no plan on this grid keeps to those that "
                    f"were added, starts at v0 = {self.problem.v0:g}, stays within the car's "
                    "limits and stops for the light"
                ) from None
            if program.is_qp():
                raise
            if not solvers.can_take(program, solver):
                raise SolveError(
                    f"{solver} cannot take this model, whose additions make it more than a "
                    "quadratic program. Use the solver clarabel"
                ) from None
            raise SolveError(f"{error}. {POWERS}", transient=error.transient) from None

    def _doubt_on_far_light(self, v: Array, multiplier: float, solver: str) -> str | None:
        """A sentence if the car still slows when a red is too unlikely for the solver to weigh."""
        p = self.problem
        gradient = np.maximum(self._gain_from_speed, multiplier)
        since = speeds.first_undecided_time(p, self.t, v, gradient, solver)
        if since is None:
            return None
        return UNLIKELY.format(time=since, chance=float(p.law.survival(since)), solver=solver)


def _weighted_sum(name: str, expression: Any, weights: Weights) -> Any:
    """The sum of an expression on the nodes or the cells. `name` is the method that was called."""
    shape = getattr(expression, "shape", None)
    if shape == weights.nodes.shape:
        return weights.nodes @ expression + weights.after * expression[-1]
    if shape == weights.cells.shape:
        return weights.cells @ expression
    given = f"a {type(expression).__name__}" if shape is None else f"the shape {shape}"
    raise InvalidProblem(
        f"{name} needs an expression with one value for each of the {len(weights.nodes)} nodes, "
        f"like model.v, or for each of the {len(weights.cells)} cells, like model.a, "
        f"and got {given}"
    )
