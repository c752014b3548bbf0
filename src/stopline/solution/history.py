"""What a solution remembers of each grid that was solved."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Refinement:
    """One grid on the way to an answer.

    `error_estimate` is the estimate of max |v − v*| / v_max on that grid (None on a fixed grid).
    `correction` is how far, as a share of v_max, the solver's raw answer lay from the verified one.
    `hand_over` says why ``"auto"`` left another solver for this one, on the grid where it did.
    For programs, `took_over_from` names the other, and `hand_over_code` is ``"too_large"`` or
    ``"not_converged"`` where Clarabel took over from OSQP, and ``"too_rough"`` where chain took
    over because the law would stall a general solver.

    `restart_code` is set on the first grid after refinement with located corners has failed and
    started again without them. It is ``"solver_failed"``, or ``"out_of_reach"`` if the next grid
    was beyond a limit.
    """

    cells: int
    solver: str
    error_estimate: float | None
    correction: float
    seconds: float
    hand_over: str | None = None
    took_over_from: str | None = None
    hand_over_code: str | None = None
    restart_code: str | None = None
