"""Switches that were found independently, by quadrature of ∫ P dt, and the curve's error there."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from _cases import ROAD_CAR
from stopline.exact import solve_exact
from stopline.inputs.scenario import build_problem
from stopline.problem import Problem
from stopline.studies.curve import switching_curve
from stopline.trajectory import last_switch

# The reference times are rounded to milliseconds.
TIME_ROUNDING = 5e-4


@dataclass(frozen=True)
class Reference:
    """The switch of the road car from v_max, under a SciPy `law`. `t` is None where any will do."""

    law: str
    distance: float
    t: float | None
    v: float


REFERENCES = (
    Reference("expon(scale=5)", 60, None, 7.284422),
    Reference("expon(scale=5)", 330, None, 7.284422),
    Reference("lomax(6, scale=15)", 60, 2.592, 13.197390),
    Reference("lomax(6, scale=15)", 200, 12.870, 9.724218),
    Reference("lomax(6, scale=15)", 330, 22.564, 6.040412),
    Reference("weibull_min(0.8, scale=3)", 60, 2.976, 11.758780),
    Reference("weibull_min(0.8, scale=3)", 200, 13.366, 7.947604),
)


def reference_error(reference: Reference) -> float:
    """How far the curve is from a reference speed, or infinity if the time is wrong.

    The reference has too few digits of its time, so the exact solver supplies the rest.
    """
    switch = last_switch(solve_exact(_problem(reference.law, reference.distance)).phases)
    if switch is None:
        return np.inf
    if reference.t is not None and abs(switch.start - reference.t) > TIME_ROUNDING:
        return np.inf
    return abs(float(_speed_on_curve(reference.law)(switch.start)) - reference.v)


def _problem(law: str, distance: float) -> Problem:
    return build_problem(ROAD_CAR | {"scipy": law, "v0": ROAD_CAR["v_max"], "distance": distance})


@cache
def _speed_on_curve(law: str) -> CubicSpline:
    """A spline through the default points of the curve, which is asked for from another start."""
    curve = switching_curve(_problem(law, 100.0))
    return CubicSpline(curve.t, curve.v)
