"""YAPSS, as one phase: Radau collocation on equal segments, solved by IPOPT.

YAPSS has no mesh refinement. In trials on this problem, four Radau points to a segment were
usually more accurate for their time than its Lobatto or Gauss points.
"""

from typing import Any

import numpy as np

from toolkits_study.standard_form import COST_WEIGHT, MOST_ITERATIONS, Answer, StandardForm, cut

POINTS = 4


def solve(problem: StandardForm, segments: int, tight: bool = False) -> Answer:
    """Solve on this many segments.

    A node's share of the cost falls as the mesh grows, so on a fine mesh IPOPT stops while the
    control on the singular arc is still noisy. `tight` weights the cost up to match, and is slower.
    """
    import yapss.math

    def objective(arg: Any) -> None:
        arg.objective = arg.phase[0].integral[0]

    def continuous(arg: Any) -> None:
        phase = arg.phase[0]
        _, v = phase.state
        (a,) = phase.control
        phase.dynamics[:] = (v, a)
        phase.integrand[:] = (problem.running_cost(phase.time, v, yapss.math),)

    ocp = yapss.Problem(name="red light", nx=[2], nu=[1], nq=[1])
    ocp.functions.objective = objective
    ocp.functions.continuous = continuous
    ocp.scale.objective = 1 / COST_WEIGHT
    if tight:
        ocp.scale.objective /= POINTS * segments

    bounds = ocp.bounds.phase[0]
    bounds.initial_time.lower = bounds.initial_time.upper = 0
    bounds.final_time.lower = problem.earliest_rest
    bounds.final_time.upper = problem.horizon
    bounds.initial_state.lower[:] = bounds.initial_state.upper[:] = (0, problem.v0)
    bounds.final_state.upper[:] = (problem.distance, 0)
    bounds.state.lower[1] = 0
    bounds.state.upper[1] = 1
    bounds.control.lower[:] = -problem.beta
    bounds.control.upper[:] = problem.alpha

    t = np.linspace(0, problem.earliest_rest, 21)
    x, v, a = problem.guess(t)
    ocp.guess.phase[0].time = t
    ocp.guess.phase[0].state = [x, v]
    ocp.guess.phase[0].control = [a]

    ocp.spectral_method = "lgr"
    ocp.mesh.phase[0].collocation_points = [POINTS] * segments
    ocp.mesh.phase[0].fraction = [1 / segments] * segments
    ocp.ipopt_options.max_iter = MOST_ITERATIONS
    ocp.ipopt_options.print_level = 0
    solution = ocp.solve()

    # A state's polynomial also passes through the end of its segment. The control's does not.
    phase = solution.phase[0]
    starts = POINTS * np.arange(segments)
    return Answer(
        edges=phase.time[::POINTS],
        speed=cut(phase.time, phase.state[1], starts, POINTS + 1),
        control=cut(phase.time_c, phase.control[0], starts, POINTS),
        converged=solution.nlp_info.ipopt_status in (0, 1),
    )
