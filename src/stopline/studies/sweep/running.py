"""`sweep`, which solves a grid of problems here, on several cores or on a cluster."""

from contextlib import closing, nullcontext
from typing import Any

from stopline.errors import InvalidProblem
from stopline.problem import Problem, require_problem
from stopline.quantities.checks import whole
from stopline.studies.progress import Progress
from stopline.studies.sweep.arguments import build_grid
from stopline.studies.sweep.journal import SweepFile
from stopline.studies.sweep.points import Grid, Row
from stopline.studies.sweep.rows import SweepRows
from stopline.studies.sweep.workers import Results, on_cluster, on_this_machine

MOST_JOBS = 1024


def sweep(
    problem: Problem | None = None,
    /,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    store: SweepFile | None = None,
    progress: Progress = None,
    **values: Any,
) -> SweepRows:
    """Solve every combination of some values, up to 250,000 of them.

    Parameters
    ----------
    problem : Problem, optional
        Supplies whatever `values` leaves out.
    **values
        One value or a sequence for each of `law`, `distance`, `v0`, `v_max`, `alpha` and `beta`,
        and optionally the other fields of `Problem`, `solver` (which may be ``"exact"``) and
        `cells` or `tol`. `law` may also be a dictionary of named laws, or a function that returns
        a law: further keywords are then swept as its arguments. `until`, `elapsed` and
        `reaction_time` apply each law's `until`, `after` and `delayed`, in this order, unless that
        function takes them.
    jobs : int
        Number of processes on this machine, or -1 for one a core.
    scheduler : str, optional
        Address of a running Dask scheduler, to use in place of this machine.
    store : SweepFile, optional
        Keeps each result as it comes, so that the same call resumes after an interruption.
    progress : callable, optional
        Called as ``progress(done, total)`` at the start and after each point.

    Returns
    -------
    list of dict
        One flat row a point, as ``pandas.DataFrame`` takes them, in the order of the names
        above with the last varying fastest. `status` is ``"ok"``, ``"infeasible"``,
        ``"invalid"`` or ``"failed"``, and `message` gives the cause. The list's ``plot()``
        draws the plans if one or two things vary, and its ``animate(path)`` if one does.

    Raises
    ------
    InvalidProblem
        Before any work, on a mistake that would spoil every point.
    SolveError
        If a worker process or the cluster is lost.

    Examples
    --------
    >>> from stopline import Uniform
    >>> car = dict(v0=12, v_max=15, alpha=2, beta=4)
    >>> rows = sweep(law=Uniform, q=[30, 60], distance=[10, 200], solver="exact", **car)
    >>> [(row["q"], row["status"]) for row in rows]
    [(30, 'infeasible'), (30, 'ok'), (60, 'infeasible'), (60, 'ok')]
    """
    grid = build_grid(values, None if problem is None else require_problem(problem))
    return solve_grid(grid, jobs, scheduler, store, progress)


def solve_grid(
    grid: Grid, jobs: int, scheduler: str | None, store: SweepFile | None, progress: Progress
) -> SweepRows:
    """The rows of a grid. The other arguments are those of `sweep`."""
    if jobs != -1:
        jobs = whole("jobs, unless it is -1 for all cores,", jobs, 1, MOST_JOBS)
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InvalidProblem(f"scheduler must be an address, tcp://HOST:PORT, not {scheduler!r}")
    if scheduler is not None and jobs != 1:
        raise InvalidProblem("give jobs (this machine) or scheduler (a cluster), not both")
    if store is not None and not isinstance(store, SweepFile):
        raise InvalidProblem(f'store must be a SweepFile("results.csv"), not {store!r}')
    report = progress or (lambda done, total: None)
    nothing_stored: dict[int, Row] = {}
    with store._open(grid) if store else nullcontext(nothing_stored) as results:
        report(len(results), len(grid))
        missing = [point for point in range(len(grid)) if point not in results]
        with closing(_solved(grid, missing, jobs, scheduler)) as solved:
            for point, result in solved:
                if store:
                    store._add(point, result)
                results[point] = result
                report(len(results), len(grid))
        rows = SweepRows(grid, results)
        if store:
            store._finish(rows)
    return rows


def _solved(grid: Grid, points: list[int], jobs: int, scheduler: str | None) -> Results:
    """Results as they come. With no points, no process is started and no cluster is asked."""
    if not points:
        return
    if scheduler is None:
        yield from on_this_machine(grid, points, jobs)
    else:
        yield from on_cluster(grid, points, scheduler)
