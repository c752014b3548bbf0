"""From a QP to a verified answer, by the solver that was asked for."""

from dataclasses import dataclass

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.backends import chain, cvxpy_qp, pava
from stopline.discrete.backends.polish import polish
from stopline.discrete.qp import QP, Answer, forced_answer
from stopline.discrete.verify import verify
from stopline.errors import InvalidProblem, SolveError
from stopline.laws import Law

# Under "auto", OSQP gets this many iterations, and its answer this many rounds of polishing.
OSQP_ITERATIONS, OSQP_ROUNDS = 1000, 60
# On more variables than this, those iterations cost far more than Clarabel's whole solve.
OSQP_MOST_VARIABLES = 5000

# Our own solvers, which are exact and need no CVXPY.
KERNELS = {"pava": pava, "chain": chain}
# Solvers whose package has another name.
PACKAGES = {"pava": "numba", "chain": "numba", "highs": "highspy"}


@dataclass
class Backend:
    """A solver by name. ``"auto"`` starts as OSQP, and stays Clarabel once it has left OSQP.

    `hand_over` then says why, until the pipeline has recorded it.
    """

    name: str
    law: Law
    may_change: bool = False
    hand_over: str | None = None

    @classmethod
    def named(cls, solver: object, law: Law) -> "Backend":
        """The back end for a user's `solver` argument."""
        name = solver.lower() if isinstance(solver, str) else solver
        if name == "auto":
            return cls("osqp", law, may_change=True)
        if name == "pava" and not law.non_increasing:
            raise InvalidProblem(
                f"pava needs a density that is positive and non-increasing from t = 0, and {law} "
                "is not one: use the solver auto or chain"
            )
        if name not in tuple(KERNELS) and name not in cvxpy_qp.installed():
            choices = ", ".join(["auto", *KERNELS, *cvxpy_qp.installed()])
            raise InvalidProblem(
                f"the solver {solver!r} is unknown, not installed or not for QPs; "
                f"the installed ones are: {choices}"
            )
        return cls(str(name), law)

    @property
    def family(self) -> str:
        """Which limits on the number of cells apply."""
        return "pava" if self.name in KERNELS else "cvxpy"

    def solve(self, qp: QP) -> tuple[Answer, float]:
        """A verified answer, and how far the solver's raw one was from it."""
        if forced := forced_answer(qp):
            return forced, 0.0
        cells = len(qp.grid) - 1
        if self.may_change and len(qp.weight) > OSQP_MOST_VARIABLES:
            self._leave_osqp(f"clarabel is faster than osqp on {cells:,} cells")
        try:
            return self._attempt(qp)
        except SolveError as failure:
            if not self.may_change:
                raise SolveError(
                    f"{self.name} failed verification on {cells:,} cells: {failure}. "
                    f"Try {self.other_solvers()}fewer cells or a larger tol"
                ) from None
        self._leave_osqp(f"osqp had not converged on {cells:,} cells")
        return self.solve(qp)

    def other_solvers(self, among: tuple[str, ...] = ("clarabel", "chain")) -> str:
        """The start of a list of remedies: which other solvers to try."""
        names = [n for n in among if n != self.name]
        return f"the solver {' or '.join(names)}, " if names else ""

    def _leave_osqp(self, why: str) -> None:
        self.name, self.may_change, self.hand_over = "clarabel", False, why

    def _attempt(self, qp: QP) -> tuple[Answer, float]:
        if self.name in KERNELS:
            answer = KERNELS[self.name].run(qp)
            verify(qp, answer)
            return answer, 0.0
        options, rounds = cvxpy_qp.tuned_options(self.name), tolerances.MOST_POLISH_ROUNDS
        if self.may_change:
            options["max_iter"], rounds = OSQP_ITERATIONS, OSQP_ROUNDS
        raw, status = cvxpy_qp.run(qp, self.name, options)
        answer = polish(qp, raw, rounds)
        verify(qp, answer)
        decided = self.law.non_increasing | qp.decisive
        correction = float(np.abs(raw.x - answer.x).max(where=decided, initial=0.0))
        if correction > tolerances.MOST_CORRECTION:
            raise SolveError(
                f"its answer (status {status}) is off by {correction:.2f} of the top speed"
            )
        return answer, correction
