"""YAPSS, told the order of the true phases. Their times are free.

A phase of full throttle, cruising or full braking has no control. In a singular phase, which is
"el" to stopline, the control is free within its limits. With `isobar`, that phase must also keep
∂(running cost)/∂v + μ = 0 for a free parameter μ. YAPSS's example of the Goddard rocket treats its
singular arc in the same way, on Lobatto points. Without that equation, Radau points did better.
"""

from itertools import pairwise
from math import ceil
from typing import Any

import numpy as np

from toolkits_study.standard_form import (
    COST_WEIGHT,
    MOST_ITERATIONS,
    Answer,
    Nodes,
    StandardForm,
    cut,
)

MOST_POINTS_IN_A_SEGMENT = 12
# A phase that the optimiser has shrunk below this duration is left out of the answer.
VANISHED = 1e-7


def solve(problem: StandardForm, points: int, order: list[str], isobar: bool = False) -> Answer:
    """Solve with this many points in each of the phases of `order`, which ends at rest."""
    import yapss.math

    fixed_control = {"alpha": problem.alpha, "vmax": 0.0, "beta": -problem.beta}

    def objective(arg: Any) -> None:
        arg.objective = sum(arg.phase[p].integral[0] for p in range(len(order)))

    def continuous(arg: Any) -> None:
        for p in arg.phase_list:
            phase = arg.phase[p]
            _, v = phase.state
            a = phase.control[0] if order[p] == "el" else fixed_control[order[p]]
            phase.dynamics[:] = (v, a)
            phase.integrand[:] = (problem.running_cost(phase.time, v, yapss.math),)
            if isobar and order[p] == "el":
                phase.path[:] = (problem.cost_slope(phase.time, v, yapss.math) + arg.parameter[0],)

    def discrete(arg: Any) -> None:
        links = []
        for before, after in pairwise(arg.phase[p] for p in range(len(order))):
            links.append(before.final_time - after.initial_time)
            links.extend(before.final_state - after.initial_state)
        arg.discrete = links

    ocp = yapss.Problem(
        name="red light in phases",
        nx=[2] * len(order),
        nu=[int(kind == "el") for kind in order],
        nq=[1] * len(order),
        nh=[int(isobar and kind == "el") for kind in order],
        nd=3 * (len(order) - 1),
        ns=int(isobar),
    )
    ocp.functions.objective = objective
    ocp.functions.continuous = continuous
    ocp.functions.discrete = discrete
    ocp.scale.objective = 1 / COST_WEIGHT
    set_bounds(ocp, problem, order)
    set_guess(ocp, problem, order)

    segments = ceil(points / MOST_POINTS_IN_A_SEGMENT)
    segment_points = points // segments
    ocp.spectral_method = "lgl" if isobar else "lgr"
    for mesh in ocp.mesh.phase:
        mesh.collocation_points = [segment_points] * segments
        mesh.fraction = [1 / segments] * segments
    ocp.ipopt_options.max_iter = MOST_ITERATIONS
    ocp.ipopt_options.print_level = 0
    solution = ocp.solve()

    # Lobatto points include the end of a segment. With Radau points, only a state has a node there.
    degree = segment_points - 1 if isobar else segment_points
    speed: list[Nodes] = []
    control: list[Nodes] = []
    starts = degree * np.arange(segments)
    for phase, kind in zip(solution.phase, order, strict=True):
        if phase.duration > VANISHED:
            a = phase.control[0] if kind == "el" else phase.dynamics[1]
            speed += cut(phase.time, phase.state[1], starts, degree + 1)
            control += cut(phase.time_c, a, starts, segment_points)
    edges = np.array([0, *(nodes.t[-1] for nodes in speed)])
    return Answer(edges, speed, control, converged=solution.nlp_info.ipopt_status in (0, 1))


def set_bounds(ocp: Any, problem: StandardForm, order: list[str]) -> None:
    """The start, the end, the links between phases, and the limits within each."""
    ocp.bounds.discrete.lower[:] = ocp.bounds.discrete.upper[:] = 0
    for p, kind in enumerate(order):
        bounds = ocp.bounds.phase[p]
        bounds.duration.lower = 0
        bounds.final_time.upper = problem.horizon
        if kind == "el":
            bounds.state.lower[1] = 0
            bounds.state.upper[1] = 1
            bounds.control.lower[:] = -problem.beta
            bounds.control.upper[:] = problem.alpha
            bounds.path.lower[:] = bounds.path.upper[:] = 0
        if kind == "vmax":
            bounds.initial_state.lower[1] = bounds.initial_state.upper[1] = 1
    first = ocp.bounds.phase[0]
    first.initial_time.lower = first.initial_time.upper = 0
    first.initial_state.lower[:] = first.initial_state.upper[:] = (0, problem.v0)
    last = ocp.bounds.phase[len(order) - 1]
    last.final_state.lower[1] = 0
    last.final_state.upper[:] = (problem.distance, 0)


def set_guess(ocp: Any, problem: StandardForm, order: list[str]) -> None:
    """The common guess, cut into phases of equal length."""
    steps = 4
    t = np.linspace(0, problem.earliest_rest, steps * len(order) + 1)
    x, v, a = problem.guess(t)
    for p, kind in enumerate(order):
        own = slice(steps * p, steps * (p + 1) + 1)
        ocp.guess.phase[p].time = t[own]
        ocp.guess.phase[p].state = [x[own], v[own]]
        if kind == "el":
            ocp.guess.phase[p].control = [a[own]]
