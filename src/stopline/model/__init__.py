"""The paper's problem as a plain CVXPY model, which users can add to."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from stopline.model.grids import model_grid
from stopline.model.own_answers import solve_model, with_additions
from stopline.model.transcription import limits, node_weights
from stopline.problem import Problem, require_papers_car, require_problem
from stopline.solution import Solution


class Model:
    """The paper's action and constraints on a grid, in the problem's own units.

    Parameters
    ----------
    problem : Problem
        With any law, safe or not. `jerk`, `alpha_at_v_max` and `energy_price` are refused.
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
        Expected delay in seconds.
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
    """

    def __init__(self, problem: Problem, cells: int = 400, horizon: float | None = None) -> None:
        import cvxpy as cp

        require_papers_car(require_problem(problem), "Model")
        p = self.problem = problem
        t = self.t = model_grid(p, cells, horizon)
        dt, f, S = node_weights(p.law, t)  # each node's share of ∫ dt, ∫ f dt and ∫ S dt

        v = self.v = cp.Variable(len(t), name="v")
        a = self.a = cp.diff(v) / np.diff(t)
        self.x = cp.hstack([np.zeros(1), cp.cumsum(cp.multiply(np.diff(t), v[:-1] + v[1:]) / 2)])

        # The action ∫ f (t + k(x, v)) dt, after ∫ f x dt = ∫ S v dt, less its value on green.
        action = f @ cp.square(v) / (2 * p.alpha) - (f * p.v_max / p.alpha + S) @ v
        self.delay = p.law.mean + (action + p.v_max**2 / (2 * p.alpha) - p.lag) / p.v_max

        self._limits = limits(p, v, a, dt @ v, ends_at_rest=t[-1] < p.red_until)
        self.constraints = list(self._limits.values())

    def program(self, cost: Any = None, constraints: Iterable[Any] = ()) -> Any:
        """The ``cvxpy.Problem`` that `solve` solves, for those who want it unchecked."""
        return with_additions(self, cost, constraints)

    def solve(
        self, cost: Any = None, constraints: Iterable[Any] = (), *, solver: str = "auto"
    ) -> Solution:
        """Minimise ``delay + cost`` under the model's constraints and these, and check the answer.

        Parameters
        ----------
        cost : CVXPY expression, optional
            A convex scalar, in seconds. The solution's `expected_delay` leaves it out.
        constraints : list of CVXPY constraints
            They hold for this call only.
        solver : str
            An installed CVXPY solver. ``"auto"`` is Clarabel.

        Raises
        ------
        InvalidProblem
            If an addition is not convex. `InfeasibleProblem` if no plan meets the constraints.
        SolveError
            If the answer breaks a limit, or the light is too far for a plain model.
        """
        return solve_model(self, self.program(cost, constraints), solver)
