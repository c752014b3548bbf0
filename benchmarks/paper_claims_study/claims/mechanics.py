"""The tank of water: pressure, forces, and the shape of the Euler–Lagrange curves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.integrate import simpson

from paper_claims_study import paper
from paper_claims_study.claims.base import (
    SAME_DERIVED,
    SAME_SPEED,
    Claim,
    el_slopes,
    optimum,
    times_in,
)
from paper_claims_study.claims.orders import tanh_problem
from stopline.laws import Law, Uniform, from_formula
from stopline.quantities.checks import Array
from stopline.solution import Solution
from stopline.solving import solve
from stopline.studies.paper import EXAMPLE, RATE


def claims() -> Iterator[Claim]:
    """The claims on pressure, and on the slope and the shifts of the curves."""
    half_normal, uniform = from_formula("exp(-t**2/800)"), Uniform(80)
    laws = (EXAMPLE.law, uniform, half_normal, from_formula("(1+t/20)**-4"))
    problems = [*(replace(EXAMPLE, law=law) for law in laws), tanh_problem()]
    solutions = [optimum(problem) for problem in problems]
    yield _isobars(solutions)
    yield _forces(solutions)
    yield _walls(optimum(replace(EXAMPLE, v0=150)))
    slopes = el_slopes(solutions[1])[2]
    yield Claim(
        "Uniform: EL curves have slope −α",
        f"The QP's slope along its arc, with α = {EXAMPLE.alpha:g}",
        f"from {slopes.min():.6f} to {slopes.max():.6f}",
        np.allclose(slopes, -EXAMPLE.alpha, rtol=SAME_DERIVED),
    )
    yield _slope_formula(solutions[0])
    yield from _shifts(uniform, half_normal)


def _pressure(solution: Solution, t: Array) -> Array:
    return paper.pressure(solution.problem, solution.B, t, solution.velocity(t))


def _isobars(solutions: list[Solution]) -> Claim:
    arcs = [(s, t) for s in solutions for t in times_in(s, "el")]
    misses = [_pressure(s, t) / (s.problem.law.density(t) * s.problem.v_max) for s, t in arcs]
    worst = np.abs(misses).max()
    return Claim(
        "The pressure is constant along EL arcs, and zero for the right B",
        f"The paper's P_B on {len(arcs)} arcs of the QP under {len(solutions)} laws, "
        "with B from the dual",
        f"|P| ≤ {worst:.1e} f v_max",
        worst <= SAME_SPEED,
    )


def _forces(solutions: list[Solution]) -> Claim:
    shares = []
    for solution in solutions:
        # Braking from the start is held by v0, so it is not free.
        for phase in (phase for phase in solution.phases[1:] if phase.kind == "beta"):
            t = np.linspace(phase.start, phase.end, 1001)
            pressure = _pressure(solution, t)
            shares.append(abs(simpson(pressure, x=t)) / simpson(np.abs(pressure), x=t))
    worst = max(shares, default=np.nan)
    return Claim(
        "A free β segment feels no net force",
        f"Integrate P_B along the {len(shares)} such segments of the same solutions",
        f"|∫P| ≤ {worst:.1e} ∫|P|",
        worst <= SAME_DERIVED,
    )


def _walls(solution: Solution) -> Claim:
    times = [times_in(solution, kind)[0] for kind in ("alpha", "vmax")]
    forces = np.array([simpson(_pressure(solution, t), x=t) for t in times])
    return Claim(
        "The pressure integrals along the α and v_max walls are positive",
        "Integrate P_B along both, for the paper's example with v0 = 150",
        f"{forces[0]:.2f} and {forces[1]:.2f}",
        forces.min() > 0,
        "they are negative, with the sign that P_B is given" if forces.max() < 0 else None,
    )


def _slope_formula(solution: Solution) -> Claim:
    p, (t, _, slopes) = solution.problem, el_slopes(solution)
    f, F = p.law.density(t), 1 - p.law.survival(t)
    printed, mended = (
        np.abs(paper.el_slope(p.alpha, solution.B, f, -RATE * f, term) / slopes - 1).max()
        for term in (F, p.alpha * F)
    )
    return Claim(
        "An EL curve has the slope f′ (B + F)/f² − α",
        "Against the QP's slope along its arc, in the paper's example",
        f"relative error {printed:.1f}; with αF for F it is {mended:.1e}",
        printed <= SAME_DERIVED,
        "read B + αF" if mended <= SAME_DERIVED else None,
    )


def _shift_spread(law: Law) -> float:
    """How much the delay between the arcs for two distances varies with speed, relatively."""
    speeds, times = np.linspace(130, 190, 13), []
    for distance in (3500, 4200):
        solution = optimum(replace(EXAMPLE, law=law, distance=distance))
        t = times_in(solution, "el", 2001)[0][::-1]
        times.append(np.interp(speeds, solution.velocity(t), t, left=np.nan, right=np.nan))
    shifts = times[1] - times[0]
    return float(np.ptp(shifts) / shifts.mean())


def _shifts(uniform: Law, half_normal: Law) -> Iterator[Claim]:
    laws = (uniform, EXAMPLE.law, from_formula("exp(-t/10)", q=30), half_normal)
    flat, exponential, truncated, control = map(_shift_spread, laws)
    test = "The time between the QP's arcs for two distances, at 13 speeds: range over mean"
    yield Claim(
        "For Uniform and Exponential laws, varying B shifts the EL curves in time",
        test,
        f"{flat:.1e} and {exponential:.1e}",
        np.maximum(flat, exponential) <= SAME_DERIVED,
    )
    yield Claim(
        "Varying B shifts the EL curves in time for no law but Uniform and Exponential",
        f"{test}, for Exponential(0.1) cut off at q = 30 and for a half-normal law",
        f"{truncated:.1e} and {control:.1e}",
        np.minimum(truncated, control) > SAME_DERIVED,
        "truncated Exponentials shift too" if truncated <= SAME_DERIVED < control else None,
    )


def monotony() -> Claim:
    """The remark that an Euler–Lagrange curve does not rise "since f is non-decreasing"."""
    car = replace(EXAMPLE, v0=50, distance=1500)
    rising, falling = (
        el_slopes(solve(replace(car, law=from_formula(density, q=30))))[2].max()
        for density in ("exp(t/20)", "exp(-t/20)")
    )
    return Claim(
        "The EL curve from v0 does not rise, since f is non-decreasing",
        "The greatest slope on the QP's arc for f ∝ exp(t/20) and for exp(−t/20), with q = 30",
        f"{rising:.2f} and {falling:.2f}",
        rising <= 0,
        "read non-increasing, as elsewhere in the paper" if falling <= 0 else None,
    )
