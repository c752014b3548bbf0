"""Run solvers over problems, and score what they return."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial

from stopline.errors import InvalidProblem
from stopline.judge.assessment import DEFAULT_TOL, checked_tol
from stopline.quantities.checks import positive
from stopline.solving import solve
from stopline.studies.progress import Progress
from stopline.studies.suite.cases import Cases, chosen
from stopline.studies.suite.entrant import Entrant, Solver, SolverFile, require_solver
from stopline.studies.suite.results import Results
from stopline.studies.suite.scorer import Row, Scorer

TIME_LIMIT = 60.0
# Our own entrants, by the `solver` that `stopline.solve` gets.
OURS = ("chain", "auto")


def benchmark(
    solver: Solver | Mapping[str, Solver],
    cases: Cases = None,
    *,
    time_limit: float | None = TIME_LIMIT,
    tol: float = DEFAULT_TOL,
    beside: str | Iterable[str] = (),
    progress: Progress = None,
) -> Results:
    """Score a solver on the suite. Whatever goes wrong in a case is that case's row.

    Parameters
    ----------
    solver : function, or a dictionary of them by name
        ``solver(problem)`` returns arrays ``(t, v)``, a function of t, a rollout or a `Solution`.
    cases : list of str, or dict, optional
        Names, grades, tracks or patterns as for `suite`, or your own problems by name.
    time_limit : float or None
        Seconds for each call. The solver runs in another process, where it may also crash, so
        what it prints or changes is not seen here. With None it runs in this one, for debugging.
    tol : float
        The tolerance of `assess`.
    beside : list of str
        Solvers of `stopline.solve` to measure in the same run, such as ``["chain", "auto"]``.
    progress : function, optional
        Called as ``progress(done, total)`` after each case.

    Returns
    -------
    Results
        A list with one flat dictionary for each solver and case.

    Examples
    --------
    >>> def gentle(p):
    ...     return [0, 2 * p.distance / p.v0], [p.v0, 0]
    >>> rows = benchmark(gentle, ["uniform", "uniform_from_rest"])
    >>> [(row["case"], row["status"]) for row in rows]
    [('uniform', 'ok'), ('uniform_from_rest', 'error')]
    """
    named = solver if isinstance(solver, Mapping) else {_name_of(solver): solver}
    for entrant in named.values():
        require_solver(entrant)
    scorer = Scorer(chosen(cases), checked_tol(tol))
    rows = run({**named, **own_entrants(beside)}, scorer, time_limit, progress)
    return Results(rows, scorer)


def own_entrants(solvers: str | Iterable[str]) -> dict[str, Solver]:
    """`stopline.solve` with each of these solvers, at its default tolerance."""
    names = list(solvers) if isinstance(solvers, list | tuple | set) else [solvers]
    for name in names:
        if name not in (*OURS, "pava", "exact"):
            raise InvalidProblem(f"beside takes auto, chain, pava and exact, not {name!r}")
    return {f"stopline {name}": partial(solve, solver=str(name)) for name in names}


def run(
    solvers: Mapping[str, Solver | SolverFile],
    scorer: Scorer,
    time_limit: float | None,
    progress: Progress = None,
) -> list[Row]:
    """One row for each solver and problem. One thing runs at a time, so that times compare."""
    limit = None if time_limit is None else positive("time_limit", time_limit)
    rows: list[Row] = []
    total = len(solvers) * len(scorer.problems)
    report = progress or (lambda done, total: None)
    report(0, total)
    for name, solver in solvers.items():
        with closing(Entrant(solver, scorer.problems, limit)) as entrant:
            for case in scorer.problems:
                rows.append(scorer.row(str(name), case, entrant.attempt(case)))
                report(len(rows), total)
    return rows


def _name_of(solver: object) -> str:
    solver = solver.func if isinstance(solver, partial) else solver
    return str(getattr(solver, "__name__", type(solver).__name__)).strip("<>")
