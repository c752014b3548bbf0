"""The QP as CVXPY gets it in a default solve. It can be checked against the paper line by line.

The paper minimises its reduced action Ŝ = ∫ f v² + 2 (α F + B − v_max f) v dt over the speed v(t).
With the speed deficit u = v_max − v and μ = α + B, half of Ŝ is ∫ f u² / 2 + α S u + μ v dt, plus a
constant. The term μ v is the price on distance. Here the distance is a constraint instead:

    minimise    ∫ f u² / 2 + α S u dt
    subject to  v(0) = v0,    0 ≤ v ≤ v_max,    −β ≤ v′ ≤ α,    ∫ v dt ≤ d,

where f is the density of the time of green, and S = 1 − F the chance that it is still red. On a
grid with cells of width h, the integrals are sums with the trapezoid weights w.

Each coefficient below is named after the term that it stands for. `cvxpy_scaling.py` computes
them, in units that suit a solver. "1. Transcribe" in docs/method.md has the derivation.
"""

import cvxpy as cp

from stopline.discrete.backends.cvxpy_scaling import Coefficients


def model(c: Coefficients, u: cp.Variable) -> tuple[cp.Minimize, dict[str, cp.Constraint]]:
    """The objective and the constraints, for the deficits `u` at the nodes after the first."""
    speed_step = c.difference @ u + c.step_from_v0  # v[i + 1] − v[i]

    action = (c.w_f / 2) @ cp.square(u) + c.w_alpha_s @ u

    constraints = {
        "acceleration": speed_step <= c.alpha_h,
        "braking": speed_step >= -c.beta_h,
        "stop line": c.w @ u >= c.overrun_at_v_max,  # Σ w v ≤ d
        "speed limit": u >= 0,
        "no reversing": u <= c.v_max,
    }
    return cp.Minimize(action), constraints
