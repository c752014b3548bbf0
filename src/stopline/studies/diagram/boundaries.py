"""The boundaries of the paper's (v0, d) phase diagrams, and the patterns that they predict.

The formulas are those of Balázs, Crane and Tallis, except the one marked as not printed.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from stopline.exact.closed_forms import beta_velocity, critical_velocity
from stopline.laws import Exponential, Uniform
from stopline.problem import Problem
from stopline.studies.paper import Order, arc_distance, orders

# A point of a diagram is on a boundary if no more than rounding separates them.
ON_BOUNDARY = 1e-14


@dataclass(frozen=True)
class Boundary:
    """The curve d = distance(v0) over `speeds`, with the orders of phases that it separates.

    `nearer`, `on` and `further` are for 0 < v0 < v_max. No trajectory is legal if `nearer` is ().
    """

    name: str
    formula: str
    distance: Callable[[Any], Any]
    speeds: tuple[float, float]
    nearer: Order
    on: Order
    further: Order
    printed: bool = True


def boundaries(corner: Problem, furthest: float | None = None) -> tuple[Boundary, ...]:
    """The boundaries for this law and car, from near to far, or () if the paper has none.

    Its Uniform diagram needs β > α, and a q so long that the car stops at every distance up to
    `furthest`, which is by default the corner's. Such a plan is safe, as is any Exponential one.

    >>> corner = Problem(law=Uniform(80), distance=8000, v0=200, v_max=200, alpha=6, beta=20)
    >>> [round(boundary.distance(200)) for boundary in boundaries(corner)]
    [1000, 3333, 3333]
    """
    p = corner
    further = _beyond_the_stop(p, furthest or p.distance)
    if not further:
        return ()
    stop = Boundary(
        name="the car can just stop",
        formula="v0²/2β",
        distance=lambda v0: v0**2 / (2 * p.beta),
        speeds=(0, p.v_max),
        nearer=(),
        on=("beta",),
        further=(),
    )
    return (stop, *further)


def _beyond_the_stop(p: Problem, furthest: float) -> list[Boundary]:
    """The boundaries between legal plans, in whichever of the paper's four cases this is."""
    law = p.law
    if p.extensions:
        return []
    if isinstance(law, Exponential):
        if beta_velocity(p, law.rate) <= 0:
            return _gentle(p, law.rate)
        v_c = critical_velocity(p, law.rate)
        return _switching(p, law.rate, v_c) if v_c < p.v_max else _abrupt(p)
    always_stops = law.q > furthest / p.v_max + p.v_max / p.alpha
    if isinstance(law, Uniform) and p.beta > p.alpha and always_stops:
        return _uniform(p)
    return []


def _from_start(
    formula: str, distance: Callable[[Any], Any], speeds: tuple[float, float], descent: str
) -> Boundary:
    """The boundary on which the `descent` starts at once, with no braking or throttle before it."""
    nearer, on, further = orders(f"beta {descent}, {descent}, alpha {descent}")
    return Boundary("easing off from the start", formula, distance, speeds, nearer, on, further)


def _to_limit(p: Problem, formula: str, distance: Callable[[Any], Any], descent: str) -> Boundary:
    """The boundary on which full throttle just reaches v_max before the `descent`."""
    below, above = orders(f"alpha {descent}, alpha vmax {descent}")
    return Boundary("v_max is just reached", formula, distance, (0, p.v_max), below, below, above)


def _uniform(p: Problem) -> list[Boundary]:
    """A Uniform law: the car eases off at α, to rest."""
    top = p.v_max
    alpha = p.alpha
    missing = _from_start("v0²/2α", lambda v0: v0**2 / (2 * alpha), (0, top), "el")
    return [
        replace(missing, printed=False),
        _to_limit(p, "v_max²/α − v0²/2α", lambda v0: top**2 / alpha - v0**2 / (2 * alpha), "el"),
    ]


def _peak(p: Problem, peak: float, v0: Any) -> Any:
    """Distance at full throttle from v0 to a peak speed, and then at full braking."""
    return peak**2 * (1 / (2 * p.beta) + 1 / (2 * p.alpha)) - v0**2 / (2 * p.alpha)


def _switching(p: Problem, rate: float, v_c: float) -> list[Boundary]:
    """An Exponential law with 0 < v_c < v_max: the car eases off, and then brakes fully."""
    top = p.v_max
    braking = v_c**2 / (2 * p.beta)
    below, above = orders("alpha beta, alpha el beta")
    name = "v_c is just reached"
    formula = "v_c² (1/2β + 1/2α) − v0²/2α"
    return [
        Boundary(name, formula, lambda v0: _peak(p, v_c, v0), (0, v_c), below, below, above),
        _from_start(
            "(A/λ) ln((A − v_c)/(A − v0)) − (v0 − v_c)/λ + v_c²/2β",
            lambda v0: arc_distance(p, rate, v0, v_c) + braking,
            (v_c, top),
            "el beta",
        ),
        _to_limit(
            p,
            "(v_max² − v0²)/2α + (A/λ) ln((A − v_c)/(A − v_max)) − (v_max − v_c)/λ + v_c²/2β",
            lambda v0: (top**2 - v0**2) / (2 * p.alpha) + arc_distance(p, rate, top, v_c) + braking,
            "el beta",
        ),
    ]


def _abrupt(p: Problem) -> list[Boundary]:
    """An Exponential law with v_c ≥ v_max: the car never eases off."""
    return [_to_limit(p, "v_max² (1/2α + 1/2β) − v0²/2α", lambda v0: _peak(p, p.v_max, v0), "beta")]


def _gentle(p: Problem, rate: float) -> list[Boundary]:
    """An Exponential law with v_β ≤ 0: the car eases off all the way to rest."""
    top = p.v_max
    return [
        _from_start(
            "(A/λ) ln(A/(A − v0)) − v0/λ", lambda v0: arc_distance(p, rate, v0, 0), (0, top), "el"
        ),
        _to_limit(
            p,
            "(v_max² − v0²)/2α + (A/λ) ln(A/(A − v_max)) − v_max/λ",
            lambda v0: (top**2 - v0**2) / (2 * p.alpha) + arc_distance(p, rate, top, 0),
            "el",
        ),
    ]


def predict(curves: Sequence[Boundary], problem: Problem) -> Order:
    """The pattern that the boundaries give to a problem, or () if they say that none is legal.

    >>> from stopline.studies.paper import EXAMPLE
    >>> predict(boundaries(EXAMPLE), EXAMPLE)
    ('vmax', 'el', 'beta', 'stop')
    """
    order = _order_of_region(curves, problem)
    if problem.v0 == problem.v_max:
        order = tuple(kind for kind in order if kind != "alpha")
    return (*order, "stop") if order else ()


def _order_of_region(curves: Sequence[Boundary], problem: Problem) -> Order:
    """The order given by the first boundary, from near to far, that the problem is not beyond."""
    for curve in curves:
        slowest, fastest = curve.speeds
        if not slowest <= problem.v0 <= fastest:
            continue
        beyond = 1 - curve.distance(problem.v0) / problem.distance
        if beyond < -ON_BOUNDARY:
            return curve.nearer
        if beyond <= ON_BOUNDARY:
            return curve.on
    return curves[-1].further
