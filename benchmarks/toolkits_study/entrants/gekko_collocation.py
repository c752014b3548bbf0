"""GEKKO, as one phase: collocation on equal elements, solved by IPOPT on this machine.

GEKKO has no mesh refinement. As its examples do for a free final time, this one scales time to
[0, 1], and makes the cost a state. The control is linear on each element, which was more accurate
here than the default of a constant one.
"""

import json
from pathlib import Path

import numpy as np

from toolkits_study.standard_form import COST_WEIGHT, MOST_ITERATIONS, Answer, StandardForm, cut

# The start, the middle and the end of an element.
NODES = 3


def solve(problem: StandardForm, elements: int) -> Answer:
    """Solve on this many elements."""
    from gekko import GEKKO

    model = GEKKO(remote=False)  # with True, GEKKO sends the model to a public server
    model.time = np.linspace(0, 1, elements + 1)
    x_guess, v_guess, _ = problem.guess(problem.earliest_rest * model.time)

    end = model.FV(problem.earliest_rest, lb=problem.earliest_rest, ub=problem.horizon)
    end.STATUS = 1
    a = model.MV(0, lb=-problem.beta, ub=problem.alpha, fixed_initial=False, name="a")
    a.STATUS = 1
    a.DCOST = 0  # by default, each move of the control has a cost
    progress = model.Var(model.time)
    x = model.Var(x_guess, ub=problem.distance)
    v = model.Var(v_guess, lb=0, ub=1, name="v")
    cost = model.Var(0)
    is_last = model.Param(np.append(np.zeros(elements), 1))

    model.Equation(progress.dt() == 1)
    model.Equation(x.dt() == end * v)
    model.Equation(v.dt() == end * a)
    model.Equation(cost.dt() == end * problem.running_cost(end * progress, v, model))
    model.Equation(is_last * v <= 0)
    model.Minimize(COST_WEIGHT * is_last * cost)

    model.options.IMODE = 6  # simultaneous optimal control
    model.options.SOLVER = 3  # IPOPT
    model.options.MV_TYPE = 1  # a linear control
    model.options.CSV_WRITE = 2  # also write the nodes inside the elements
    model.options.NODES = NODES
    model.options.MAX_ITER = MOST_ITERATIONS
    model.options.OTOL = model.options.RTOL = 1e-8
    try:
        model.solve(disp=False)
        results = json.loads(Path(model.path, "results_all.json").read_text("utf-8"))
    finally:
        model.cleanup()

    t = end.value[0] * np.array(results["time"])
    starts = (NODES - 1) * np.arange(elements)
    return Answer(
        edges=t[:: NODES - 1],
        speed=cut(t, np.array(results["v"]), starts, NODES),
        control=cut(t, np.array(results["a"]), starts, NODES),
        converged=model.options.APPSTATUS == 1,
    )
