"""From a QP to a verified answer, by the solver that was asked for."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module, metadata
from typing import Any

import numpy as np

from stopline.discrete.backends import cvxpy_qp
from stopline.discrete.backends.coarsening import Coarsened
from stopline.discrete.backends.polish import MOST_ITERATIONS, polish
from stopline.discrete.qp import QP, Answer, forced_answer
from stopline.discrete.verify import verify
from stopline.errors import InvalidProblem, SolveError
from stopline.laws import Law

# The settings that "auto" tries in turn. Polishing needs only a rough answer, so the first are
# quick. OSQP's last cost about as much as a few solves by Clarabel.
AUTO_OPTIONS: dict[str, tuple[dict[str, Any], ...]] = {
    "osqp": ({"max_iter": 200}, {"max_iter": 1000}),
    "clarabel": ({"iterative_refinement_enable": False, "max_iter": 100}, {}),
}
# Under "auto", a QP with more variables than this goes to Clarabel.
OSQP_MAX_VARIABLES = 4000
# Atoms leave most nodes with no weight, and OSQP converges slowly on so nearly linear a program.
OSQP_MAX_VARIABLES_WITH_ATOMS = 200
# Above this many variables, Clarabel starts on a coarser grid.
DIRECT_MAX_VARIABLES = 4000
# That grid is refined at most this many times, before Clarabel gets the whole QP after all.
COARSE_REFINEMENTS = 3
# A law is rough if its density rises, and it has more atoms, jumps and corners than this. Its plan
# then has about as many phases, which no coarser grid shows and which polishing finds a few at a
# time. So beyond the second number, where that takes seconds, "auto" leaves the QP to chain.
ROUGH_LAW_BREAKPOINTS = 200
CVXPY_MAX_VARIABLES_IF_ROUGH = 2000
# Iterations of polishing for an answer that there is another way to get.
FEW_ITERATIONS = 80
# A solver's raw answer further than this share of the top speed from the verified one has failed,
# even if polishing can repair it: the result must be that solver's work.
MOST_CORRECTION = 0.05

# Our own solvers, which are exact and need no CVXPY. Each is a module of `kernels/`.
KERNELS = ("pava", "chain")
# Solvers whose package has another name.
PACKAGES = {"pava": "numba", "chain": "numba", "highs": "highspy"}


@cache
def kernel(name: str) -> Callable[[QP], Answer]:
    """One of our own solvers. It gives an optimum with its multipliers, not yet verified."""
    return import_module(f"{__package__}.kernels.{name}").run


@cache
def versions(solver: str) -> dict[str, str]:
    """The versions of the packages that an answer of this solver rests on."""
    packages = ["stopline", "numpy", "scipy"]
    if solver not in KERNELS:
        packages.append("cvxpy")
    packages.append(PACKAGES.get(solver, solver))
    return {name: _version(name) for name in packages}


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"


@dataclass
class Backend:
    """A solver by name.

    ``"auto"`` starts as OSQP, and may hand over to Clarabel and to chain. It never goes back.
    """

    name: str
    law: Law
    auto: bool = False
    _hand_over: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def named(cls, solver: object, law: Law) -> "Backend":
        """The back end for a user's `solver` argument."""
        name = solver.lower() if isinstance(solver, str) else ""
        if name == "auto":
            return cls("osqp", law, auto=True)
        if name == "pava" and not law.non_increasing:
            raise InvalidProblem(
                f"pava needs a density that is positive and non-increasing from t = 0, and {law} "
                "is not one: use the solver auto or chain"
            )
        if name not in KERNELS and name not in cvxpy_qp.installed():
            choices = ", ".join(["auto", *KERNELS, *cvxpy_qp.installed()])
            raise InvalidProblem(
                f"the solver {solver!r} is unknown, not installed or not for QPs; "
                f"the installed ones are: {choices}"
            )
        return cls(name, law)

    @property
    def family(self) -> str:
        """Which limits on the number of cells apply."""
        return "pava" if self.name in KERNELS else "cvxpy"

    def solve(self, qp: QP) -> tuple[Answer, float]:
        """A verified answer, and how far the solver's raw one was from it."""
        forced = forced_answer(qp)
        if forced:
            return forced, 0.0
        cells = len(qp.grid) - 1
        if self._is_too_rough(qp):
            why = f"{cells:,} cells under so rough a law would stall a general solver"
            self._hand_over_to("chain", "too_rough", why)
        elif self._is_too_large_for_osqp(qp):
            self._hand_over_to("clarabel", "too_large", f"{cells:,} cells are too many for osqp")
        if self._osqp_is_on_trial:
            with suppress(SolveError):
                return self._attempt(qp)
            why = f"osqp had not converged on {cells:,} cells"
            self._hand_over_to("clarabel", "not_converged", why)
        try:
            return self._attempt(qp)
        except SolveError as failure:
            raise SolveError(
                f"{self.name} failed verification on {cells:,} cells: {failure}. "
                f"Try {self.other_solvers()}fewer cells or a larger tol",
                transient=failure.transient,
            ) from None

    def take_hand_over(self) -> dict[str, Any]:
        """The fields of a `Refinement` that tell of a change of solver since the last call."""
        fields = self._hand_over
        self._hand_over = {}
        return fields

    def other_solvers(self, among: tuple[str, ...] = ("clarabel", "chain")) -> str:
        """The start of a list of remedies: which other solvers to try."""
        names = [name for name in among if name != self.name]
        return f"the solver {' or '.join(names)}, " if names else ""

    @property
    def _osqp_is_on_trial(self) -> bool:
        """Whether a failure now leads to Clarabel, and not to an error."""
        return self.auto and self.name == "osqp"

    def _is_too_rough(self, qp: QP) -> bool:
        if not self.auto or self.name in KERNELS or self.law.non_increasing:
            return False
        is_rough = len(self.law.breakpoints) > ROUGH_LAW_BREAKPOINTS
        return is_rough and len(qp.weight) > CVXPY_MAX_VARIABLES_IF_ROUGH

    def _is_too_large_for_osqp(self, qp: QP) -> bool:
        if not self._osqp_is_on_trial:
            return False
        has_atoms = len(self.law.atoms[0]) > 0
        return len(qp.weight) > (OSQP_MAX_VARIABLES_WITH_ATOMS if has_atoms else OSQP_MAX_VARIABLES)

    def _hand_over_to(self, solver: str, code: str, why: str) -> None:
        self._hand_over = {"hand_over": why, "hand_over_code": code, "took_over_from": self.name}
        self.name = solver

    def _attempt(self, qp: QP) -> tuple[Answer, float]:
        if self.name in KERNELS:
            return _by_kernel(qp, kernel(self.name)), 0.0
        if self.auto and len(qp.weight) > DIRECT_MAX_VARIABLES:
            with suppress(SolveError):  # then the solver gets the whole QP after all
                return self._from_coarser_grids(qp)
        return self._through_cvxpy(qp)

    def _through_cvxpy(self, qp: QP) -> tuple[Answer, float]:
        """Try each of the solver's settings in turn, and raise the last failure if none serves."""
        *quick_settings, last_settings = AUTO_OPTIONS[self.name] if self.auto else ({},)
        for settings in quick_settings:
            with suppress(SolveError):
                return self._with_settings(qp, settings, FEW_ITERATIONS)
        iterations = FEW_ITERATIONS if self._osqp_is_on_trial else MOST_ITERATIONS
        return self._with_settings(qp, last_settings, iterations)

    def _with_settings(
        self, qp: QP, settings: dict[str, Any], iterations: int
    ) -> tuple[Answer, float]:
        raw, status = cvxpy_qp.run(qp, self.name, cvxpy_qp.tuned_options(self.name) | settings)
        try:
            answer, correction = self._polished(qp, raw, iterations)
            if correction > MOST_CORRECTION:
                raise SolveError(f"its answer is off by {correction:.0%} of the top speed")
        except SolveError as failure:
            if status == cvxpy_qp.CUT_SHORT:  # a less busy machine may do better
                failure.transient = True
            raise
        return answer, correction

    def _from_coarser_grids(self, qp: QP) -> tuple[Answer, float]:
        coarse = Coarsened(qp)
        answer, _ = self._through_cvxpy(coarse.qp)
        for _ in range(COARSE_REFINEMENTS):
            coarse = coarse.refined(answer)
            answer, coarse_correction = self._through_cvxpy(coarse.qp)
            with suppress(SolveError):
                answer, correction = self._polished(qp, coarse.prolonged(answer), FEW_ITERATIONS)
                return answer, max(coarse_correction, correction)
        raise SolveError("no coarser QP was near enough to the whole")

    def _polished(self, qp: QP, raw: Answer, iterations: int) -> tuple[Answer, float]:
        """The verified optimum, and its distance from `raw` where the optimal speed is unique."""
        answer = polish(qp, raw, iterations)
        verify(qp, answer)
        moves = np.abs(raw.x - answer.x)
        if not self.law.non_increasing:
            moves = moves[qp.decisive]
        return answer, float(moves.max(initial=0.0))


def _by_kernel(qp: QP, run: Callable[[QP], Answer]) -> Answer:
    """A verified answer from one of our own solvers."""
    answer = run(qp)
    try:
        verify(qp, answer)
    except SolveError:
        # Summed over a gap, the last digit of ν can outweigh a density that rises from nothing.
        # A proximal step gives the gap a weight, centred on the speeds just found.
        weight = qp.weight + qp.proximal_weights
        linear = qp.linear + qp.proximal_weights * (1 - answer.x)
        answer = run(replace(qp, weight=weight, linear=linear))
        verify(qp, answer)
    return answer
