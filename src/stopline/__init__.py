"""The fastest way through a traffic light whose remaining red time is random."""

from stopline.discrete import solve
from stopline.errors import InfeasibleProblem, InvalidProblem, SolveError, StoplineError
from stopline.exact import solve_exact
from stopline.files.journal import SweepFile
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
from stopline.scoring import score
from stopline.solution import Phase, Refinement, Solution
from stopline.studies.comparison import Comparison, compare
from stopline.studies.sweep import sweep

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
