"""The fastest way through a traffic light whose remaining red time is random."""

from stopline.errors import InfeasibleProblem, InvalidProblem, SolveError, StoplineError
from stopline.laws import Countdown, Exponential, Law, Uniform
from stopline.problem import Problem
from stopline.solution import Phase, Solution

__all__ = [
    "Countdown",
    "Exponential",
    "InfeasibleProblem",
    "InvalidProblem",
    "Law",
    "Phase",
    "Problem",
    "Solution",
    "SolveError",
    "StoplineError",
    "Uniform",
]
