"""Classical controllers, each tuned for every case on that case's exact expected delay."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.optimize import differential_evolution

import stopline as sl
from stopline.feedback import rollout
from stopline.feedback.held_car import HeldCar
from stopline.feedback.policies import Policy
from stopline.quantities.checks import Array
from stopline.trajectory import Trajectory, expected_delay

# Every rival decides this often, in seconds, and drives behind the shield.
DT = 0.5
# The IDM's search: log2 of its acceleration over α, of its braking over β and of its exponent; its
# time gap in seconds; and its standing gap, as a share of the run-up.
IDM_RANGES = [(-2, 3), (-5, 3), (0, 6), (0, 4), (0, 1)]
IDM_POPULATION = 20
CONSTANTS, MPC_CELLS = 121, 60
# The multiples of the mean wait that the MPC may plan for.
MPC_SHARES = (1.0, 0.75, 0.5, 0.25, 0.1)


def best(p: sl.Problem, policies: Iterable[Policy]) -> Trajectory:
    """The path with the least delay."""
    paths = (rollout(p, policy, DT, shield=True) for policy in policies)
    return min(paths, key=lambda path: expected_delay(p, path))


def tuned_constant(p: sl.Problem) -> Trajectory:
    """The best acceleration to hold until the shield takes over."""

    def holding(a: float) -> Policy:
        return lambda t, distance, v: a

    return best(p, map(holding, np.linspace(-p.beta, p.alpha, CONSTANTS).tolist()))


def idm(p: sl.Problem, settings: Array) -> Policy:
    """The Intelligent Driver Model, with the line as a standing car. It ignores the law.

    The model is described at https://traffic-simulation.de/info/info_IDM.html.
    """
    pull, brake, exponent = (2.0 ** settings[:3] * [p.alpha, p.beta, 1]).tolist()
    time_gap, standing_gap = float(settings[3]), float(settings[4]) * min(p.run_up, p.distance)

    def policy(t: float, distance: float, v: float) -> float:
        wanted = standing_gap + v * time_gap + v * v / (2 * math.sqrt(pull * brake))
        return pull * (1 - (v / p.v_max) ** exponent - (wanted / max(distance, 1e-9)) ** 2)

    return policy


def tuned_idm(p: sl.Problem, rollouts: int) -> Trajectory:
    """The best that differential evolution finds in this many rollouts."""

    def path(settings: Array) -> Trajectory:
        return rollout(p, idm(p, settings), DT, shield=True)

    found = differential_evolution(
        lambda settings: expected_delay(p, path(settings)),
        IDM_RANGES,
        popsize=IDM_POPULATION // len(IDM_RANGES),
        maxiter=rollouts // IDM_POPULATION - 1,
        tol=0,
        polish=False,
        rng=0,
    )
    return path(found.x)


def mpc(p: sl.Problem, share: float, safe: bool) -> Policy:
    """Model-predictive control that takes `share` of the mean remaining wait as certain.

    At each step it plans for a green at that time, and takes the first step of the gentlest of the
    best plans. With `safe`, each plan must also be able to stop, should the green not come.
    """
    car = HeldCar(p, DT)

    def policy(t: float, distance: float, v: float) -> float:
        mean = float(p.law.excess(t) / p.law.survival(t))
        wait = max(min(share * mean, p.law.q - t), car.length(t))
        if v == 0 and distance <= p.run_up and wait > math.sqrt(2 * distance / p.alpha) + DT:
            return 0.0  # the plan is to stand until its run-up, so there is no need to solve
        careful = p.safe or (safe and distance >= v * v / (2 * p.beta))
        if car.shield(t, distance, v, car.length(t)) <= -p.beta:
            return -p.beta
        certain = replace(p, law=sl.Countdown(wait), distance=distance, v0=v, safe=careful)
        plan = sl.solve(certain, solver="chain", cells=MPC_CELLS)
        w = float(plan.velocity(car.length(t)))
        return -p.beta if w == 0 else (w - v) / car.length(t)

    return policy


def tuned_mpc(p: sl.Problem, shares: tuple[float, ...]) -> Trajectory:
    """The best path of the MPC over these shares of the mean wait, with and without `safe`."""
    return best(p, (mpc(p, *way) for way in product(shares, (False, True))))
