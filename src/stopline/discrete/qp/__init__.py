"""The quadratic program on one grid, as plain arrays that every back end shares."""

from stopline.discrete.qp.assembly import assemble
from stopline.discrete.qp.record import LONGEST_STEP, QP, Answer, forced_answer

__all__ = ["LONGEST_STEP", "QP", "Answer", "assemble", "forced_answer"]
