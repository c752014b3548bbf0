"""How the QP's error falls as its grid grows, and how many cells a tolerance needs."""

from collections.abc import Iterable

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.backends import Backend
from stopline.errors import InvalidProblem, SolveError
from stopline.exact import solve_exact
from stopline.problem import Problem, require_papers_car, require_problem
from stopline.problem.unhindered import surely_green
from stopline.quantities.checks import tolerance, whole
from stopline.solution import Solution
from stopline.studies.converge.advice import FIT_SPAN, advise, fitted_order, uniform_cells
from stopline.studies.converge.record import Convergence
from stopline.studies.converge.trials import GRIDS, MEASURES, points, rounding_levels, trial
from stopline.studies.progress import Progress, tracked

# Sizes are spaced evenly in the logarithm: round ones tend to put kinks on nodes, which flatters.
UNIFORM_GRIDS = 10
MIN_CELLS = 20
MAX_CELLS = 4000
TOLS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)


def converge(
    problem: Problem,
    *,
    tol: float = tolerances.DEFAULT_TOL,
    solver: str = "auto",
    max_cells: int = MAX_CELLS,
    tols: Iterable[float] = TOLS,
    progress: Progress = None,
) -> Convergence:
    """Measure the QP's error on uniform and adaptive grids, and advise on a grid.

    Parameters
    ----------
    problem : Problem
        Any law, and `safe` or not. A car beyond the paper's is refused, as it has neither an exact
        solution nor tight bounds to measure against.
    tol : float
        The error in speed to advise on, as a share of v_max.
    solver : str
        A QP solver, as for `solve`.
    max_cells : int
        The largest of ten uniform grids. The smallest has 20 cells.
    tols : sequence of float
        The tolerances of the adaptive solves, besides `tol`.
    progress : callable, optional
        Called as ``progress(done, total)`` at the start and after each solve.

    Returns
    -------
    Convergence
        With `trials`, `orders`, `advice`, `notes`, `plot` and `to_dict`.

    Examples
    --------
    >>> from stopline import Exponential
    >>> paper = Problem(law=Exponential(0.1), distance=4000, v0=200, v_max=200, alpha=6, beta=20)
    >>> study = converge(paper, solver="pava")
    >>> round(study.orders["uniform"]["velocity_error"]), study.advice.uniform_cells
    (1, 13000)
    """
    require_papers_car(require_problem(problem), "a convergence study")
    if isinstance(solver, str) and solver.lower() == "exact":
        raise InvalidProblem("the exact solver has no grid to study: name a QP solver")
    if isinstance(tols, str) or not np.iterable(tols):
        raise InvalidProblem(f"tols must be a list of numbers, not {tols!r}")
    tol = tolerance(tol)
    tols = sorted({tol, *map(tolerance, tols)}, reverse=True)
    limit = tolerances.MOST_CELLS[Backend.named(solver, problem.law).family]
    max_cells = whole("max_cells", max_cells, FIT_SPAN * MIN_CELLS, limit)
    sizes = np.geomspace(MIN_CELLS, max_cells, UNIFORM_GRIDS)
    uniform = [(round(size), None) for size in sizes]
    adaptive = [(None, each) for each in tols]

    trial(problem, None, cells=MIN_CELLS, solver=solver)  # to keep its loading out of the timings
    exact, notes = _reference(problem)
    trials = [
        trial(problem, exact, cells=its_cells, tol=its_tol, solver=solver)
        for its_cells, its_tol in tracked(uniform + adaptive, progress)
    ]

    reference = "bounds" if exact is None else "exact"
    measures = MEASURES[reference]
    levels = rounding_levels(problem, exact)
    rounding = {name: levels[name] for name in measures}
    orders = {
        grid: {name: fitted_order(points(trials, grid, name), rounding[name]) for name in measures}
        for grid in GRIDS
    }

    main = measures[0]
    cells = uniform_cells(points(trials, "uniform", main), tol, rounding[main])
    at_tol = next(each for each in trials if each.tol == tol)
    advice = advise(at_tol, tol, main, cells, limit)
    return Convergence(problem, reference, tuple(trials), orders, rounding, advice, notes)


def _reference(problem: Problem) -> tuple[Solution | None, tuple[str, ...]]:
    """The exact solution and no note, or else None and a note that says why."""
    why = "There is no exact solver for this law"
    if surely_green(problem):
        why = "The light is all but surely green before the car must brake, and no QP is solved"
    elif problem.law.non_increasing:
        try:
            return solve_exact(problem), ()
        except SolveError as error:
            why = f"The exact solver failed ({error})"
    return None, (
        f"{why}, so the reference is the delay bounds. They also bound the root-mean-square error "
        "in speed at the moment of green. They say nothing of the greatest error, of switches, or "
        "of times when the light cannot turn green, where the optimum may not be unique.",
    )
