"""Check what users add to a `Model`, and the answer that comes back."""

import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from stopline.errors import InfeasibleProblem, InvalidProblem, SolveError
from stopline.model import running
from stopline.model.curve import Curve
from stopline.model.transcription import node_weights
from stopline.solution import Refinement, Solution

if TYPE_CHECKING:
    from stopline.model import Model

# A solver's tolerance hides forces below this share of α, the force at the start. Clarabel goes
# much further than the others.
FAINTEST, FAINTEST_FOR_OTHERS = 2e-6, 1e-3
# A speed below this share of the top speed is rest, as far as a solver can tell.
MOVING = 1e-4
# A cell this many times the usual width is a coarse one.
COARSE = 4

ON_A_GRID = (
    "This is the optimum of a Model on {cells:,} cells. Its delay is that of this very plan, but "
    "the grid's own error is not estimated: solve with twice the cells to see it."
)
ADDED = (
    "The model had a cost or constraints of its user's. The expected delay and the expected cost "
    "leave that cost out, and a phase el means only that none of the car's own limits binds."
)
LATE = (
    "The car still moves after t = {time:.4g}, where the model's cells grow wide. For a finer plan "
    "there, give Model a longer horizon."
)


def with_additions(model: "Model", cost: Any, constraints: Any) -> Any:
    """The CVXPY problem, once every addition is known to be convex."""
    import cvxpy as cp

    single = isinstance(constraints, cp.Constraint) or not isinstance(constraints, Iterable)
    added = [] if constraints is None else [constraints] if single else list(constraints)
    own = [(f"model.constraints[{i}]", rule) for i, rule in enumerate(model.constraints)]
    for name, rule in own + [(f"constraints[{i}]", rule) for i, rule in enumerate(added)]:
        if not isinstance(rule, cp.Constraint):
            raise InvalidProblem(
                f"{name} must be a CVXPY constraint, such as model.v <= 10, "
                f"not a {type(rule).__name__}"
            )
        if not rule.is_dcp():
            raise InvalidProblem(
                f"{name} is not convex by CVXPY's rules (DCP): it must have the form "
                "convex <= concave, or affine == affine"
            )
    objective = model.delay if cost is None else model.delay + _convex_scalar(cost)
    program = cp.Problem(cp.Minimize(objective), [*model.constraints, *added])
    if program.is_mixed_integer():
        raise InvalidProblem("integer and boolean variables are not convex")
    if any(parameter.value is None for parameter in program.parameters()):
        raise InvalidProblem("a CVXPY parameter in the cost or the constraints has no value")
    if any(np.isnan(np.sum(constant.value)) for constant in program.constants()):
        raise InvalidProblem("the cost or a constraint holds a NaN")
    return program


def _convex_scalar(cost: Any) -> Any:
    import cvxpy as cp

    if isinstance(cost, int | float):
        cost = cp.Constant(cost)
    if not isinstance(cost, cp.Expression):
        raise InvalidProblem(f"cost must be a CVXPY expression, not a {type(cost).__name__}")
    if not cost.is_scalar():
        raise InvalidProblem(f"cost must be a scalar, and has shape {cost.shape}: use cp.sum")
    if not cost.is_convex():
        raise InvalidProblem(
            f"cost is not convex by CVXPY's rules (DCP): its curvature is {cost.curvature.lower()}"
        )
    return cost


def solve_model(model: "Model", program: Any, solver: object) -> Solution:
    """The checked answer of a model's program."""
    p, t, name, began = model.problem, model.t, running.solver_name(solver), time.perf_counter()
    own = [rule.id for rule in model._limits.values()]
    changed = [rule.id for rule in program.constraints] != own
    changed |= program.objective.expr is not model.delay
    try:
        running.run(program, name)
    except running.NoPlan:
        if not changed:
            raise
        raise InfeasibleProblem(
            "the constraints cannot all be met: no plan on this grid keeps to those that were "
            f"added, starts at v0 = {p.v0:g}, stays within the car's limits and stops for the light"
        ) from None
    raw = np.asarray(model.v.value, dtype=float)
    dual = model._limits["volume"].dual_value
    multiplier = max(float(0.0 if dual is None else dual) * p.alpha * p.v_max, 0.0)
    curve = Curve.straight(t, running.on_walls(p, t, raw))
    _require_decided(model, curve.v, multiplier, name)
    correction = float(np.abs(curve.v - raw).max()) / p.v_max
    if p.safe and not changed:  # nothing decides the speeds after q
        after = t > p.law.q
        stop = curve.velocity(np.array([p.law.q])) - p.beta * (t[after] - p.law.q)
        curve = Curve.straight(
            t, np.append(curve.v[~after], np.minimum(stop.clip(0), curve.v[after]))
        )
    running.verify(p, curve, name)
    notes = [ON_A_GRID.format(cells=len(t) - 1)] + [ADDED] * changed
    coarse = (curve.widths > COARSE * np.median(curve.widths)) & (curve.v[1:] > MOVING * p.v_max)
    notes += [LATE.format(time=start) for start in t[:-1][coarse][:1]]
    seconds = time.perf_counter() - began
    return running.as_solution(
        p,
        curve,
        name,
        notes,
        multiplier=multiplier,
        guarantee="estimated",
        history=(Refinement(len(t) - 1, name, None, correction, seconds),),
        timings={"total": seconds},
    )


def _require_decided(model: "Model", v: np.ndarray, multiplier: float, solver: str) -> None:
    """Refuse an answer that moves where every force on it is below the solver's tolerance."""
    p, t = model.problem, model.t
    dt, f, S = node_weights(p.law, t)
    force = np.maximum((p.alpha * S + p.v_max * f) / dt, multiplier)
    faint = force < p.alpha * (FAINTEST if solver == "clarabel" else FAINTEST_FOR_OTHERS)
    held = np.abs(v - p.fastest(t)) <= MOVING * p.top_speed
    for start in t[faint & ~held & (v > MOVING * p.top_speed) & (t <= p.law.q)][:1]:
        raise SolveError(
            f"the light is too far for a plain model: the car still moves at t = {start:.4g}, when "
            f"the chance of a red is {float(p.law.survival(start)):.1e}, and {solver} cannot tell "
            "good speeds from bad ones there. Use solve, which can, or a shorter distance"
        )
