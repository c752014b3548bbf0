"""rockit, as one phase: multiple shooting on equal intervals, solved by IPOPT.

rockit has no mesh refinement. The control is constant on each interval, so the speed is exactly
linear there. Only the final time gets a guess, since setting one for a state takes rockit longer
than it saves.
"""

import numpy as np

from toolkits_study.standard_form import COST_WEIGHT, MOST_ITERATIONS, Answer, StandardForm, cut

OPTIONS = {
    "expand": True,
    "print_time": False,
    "ipopt.print_level": 0,
    "ipopt.linear_solver": "mumps",
    "ipopt.mu_strategy": "adaptive",
    "ipopt.max_iter": MOST_ITERATIONS,
}


def solve(problem: StandardForm, intervals: int) -> Answer:
    """Solve on this many intervals."""
    import casadi
    import rockit

    ocp = rockit.Ocp(T=rockit.FreeTime(problem.earliest_rest))
    x = ocp.state()
    v = ocp.state()
    a = ocp.control()
    ocp.set_der(x, v)
    ocp.set_der(v, a)
    ocp.add_objective(COST_WEIGHT * ocp.integral(problem.running_cost(ocp.t, v, casadi)))

    ocp.subject_to(ocp.at_t0(x) == 0)
    ocp.subject_to(ocp.at_t0(v) == problem.v0)
    ocp.subject_to(ocp.at_tf(x) <= problem.distance)
    ocp.subject_to(ocp.at_tf(v) == 0)
    # The brackets are how rockit takes a two-sided constraint.
    ocp.subject_to(problem.earliest_rest <= (problem.horizon >= ocp.T))
    ocp.subject_to(0 <= (v <= 1), include_first=False, include_last=False)  # noqa: SIM300
    ocp.subject_to(-problem.beta <= (a <= problem.alpha), include_last=False)

    ocp.method(rockit.MultipleShooting(N=intervals, intg="rk"))
    ocp.solver("ipopt", OPTIONS)
    try:
        solution = ocp.solve()
    except RuntimeError:
        solution = ocp.non_converged_solution

    t, speeds = solution.sample(v, grid="control")
    _, controls = solution.sample(a, grid="control")
    starts = np.arange(intervals)
    return Answer(
        edges=t,
        speed=cut(t, speeds, starts, 2),
        control=cut(t, controls, starts, 1),
        converged=solution.stats["success"],
    )
