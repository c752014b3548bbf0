"""What a solver or a study may require of a valid problem, before it starts."""

from stopline.errors import InvalidProblem, SolveError
from stopline.problem.definition import Problem


def require_papers_car(problem: Problem, what: str) -> None:
    """Refuse a car with a field that `what` would ignore."""
    names = list(problem.extensions)
    if names:
        raise InvalidProblem(
            f"{what} is for the paper's car, and cannot take {' or '.join(names)}: "
            "use solve with the solver auto"
        )


def require_resolved(problem: Problem) -> None:
    """Refuse a light so far that the law's tail is lost to floating point when it matters."""
    law = problem.law
    braking = problem.latest_braking_time
    if law.resolved_until < braking < law.q:
        raise SolveError(
            f"the light is too far for floating point: the car need not brake before t = "
            f"{braking:.6g}, but this law's density is lost to underflow or rounding after t = "
            f"{law.resolved_until:.6g}, where the chance of a red is down to "
            f"{float(law.survival(law.resolved_until)):.1e}. Try a shorter distance, or a form of "
            "the density that keeps its relative accuracy in the tail"
        )


def require_problem(problem: object) -> Problem:
    """Return the argument if it is a Problem, or raise."""
    if not isinstance(problem, Problem):
        raise InvalidProblem(f"expected a stopline.Problem, not {type(problem).__name__}")
    return problem
