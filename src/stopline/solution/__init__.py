"""The result of every solver, and the way to it from a trajectory."""

from stopline.solution.building import solution_of
from stopline.solution.history import Refinement
from stopline.solution.record import Solution
from stopline.trajectory import KINDS, Phase, join_phases

__all__ = ["KINDS", "Phase", "Refinement", "Solution", "join_phases", "solution_of"]
