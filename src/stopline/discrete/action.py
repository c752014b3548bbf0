"""The action, its gradient P and the isobar. "The problem" in docs/method.md derives them.

With a price μ on distance, the optimal speed v(t) minimises the action

    ∫ f (v_max − v)² − 2α S v + 2μ v dt.

Here f is the density of the time of green, and S the chance that the light is still red. The
formulas hold for numbers and for arrays alike. If μ, S and f are divided by one number, so is P,
and the isobar stays where it is. So those three may be given in any common unit.

Whatever in `discrete/` starts from the law takes these formulas from here. The back ends start from
the QP's coefficients, in which `QP.gradient` gives w P.
"""

from typing import Any, Protocol, TypeAlias

from stopline.problem import Problem
from stopline.quantities.checks import Array

# A number, or an array with one for each time.
Values: TypeAlias = Any


class Car(Protocol):
    """What the action needs of a `Problem`."""

    @property
    def alpha(self) -> float: ...

    @property
    def v_max(self) -> float: ...


def gradient(car: Car, mu: Values, survival: Values, density: Values, v: Values) -> Values:
    """P = μ − αS − f (v_max − v), which is half the derivative of the action's integrand in v.

    Where P < 0 it pays to go faster, and where P > 0 slower.
    """
    return mu - car.alpha * survival - density * (car.v_max - v)


def gradient_at(problem: Problem, mu: float, t: Array, v: Array) -> Array:
    """P at the times t and the speeds v, under the problem's law. Atoms are left out."""
    return gradient(problem, mu, problem.law.survival(t), problem.law.density(t), v)


def break_even(car: Car, survival: Values, density: Values, v: Values) -> Values:
    """The price μ at which P = 0 for the speed v. At any lower price it pays to go faster."""
    return 0.0 - gradient(car, 0.0, survival, density, v)  # a bare minus would give −0.0


def isobar(car: Car, mu: float, survival: Values, density: Values) -> Values:
    """The speed at which P = 0, which is the Euler–Lagrange curve."""
    return car.v_max + (car.alpha * survival - mu) / density


def atom_gradient(car: Car, mass: Values, v: Values) -> Values:
    """What an atom of the law adds to ∫ P dt. It is never positive."""
    return -mass * (car.v_max - v)


def action_change(gradient: Values, density: Values, move: Values) -> Values:
    """How much half the action's integrand grows if the speed changes by `move`: P δ + f δ²/2.

    This is exact, since the integrand is quadratic in v. At an atom, its mass stands for f.
    """
    return move * (gradient + density * move / 2)
