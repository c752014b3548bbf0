"""Checks on the costs and constraints that users add to a `Model`."""

from collections.abc import Iterable
from typing import Any

import cvxpy as cp
import numpy as np

from stopline.errors import InvalidProblem


def checked_program(objective: Any, own: list[Any], constraints: Any) -> cp.Problem:
    """The CVXPY problem with the model's `own` constraints and these, once all are convex."""
    added = _as_list(constraints)
    _require_convex("model.constraints", own)
    _require_convex("constraints", added)
    program = cp.Problem(cp.Minimize(objective), [*own, *added])
    if program.is_mixed_integer():
        raise InvalidProblem("integer and boolean variables are not convex")
    if any(parameter.value is None for parameter in program.parameters()):
        raise InvalidProblem("a CVXPY parameter in the cost or the constraints has no value")
    if any(np.isnan(np.sum(constant.value)) for constant in program.constants()):
        raise InvalidProblem("the cost or a constraint holds a NaN")
    return program


def convex_scalar(name: str, cost: Any) -> cp.Expression:
    """The argument `name`, if a solver can minimise it."""
    if isinstance(cost, int | float):
        cost = cp.Constant(cost)
    if not isinstance(cost, cp.Expression):
        raise InvalidProblem(f"{name} must be a CVXPY expression, not a {type(cost).__name__}")
    if not cost.is_scalar():
        raise InvalidProblem(f"{name} must be a scalar, and has shape {cost.shape}: use cp.sum")
    if not cost.is_convex():
        raise InvalidProblem(
            f"{name} is not convex by CVXPY's rules (DCP): its curvature is "
            f"{cost.curvature.lower()}"
        )
    return cost


def _as_list(constraints: Any) -> list[Any]:
    """A user may give no constraint, one, or any collection of them."""
    if constraints is None:
        return []
    if isinstance(constraints, cp.Constraint) or not isinstance(constraints, Iterable):
        return [constraints]
    return list(constraints)


def _require_convex(name: str, constraints: list[Any]) -> None:
    for i, constraint in enumerate(constraints):
        if not isinstance(constraint, cp.Constraint):
            raise InvalidProblem(
                f"{name}[{i}] must be a CVXPY constraint, such as model.v <= 10, "
                f"not a {type(constraint).__name__}"
            )
        if not constraint.is_dcp():
            raise InvalidProblem(
                f"{name}[{i}] is not convex by CVXPY's rules (DCP): it must have the form "
                "convex <= concave, or affine == affine"
            )
