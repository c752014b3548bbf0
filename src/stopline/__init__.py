"""The fastest way through a traffic light whose remaining red time is random."""

from stopline.errors import InfeasibleProblem, InvalidProblem, SolveError, StoplineError
from stopline.exact import solve_exact
from stopline.judge.comparison import Comparison, compare
from stopline.judge.scoring import score
from stopline.laws import (
    Countdown,
    Exponential,
    Law,
    Uniform,
    from_density,
    from_formula,
    from_red_times,
    from_scipy,
    from_table,
)
from stopline.problem import Problem
from stopline.solution import Phase, Refinement, Solution
from stopline.solving import solve
from stopline.studies.sweep import sweep
from stopline.studies.sweep.journal import SweepFile

__all__ = [
    "Comparison",
    "Countdown",
    "Exponential",
    "InfeasibleProblem",
    "InvalidProblem",
    "Law",
    "Phase",
    "Problem",
    "Refinement",
    "Solution",
    "SolveError",
    "StoplineError",
    "SweepFile",
    "Uniform",
    "compare",
    "from_density",
    "from_formula",
    "from_red_times",
    "from_scipy",
    "from_table",
    "score",
    "solve",
    "solve_exact",
    "sweep",
]
