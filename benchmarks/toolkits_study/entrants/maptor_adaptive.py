"""MAPTOR, as one phase: Radau collocation with its own mesh refinement, solved by IPOPT."""

import numpy as np

from toolkits_study.standard_form import (
    COST_WEIGHT,
    MOST_ITERATIONS,
    Answer,
    Claim,
    StandardForm,
    cut,
)

FIRST_SEGMENTS = 8
FIRST_DEGREE = 4
# Its manual advises 15 to 25 for a complex problem.
MOST_REFINEMENTS = 15
OPTIONS = {
    "expand": True,
    "print_time": False,
    "ipopt.print_level": 0,
    "ipopt.linear_solver": "mumps",
    "ipopt.mu_strategy": "adaptive",
    "ipopt.max_iter": MOST_ITERATIONS,
}


def solve(problem: StandardForm, tolerance: float) -> Answer:
    """Refine the mesh until MAPTOR's own estimate of the error is within `tolerance`."""
    import casadi
    import maptor

    ocp = maptor.Problem("red light")
    phase = ocp.set_phase(1)
    t = phase.time(initial=0, final=(problem.earliest_rest, problem.horizon))
    x = phase.state("x", initial=0, final=(None, problem.distance))
    v = phase.state("v", initial=problem.v0, final=0, boundary=(0, 1))
    a = phase.control("a", boundary=(-problem.beta, problem.alpha))
    phase.dynamics({x: v, v: a})
    ocp.minimize(COST_WEIGHT * phase.add_integral(problem.running_cost(t, v, casadi)))

    phase.mesh([FIRST_DEGREE] * FIRST_SEGMENTS, np.linspace(-1, 1, FIRST_SEGMENTS + 1))
    times = np.linspace(0, problem.earliest_rest, FIRST_DEGREE * FIRST_SEGMENTS + 1)
    guess = np.array(problem.guess(times))
    firsts = FIRST_DEGREE * np.arange(FIRST_SEGMENTS)
    phase.guess(
        states=[guess[:2, first : first + FIRST_DEGREE + 1] for first in firsts],
        controls=[guess[2:, first : first + FIRST_DEGREE] for first in firsts],
        terminal_time=problem.earliest_rest,
    )
    solution = maptor.solve_adaptive(
        ocp,
        error_tolerance=tolerance,
        max_iterations=MOST_REFINEMENTS,
        nlp_options=OPTIONS,
        show_summary=False,
    )

    # Each segment lists its Radau points, and for a state also its end.
    degrees = np.array(solution.phases[1]["mesh"]["polynomial_degrees"])
    control_starts = np.cumsum(degrees) - degrees
    state_starts = control_starts + np.arange(len(degrees))
    times = solution["time_states"]
    claim = None
    if solution.status["success"] and solution.adaptive["converged"]:
        claim = Claim(tolerance, cut(times, solution["x"], state_starts, degrees + 1))
    return Answer(
        edges=np.append(times[state_starts], times[-1]),
        speed=cut(times, solution["v"], state_starts, degrees + 1),
        control=cut(solution["time_controls"], solution["a"], control_starts, degrees),
        converged=solution.status["success"],
        claim=claim,
    )
