"""The usual controllers, for a user's own to be set beside.

Each function takes a problem and a step `dt`, and returns a policy for driving behind the shield.
It tunes that policy there and then, on the exact expected cost of that very problem. So each is
at its best, and no setting or result is stored.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import differential_evolution

from stopline.errors import InvalidProblem
from stopline.feedback.closed_loop import rollout
from stopline.feedback.held_car import HeldCar
from stopline.feedback.policies import Policy
from stopline.laws import Countdown
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.solving import solve
from stopline.trajectory import braking_loss, expected_delay

# The accelerations that `constant` tries, from −β to α. For α = 2 and β = 4 they are 0.05 apart.
CONSTANTS = 121
# Where the settings of the Intelligent Driver Model are searched for.
IDM_RANGES = [
    (-2, 3),  # log2 of its acceleration over α
    (-5, 3),  # log2 of its comfortable braking over β
    (0, 6),  # log2 of its exponent
    (0, 4),  # its time headway, in seconds
    (0, 1),  # how far before the line it stands, as a share of the run-up
]
# The budget of that search, and the candidates in each of its generations.
IDM_ROLLOUTS = 600
IDM_POPULATION = 20
# The model divides by the distance, so a car at the line counts as this far from it.
IDM_LEAST_DISTANCE = 1e-9
# The shares of the mean remaining wait that `mpc` tries to plan for, and the cells of each plan.
MPC_SHARES = (1.0, 0.75, 0.5, 0.25, 0.1)
MPC_CELLS = 60


def constant(problem: Problem, dt: float) -> Policy:
    """The best acceleration to hold until the shield takes over."""
    accelerations = np.linspace(-problem.beta, problem.alpha, CONSTANTS).tolist()
    return _best(problem, dt, map(_holding, accelerations))


def idm(problem: Problem, dt: float) -> Policy:
    """The best Intelligent Driver Model that differential evolution finds in `IDM_ROLLOUTS`."""
    HeldCar(problem, dt)  # refuses a car now, since SciPy would hide the cause behind its own error
    found = differential_evolution(
        lambda settings: _cost(problem, dt, idm_policy(problem, settings)),
        IDM_RANGES,
        popsize=IDM_POPULATION // len(IDM_RANGES),
        maxiter=IDM_ROLLOUTS // IDM_POPULATION - 1,
        tol=0,
        polish=False,
        rng=0,
    )
    return idm_policy(problem, found.x)


def mpc(problem: Problem, dt: float, shares: Sequence[float] = MPC_SHARES) -> Policy:
    """The best `mpc_policy` over these shares of the mean wait, with and without `safe`."""
    if problem.extensions:
        fields = " or ".join(problem.extensions)
        raise InvalidProblem(
            f"the baseline mpc plans for the paper's car, and cannot take {fields}"
        )
    forms = (mpc_policy(problem, dt, share, safe) for share in shares for safe in (False, True))
    return _best(problem, dt, forms)


def idm_policy(p: Problem, settings: Array) -> Policy:
    """The Intelligent Driver Model, with the line as a standing car. It ignores the law.

    `settings` are as in `IDM_RANGES`. The model is described at
    https://traffic-simulation.de/info/info_IDM.html.
    """
    acceleration, braking, exponent = (2.0 ** settings[:3] * [p.alpha, p.beta, 1]).tolist()
    headway = float(settings[3])
    standing_distance = float(settings[4]) * min(p.run_up, p.distance)

    def policy(t: float, distance: float, v: float) -> float:
        wanted = standing_distance + v * headway + v * v / (2 * math.sqrt(acceleration * braking))
        too_near = wanted / max(distance, IDM_LEAST_DISTANCE)
        return acceleration * (1 - (v / p.v_max) ** exponent - too_near**2)

    return policy


def mpc_policy(p: Problem, dt: float, share: float, safe: bool) -> Policy:
    """Model-predictive control that takes `share` of the mean remaining wait as certain.

    At each step it plans for a green at that time, and takes the first step of the gentlest of the
    best plans. With `safe`, each plan must also be able to stop, should the green not come.
    """
    car = HeldCar(p, dt)

    def policy(t: float, distance: float, v: float) -> float:
        h = car.length(t)
        if car.shield(t, distance, v, h) <= -p.beta:
            return -p.beta
        mean_wait = float(p.law.excess(t) / p.law.survival(t))
        wait = max(min(share * mean_wait, p.law.q - t), h)
        if v == 0 and distance <= p.run_up and wait > math.sqrt(2 * distance / p.alpha) + dt:
            return 0.0  # the plan is to stand until its run-up, so there is no need to solve

        must_stop = p.safe or (safe and distance >= v * v / (2 * p.beta))
        certain = replace(p, law=Countdown(wait), distance=distance, v0=v, safe=must_stop)
        w = float(solve(certain, solver="chain", cells=MPC_CELLS).velocity(h))
        return -p.beta if w == 0 else (w - v) / h

    return policy


def _holding(a: float) -> Policy:
    return lambda t, distance, v: a


def _best(problem: Problem, dt: float, policies: Iterable[Policy]) -> Policy:
    return min(policies, key=lambda policy: _cost(problem, dt, policy))


def _cost(problem: Problem, dt: float, policy: Policy) -> float:
    """The expected delay behind the shield, and the price of the braking if it has one."""
    path = rollout(problem, policy, dt, shield=True)
    cost = expected_delay(problem, path)
    if problem.energy_price:
        cost += problem.energy_price * braking_loss(problem.law, path)
    return cost
