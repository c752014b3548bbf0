"""The curves of the paper's two figures on the switch: the expected cost, and 𝓕."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.integrate import cumulative_simpson, simpson
from scipy.optimize import minimize_scalar

from paper_claims_study import paper
from paper_claims_study.claims.base import SAME_DERIVED, Claim, optimum, switch_velocity
from stopline.exact.closed_forms import beta_velocity
from stopline.quantities.checks import Array
from stopline.studies.paper import EXAMPLE, RATE, asymptote

# Simpson's rule on this many times a phase is good to about 1e-11 s.
TIMES = 1001
# The cost is so flat that this rounding hides its extremes within a few thousandths in speed.
SAME_EXTREME = 0.01
# The QP's delay bounds are closer than this many seconds.
SAME_TIME = 1e-6


@dataclass(frozen=True, eq=False)
class CostCurve:
    """The cost at each switch velocity, its turning points, and the QP's own v_c."""

    speeds: Array
    costs: Array
    maximum: float
    minimum: float
    v_beta: float
    v_c: float


@dataclass(frozen=True, eq=False)
class SwitchCurve:
    """𝓕 for one value of v_β, with the QP's v_c (NaN if it has no switch)."""

    v_beta: float
    speeds: Array
    values: Array
    v_c: float


def _switch_times(v_c: float) -> tuple[float, float]:
    """t0 and t_c of the trajectory vmax, el, beta that switches at `v_c` and has the volume d."""
    p, rate = EXAMPLE, RATE
    A = asymptote(p, rate)
    on_arc = np.log((A - v_c) / (A - p.v_max)) / rate
    t0 = (p.distance - A * on_arc + (p.v_max - v_c) / rate - v_c**2 / (2 * p.beta)) / p.v_max
    return t0, t0 + on_arc


def cost(v_c: float, L: float = paper.DESTINATION) -> float:
    """The paper's S = E[T + k(x(T), v(T))] for its example, if the car switches at `v_c`."""
    p, rate = EXAMPLE, RATE
    A, (t0, t_c) = asymptote(p, rate), _switch_times(v_c)
    total, x, end = 0.0, np.zeros(1), t_c + v_c / p.beta
    for start, until in ((0.0, t0), (t0, t_c), (t_c, end)):
        if until > start:
            t = np.linspace(start, until, TIMES)
            on_arc = np.minimum(A - (A - v_c) * np.exp(rate * (t - t_c)), p.v_max)
            v = np.where(t <= t_c, on_arc, v_c - p.beta * (t - t_c))
            x = cumulative_simpson(v, x=t, initial=0) + x[-1]
            total += simpson(paper.time_to_go(p, L, x, v) * p.law.density(t), x=t)
    waiting = p.law.survival(end) * paper.time_to_go(p, L, x[-1], np.zeros(()))
    return float(p.law.mean + total + waiting)


def cost_curve() -> CostCurve:
    """The expected cost against the switch velocity. The turning points come from it alone."""
    p = EXAMPLE
    speeds = np.linspace(0, p.v_max, 201)
    costs = np.array([cost(v) for v in speeds])

    def lowest(sign: int) -> float:
        turns = np.flatnonzero(np.diff(np.sign(np.diff(sign * costs))) > 0)
        if len(turns) != 1:
            return np.nan
        around = speeds[turns[0]], speeds[turns[0] + 2]
        return minimize_scalar(lambda v: sign * cost(v), bounds=around).x

    v_beta = beta_velocity(p, RATE)
    return CostCurve(speeds, costs, lowest(-1), lowest(1), v_beta, switch_velocity(p))


def switch_curves() -> list[SwitchCurve]:
    """𝓕 for the paper's example with several β, which put v_β on both sides of zero."""
    cars = [replace(EXAMPLE, beta=beta) for beta in (29, 26, 22, 20, 18)]
    speeds, rate = np.linspace(0, EXAMPLE.v_max, 401), RATE
    return [
        SwitchCurve(
            beta_velocity(car, rate),
            speeds,
            paper.switch_function(car, rate, speeds),
            switch_velocity(car),
        )
        for car in cars
    ]


def claims(curve: CostCurve, family: Sequence[SwitchCurve]) -> Iterator[Claim]:
    """What the paper says about its two figures, and about the cost that the first one shows."""
    misses = np.abs([curve.minimum - curve.v_c, curve.maximum - curve.v_beta])
    yield Claim(
        "The cost S(v_c) has a local minimum at the optimal v_c, and a local maximum at v_β",
        "Integrate the paper's action along vmax, el, beta for each switch velocity",
        f"minimum at {curve.minimum:.3f} (the QP switches at {curve.v_c:.3f}), "
        f"maximum at {curve.maximum:.3f}",
        misses.max() <= SAME_EXTREME,
    )
    lowest = curve.speeds[curve.costs.argmin()]
    yield Claim(
        "The global minimum of S(v_c) is on the left, out of reach below v_β",
        "The same curve",
        f"lowest at {lowest:g}, {cost(curve.v_c) - curve.costs.min():.1e} s below the optimum",
        lowest < curve.v_beta,
    )
    right = sum(map(_has_signs, family))
    yield Claim(
        "𝓕 is positive below v_c and negative above; if v_β ≤ 0 it is negative, with no switch",
        "The sign of 𝓕 against the QP's switch, for v_β = "
        + ", ".join(f"{member.v_beta:g}" for member in family),
        f"{right} of {len(family)} curves agree",
        right == len(family),
    )
    yield _derivative()
    yield _destination(curve.v_c)


def _has_signs(curve: SwitchCurve) -> bool:
    speeds, values = curve.speeds[1:], curve.values[1:]
    switches = not np.isnan(curve.v_c)
    return switches == (curve.v_beta > 0) and np.array_equal(values > 0, speeds < curve.v_c)


def _derivative(step: float = 0.01) -> Claim:
    speeds = np.linspace(10, 190, 10).tolist()
    found = [2 * step / (_switch_times(v + step)[1] - _switch_times(v - step)[1]) for v in speeds]
    printed = [paper.switch_derivative(EXAMPLE, RATE, v) for v in speeds]
    error = np.abs(np.divide(found, printed) - 1).max()
    return Claim(
        "The lemma's formula for dv_c/dt_c at constant volume",
        f"Central differences at {len(speeds)} switch velocities",
        f"relative error {error:.1e}",
        error <= SAME_DERIVED,
    )


def _destination(v_c: float) -> Claim:
    p, L = EXAMPLE, paper.DESTINATION
    arrival, printed, mended = optimum(p).arrival_time(L), cost(v_c), cost(v_c, p.distance + L)
    return Claim(
        "S is the expected time to a destination L beyond the light",
        f"The paper's action at v_c against the QP's arrival time, with L = {L:g}",
        f"{printed:.6f} s against {arrival:.6f} s; with d + L for L it is {mended:.6f} s",
        abs(printed - arrival) <= SAME_TIME,
        "k(x, v) measures L from the car; the optimum is the same"
        if abs(mended - arrival) <= SAME_TIME
        else None,
    )
