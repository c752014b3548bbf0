"""Run solvers over problems, and score what they return."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial

from stopline.errors import InvalidProblem
from stopline.judge.assessment import DEFAULT_TOL, checked_tol
from stopline.quantities.checks import positive
from stopline.studies.progress import Progress
from stopline.studies.suite.beside import own_entrants
from stopline.studies.suite.cases import Cases, chosen
from stopline.studies.suite.entrant import Entrant, Solver, SolverFile, require_solver
from stopline.studies.suite.results import Results
from stopline.studies.suite.scorer import Row, Scorer

TIME_LIMIT = 60.0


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
        ``solver(problem)`` returns arrays ``(t, v)``, a function of t, a rollout, a `Solution`
        or an `Assessment`. Or it returns a ``policy(t, distance, v)``, which is then driven as the
        baselines are: every 0.5 s, behind the shield.
    cases : list of str, or dict, optional
        Words as for `suite`, such as "feedback", or your own problems by name.
    time_limit : float or None
        Seconds for each call. The solver runs in another process, where it may also crash, so
        what it prints or changes is not seen here. With None it runs in this one, for debugging.
    tol : float
        The tolerance of `assess`.
    beside : list of str
        What to measure in the same run. "auto", "chain", "pava" and "exact" are solvers of
        `stopline.solve`. The baselines are "late_braking", "constant", "idm", "mpc" and
        "optimal_policy", and "baselines" stands for all five.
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
    rows = run(with_ours(named, beside), scorer, time_limit, progress)
    return Results(rows, scorer)


def with_ours(
    theirs: Mapping[str, Solver | SolverFile], beside: str | Iterable[str]
) -> dict[str, Solver | SolverFile]:
    """A user's entrants, and then those that `beside` names."""
    ours = own_entrants(beside)
    for name in theirs:
        if name in ours:
            raise InvalidProblem(f"beside also enters {name!r}: give your solver another name")
    return {**theirs, **ours}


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
