"""A Monte Carlo that drives each car through the green, in small steps. It has no formula for D."""

import math
from typing import Any

import numpy as np

from stopline.laws.probing import time_of_survival
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.solution import Solution

STEP = 0.005
# The bars: seconds of delay, and a share of the braking loss.
DELAY_BAR, LOSS_BAR = 5e-3, 2e-3


def simulate(name: str, plan: Solution, draws: int, rng: np.random.Generator) -> dict[str, Any]:
    """The plan's claims beside the simulation's means. One green is drawn from each quantile."""
    p = plan.problem
    green = time_of_survival(p.law, (np.arange(draws) + 1 - rng.random(draws)) / draws)
    x, v, a = plan.position(green), plan.velocity(green), plan.acceleration(green)
    # The last car has a green from the start.
    onward = time_to_destination(p, np.append(x, 0.0), np.append(v, p.v0), np.append(a, p.a0))
    t = np.arange(0.0, min(plan.end_time, p.law.q) + STEP, STEP).clip(max=p.law.q)
    braked = np.append(0.0, np.cumsum(np.maximum(-np.diff(plan.velocity(t) ** 2) / 2, 0.0)))
    return {
        "car": name,
        "delay": plan.expected_delay,
        # The wait itself is the same for every plan, so its known mean replaces its draws.
        "driven delay": p.law.mean + float(onward[:-1].mean() - onward[-1]),
        "loss": plan.braking_loss,
        "driven loss": float(np.interp(green, t, braked).mean()),
    }


def time_to_destination(p: Problem, x: Array, v: Array, a: Array) -> Array:
    """Seconds to the stop line's place, at v_max from where each car first reaches it."""
    fade, seconds = (p.alpha - (p.alpha_at_v_max or p.alpha)) / p.v_max, 0.0
    while v.min() < p.v_max * (1 - 1e-9):
        if p.jerk is None:
            a = after = (p.alpha - fade * v) / (1 + fade * STEP / 2)
        else:
            # The most that leaves the car able to level off at v_max, after this step.
            gap, half = p.v_max - v - a * STEP / 2, p.jerk * STEP / 2
            level = np.sqrt(np.maximum(half**2 + 2 * p.jerk * gap, half**2)) - half
            after = np.minimum(
                np.minimum(a + p.jerk * STEP, level), p.alpha - fade * (v + a * STEP)
            )
        faster = np.minimum(v + (a + after) * STEP / 2, p.v_max)
        x, v, a, seconds = x + (v + faster) * STEP / 2, faster, after, seconds + STEP
    return seconds + (p.distance - x) / p.v_max


def failures(rows: list[dict[str, Any]]) -> list[str]:
    """The cars whose claims the simulation does not confirm."""
    return [
        f"{row['car']}: driving through the green does not confirm the delay and the loss"
        for row in rows
        if not abs(row["delay"] - row["driven delay"]) <= DELAY_BAR
        or not math.isclose(row["loss"], row["driven loss"], rel_tol=LOSS_BAR)
    ]
