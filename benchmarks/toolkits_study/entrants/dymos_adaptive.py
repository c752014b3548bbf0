"""dymos, as one phase: Radau collocation with its own hp refinement, solved by SLSQP.

Its manual prefers IPOPT or SNOPT, through pyOptSparse, which pip cannot install. SciPy's SLSQP
comes with it, and uses dense matrices. So this is dymos as pip gives it, and not at its best.
"""

from contextlib import chdir
from tempfile import TemporaryDirectory
from typing import Any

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
MOST_REFINEMENTS = 5
# The step of complex-step differentiation, which loses no digits however small it is.
STEP = 1e-30


def solve(problem: StandardForm, tolerance: float) -> Answer:
    """Refine the mesh until dymos's own estimate of the error is within `tolerance`."""
    import dymos
    import openmdao.api as om
    from dymos.grid_refinement.error_estimation import check_error

    # dymos wants units. The problem is scaled, so these only keep it consistent.
    mesh = dymos.Radau(num_segments=FIRST_SEGMENTS, order=3)
    phase = dymos.Phase(ode_class=running_cost_component(problem), transcription=mesh)
    durations = (problem.earliest_rest, problem.horizon)
    phase.set_time_options(fix_initial=True, duration_bounds=durations, targets=["t"])
    phase.add_state(
        "x", rate_source="v", fix_initial=True, upper=problem.distance, shape=(1,), units="m"
    )
    phase.add_state(
        "v", rate_source="a", fix_initial=True, fix_final=True, lower=0, upper=1, units="m/s"
    )
    phase.add_state("cost", rate_source="running_cost", fix_initial=True)
    phase.add_control(
        "a",
        lower=-problem.beta,
        upper=problem.alpha,
        continuity=False,  # the optimal control jumps
        rate_continuity=False,
        shape=(1,),
        units="m/s**2",
    )
    phase.add_objective("cost", loc="final", scaler=COST_WEIGHT)
    phase.set_refine_options(refine=True, tol=tolerance)

    # dymos writes its records into the working folder.
    with TemporaryDirectory() as folder, chdir(folder):
        ocp = om.Problem(reports=False)
        ocp.model.add_subsystem("trajectory", dymos.Trajectory()).add_phase("red", phase)
        ocp.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", maxiter=MOST_ITERATIONS, disp=False)
        ocp.driver.options["tol"] = tolerance / COST_WEIGHT
        ocp.driver.declare_coloring(show_summary=False)
        ocp.setup()

        t = np.linspace(0, problem.earliest_rest, 21)
        x, v, a = problem.guess(t)
        phase.set_time_val(initial=0, duration=problem.earliest_rest)
        phase.set_state_val("x", x, t)
        phase.set_state_val("v", v, t)
        phase.set_state_val("cost", 0)
        phase.set_control_val("a", a, t)
        dymos.run_problem(ocp, refine_method="hp", refine_iteration_limit=MOST_REFINEMENTS)
        # It prints that the refinement succeeded even if it ran out of passes, so ask its estimate.
        unfinished = check_error({"red": phase})["red"]["need_refinement"].any()

    # Each segment lists its Radau points, and then its end, where the control is only extrapolated.
    t, x, v, a = (phase.get_val(f"timeseries.{name}").ravel() for name in ("time", "x", "v", "a"))
    starts, ends = phase.options["transcription"].grid_data.segment_indices.T
    counts = ends - starts
    claim = None
    if ocp.driver.result.success and not unfinished:
        claim = Claim(tolerance, cut(t, x, starts, counts))
    return Answer(
        edges=np.append(t[starts], t[-1]),
        speed=cut(t, v, starts, counts),
        control=cut(t, a, starts, counts - 1),
        converged=ocp.driver.result.success,
        claim=claim,
    )


def running_cost_component(problem: StandardForm) -> type:
    """The one rate that is not itself a state or a control, with its sparse derivatives."""
    import openmdao.api as om

    class RunningCost(om.ExplicitComponent):
        def initialize(self) -> None:
            self.options.declare("num_nodes", types=int)

        def setup(self) -> None:
            nodes = np.arange(self.options["num_nodes"])
            self.add_input("t", shape=nodes.shape, units="s")
            self.add_input("v", shape=nodes.shape, units="m/s")
            self.add_output("running_cost", shape=nodes.shape, units="1/s")
            self.declare_partials("running_cost", ["t", "v"], rows=nodes, cols=nodes)

        def compute(self, inputs: Any, outputs: Any) -> None:
            outputs["running_cost"] = problem.running_cost(inputs["t"], inputs["v"])

        def compute_partials(self, inputs: Any, partials: Any) -> None:
            stepped = problem.running_cost(inputs["t"] + 1j * STEP, inputs["v"])
            partials["running_cost", "t"] = stepped.imag / STEP
            partials["running_cost", "v"] = problem.cost_slope(inputs["t"], inputs["v"])

    return RunningCost
