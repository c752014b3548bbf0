"""The Exponential law's switch from an Euler–Lagrange curve to full braking, at v_c."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from paper_claims_study import paper
from paper_claims_study.claims.base import (
    SAME_DERIVED,
    SAME_SPEED,
    Claim,
    el_slopes,
    optimum,
    steepest_speed,
    switch_velocity,
    with_rate,
)
from stopline.exact.closed_forms import beta_velocity
from stopline.studies.paper import EXAMPLE, RATE, asymptote

# The paper prints v_c to two decimals.
PRINTED_ROUNDING = 0.005


def value(solvers: tuple[str, ...] = ("auto", "pava")) -> Claim:
    """The switch velocity of the paper's example."""
    found = {optimum(EXAMPLE, s).solver: switch_velocity(EXAMPLE, s) for s in solvers}
    return Claim(
        f"v_c ≈ {paper.SWITCH_VELOCITY}",
        "Read off the QP for the paper's example",
        ", ".join(f"{v_c:.4f} with {solver}" for solver, v_c in found.items()),
        all(abs(v_c - paper.SWITCH_VELOCITY) <= PRINTED_ROUNDING for v_c in found.values()),
    )


def claims() -> Iterator[Claim]:
    """What v_c depends on, where it lies, and what happens there."""
    example = EXAMPLE
    starts = [(v0, d) for v0 in (0, 60, 130, 200) for d in (1100, 2500, 4000, 20_000)]
    found = np.array([switch_velocity(replace(example, v0=v0, distance=d)) for v0, d in starts])
    yield Claim(
        "v_c depends on neither d nor v0",
        f"The QP at {len(starts)} starts, with v0 from 0 to 200 and d from 1,100 to 20,000",
        f"v_c from {found.min():.4f} to {found.max():.4f}",
        np.ptp(found) <= SAME_SPEED * example.v_max,
    )
    yield from _across_rates()
    v_beta, expected = steepest_speed(example), beta_velocity(example, RATE)
    yield Claim(
        "An EL curve falls at β at the speed v_β = v_max + (α − β)/λ",
        "Extend the QP's slope, as a line in its speed, to −β in the paper's example",
        f"{v_beta:.2f}, against {expected:g}",
        abs(v_beta - expected) <= SAME_DERIVED * example.v_max,
    )
    yield _jump()


def _across_rates() -> Iterator[Claim]:
    rates = np.geomspace(0.072, 0.35, 12).tolist()
    cars = [(rate, with_rate(rate)) for rate in rates]
    v_c = np.array([switch_velocity(car) for _, car in cars])
    margin = SAME_SPEED * EXAMPLE.v_max
    crossings = 0
    for (rate, car), v in zip(cars, v_c, strict=True):
        below, above = paper.switch_function(car, rate, [v - margin, v + margin])
        crossings += bool(below > 0 > above)
    test = f"The QP for {len(rates)} values of λ from {rates[0]:g} to {rates[-1]:g}"
    yield Claim(
        "v_c is the root of 𝓕",
        f"{test}: does 𝓕 change sign within {margin:g} of its v_c?",
        f"it does for {crossings}, with v_c from {v_c.min():.1f} to {v_c.max():.1f}",
        crossings == len(rates),
    )
    lead = v_c - [beta_velocity(car, rate) for rate, car in cars]
    yield Claim(
        "v_c ≥ v_β", test, f"v_c − v_β from {lead.min():.2f} to {lead.max():.2f}", lead.min() >= 0
    )


def _jump() -> Claim:
    p, solution = EXAMPLE, optimum(EXAMPLE)
    v_c = switch_velocity(p)
    _, v, slope = el_slopes(solution)
    before = -float(np.polyval(np.polyfit(v, slope, 1), v_c))
    braking = solution.phases[-2]
    after = (braking.v_start - braking.v_end) / braking.duration
    expected = RATE * (asymptote(p, RATE) - v_c)
    close = np.allclose([before, after], [expected, p.beta], rtol=SAME_DERIVED)
    return Claim(
        "The deceleration jumps at v_c, from λ (A − v_c) to β",
        "The QP's slope on each side of the switch, in the paper's example",
        f"from {before:.3f} to {after:.3f}, against {expected:.3f} and {p.beta:g}",
        close and after - before > 2 * SAME_DERIVED * p.beta,
    )
