"""From a QP to a verified answer, by the solver that was asked for."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata

import numpy as np

from stopline.discrete import tolerances
from stopline.discrete.backends import chain, cvxpy_qp, pava
from stopline.discrete.backends.polish import polish
from stopline.discrete.backends.thinning import Thinned
from stopline.discrete.qp import QP, Answer, forced_answer
from stopline.discrete.verify import verify
from stopline.errors import InvalidProblem, SolveError
from stopline.laws import Law

# Under "auto", OSQP gets this many iterations: about what one solve by Clarabel costs.
OSQP_ITERATIONS = 1000
# Under "auto", a QP with more variables than this goes to Clarabel, and is thinned first. Nodes
# are given back at most this many times.
MOST_VARIABLES, THINNINGS = 4000, 3
# Rounds of polishing for an answer that there is another way to get.
FEW_ROUNDS = 80

# Our own solvers, which are exact and need no CVXPY.
KERNELS = {"pava": pava, "chain": chain}
# Solvers whose package has another name.
PACKAGES = {"pava": "numba", "chain": "numba", "highs": "highspy"}


@cache
def versions(solver: str) -> dict[str, str]:
    """The versions of the packages that an answer of this solver rests on."""
    used = ["cvxpy"] * (solver not in KERNELS) + [PACKAGES.get(solver, solver)]
    return {
        name: next((found.version for found in metadata.distributions(name=name)), "unknown")
        for name in ("stopline", "numpy", "scipy", *used)
    }


@dataclass
class Backend:
    """A solver by name. ``"auto"`` starts as OSQP, and stays Clarabel once it has left OSQP.

    `hand_over` then says why, until the pipeline has recorded it.
    """

    name: str
    law: Law
    auto: bool = False
    hand_over: str | None = None

    @classmethod
    def named(cls, solver: object, law: Law) -> "Backend":
        """The back end for a user's `solver` argument."""
        name = solver.lower() if isinstance(solver, str) else solver
        if name == "auto":
            return cls("osqp", law, auto=True)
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
        if self._on_trial and len(qp.weight) > MOST_VARIABLES:
            self.name, self.hand_over = "clarabel", f"{cells:,} cells are too many for osqp"
        try:
            return self._attempt(qp)
        except SolveError as failure:
            if not self._on_trial:
                raise SolveError(
                    f"{self.name} failed verification on {cells:,} cells: {failure}. "
                    f"Try {self.other_solvers()}fewer cells or a larger tol"
                ) from None
        self.name, self.hand_over = "clarabel", f"osqp had not converged on {cells:,} cells"
        return self.solve(qp)

    def other_solvers(self, among: tuple[str, ...] = ("clarabel", "chain")) -> str:
        """The start of a list of remedies: which other solvers to try."""
        names = [n for n in among if n != self.name]
        return f"the solver {' or '.join(names)}, " if names else ""

    @property
    def _on_trial(self) -> bool:
        return self.auto and self.name == "osqp"

    def _attempt(self, qp: QP) -> tuple[Answer, float]:
        if self.name in KERNELS:
            answer = KERNELS[self.name].run(qp)
            verify(qp, answer)
            return answer, 0.0
        if self.auto and len(qp.weight) > MOST_VARIABLES:
            with suppress(SolveError):  # then the solver gets the whole QP after all
                return self._by_thinning(qp)
        return self._through_cvxpy(qp)

    def _through_cvxpy(self, qp: QP) -> tuple[Answer, float]:
        options, rounds = cvxpy_qp.tuned_options(self.name), tolerances.MOST_POLISH_ROUNDS
        if self._on_trial:
            options["max_iter"], rounds = OSQP_ITERATIONS, FEW_ROUNDS
        raw, status = cvxpy_qp.run(qp, self.name, options)
        answer, correction = self._polished(qp, raw, rounds)
        if correction > tolerances.MOST_CORRECTION:
            raise SolveError(
                f"its answer (status {status}) is off by {correction:.2f} of the top speed"
            )
        return answer, correction

    def _by_thinning(self, qp: QP) -> tuple[Answer, float]:
        thinned = Thinned(qp)
        answer, _ = self._through_cvxpy(thinned.qp)
        for _ in range(THINNINGS):
            thinned = thinned.refined(answer)
            answer, correction = self._through_cvxpy(thinned.qp)
            with suppress(SolveError):
                answer, moved = self._polished(qp, thinned.spread(answer), FEW_ROUNDS)
                return answer, max(correction, moved)
        raise SolveError("no thinned QP was near enough to the whole")

    def _polished(self, qp: QP, raw: Answer, rounds: int) -> tuple[Answer, float]:
        answer = polish(qp, raw, rounds)
        verify(qp, answer)
        decided = self.law.non_increasing | qp.decisive
        return answer, float(np.abs(raw.x - answer.x).max(where=decided, initial=0.0))
