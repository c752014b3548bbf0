"""The convergence study."""

from stopline.studies.converge.record import Convergence
from stopline.studies.converge.study import converge

__all__ = ["Convergence", "converge"]
