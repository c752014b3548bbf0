"""What is asked: a car, a red light and the law of its remaining time."""

from stopline.problem.definition import CAR, EXTENSIONS, Problem
from stopline.problem.requirements import require_papers_car, require_problem, require_resolved
from stopline.problem.validation import ROUNDING, SAME_DISTANCE

__all__ = [
    "CAR",
    "EXTENSIONS",
    "ROUNDING",
    "SAME_DISTANCE",
    "Problem",
    "require_papers_car",
    "require_problem",
    "require_resolved",
]
