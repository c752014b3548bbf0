"""One grid from its nodes to a result, by steps 1 to 7 of docs/method.md, and the record of it."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from stopline.discrete.backends import Backend, versions
from stopline.discrete.bounds import DualityGap, delay_and_bounds, duality_gap_of
from stopline.discrete.gentlest import gentlest
from stopline.discrete.grid import first_horizon, longer_horizon
from stopline.discrete.grid_solution import GridSolution, interpret
from stopline.discrete.qp import QP, Answer, assemble, forced_answer
from stopline.discrete.verify import verify_limits
from stopline.display.notes import LongNote
from stopline.errors import SolveError
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.solution import Refinement, Solution, solution_of

# Each horizon is half as long again as the last, so this many span ten orders of magnitude.
MOST_HORIZONS = 60
# Not printed: the note on the paper's assumptions already says that the optimum may not be unique.
GENTLEST = LongNote.of(
    "Where the light cannot turn green, this is the gentlest of the best plans.", brief=""
)
FORCED = "The limits leave the car no choice, so the solver was not called."


class Pipeline:
    """Solves the grids of one problem with one back end. `history` has an entry for each."""

    def __init__(self, problem: Problem, backend: Backend) -> None:
        self.problem = problem
        self.backend = backend
        self.history: list[Refinement] = []
        self._began = time.perf_counter()
        self._timings: dict[str, float] = defaultdict(float)

    def solve_grid(self, grid: Array) -> GridSolution:
        """A verified solution on these nodes."""
        began = time.perf_counter()
        qp = assemble(self.problem, grid)
        assembled = self._charge("assemble", began)
        answer, correction = self.backend.solve(qp)
        answer = self._among_equal_optima(qp, answer)
        self._charge("solve", assembled)
        solution = interpret(self.problem, qp, answer)
        entry = Refinement(
            cells=len(grid) - 1,
            solver=self.backend.name,
            error_estimate=None,
            correction=correction * (qp.speed_unit / self.problem.v_max),
            seconds=time.perf_counter() - began,
            **self.backend.take_hand_over(),
        )
        self.history.append(entry)
        return solution

    def solve_to_horizon(self, grid_until: Callable[[float], Array]) -> GridSolution:
        """Solve on ``grid_until(horizon)``, with longer horizons until one holds."""
        horizon = first_horizon(self.problem)
        for _ in range(MOST_HORIZONS):
            solution = self.solve_grid(grid_until(horizon))
            if solution.horizon_holds:
                return solution
            horizon = longer_horizon(self.problem, solution.qp.t)
        raise SolveError(f"the car is still not at rest by t = {horizon:g}: try more cells")

    def amend(self, index: int, **fields: Any) -> None:
        """Fill in fields of an entry of the history that become known after its solve."""
        self.history[index] = replace(self.history[index], **fields)

    def duality_gap(self, solution: GridSolution) -> DualityGap:
        """The solution's duality gap, cell by cell."""
        began = time.perf_counter()
        duality_gap = duality_gap_of(solution)
        self._charge("bounds", began)
        return duality_gap

    def result(
        self,
        solution: GridSolution,
        duality_gap: DualityGap,
        tol: float | None = None,
        switch_error: float | None = None,
        notes: Sequence[str] = (),
    ) -> Solution:
        """The public result for the last grid of the history."""
        began = time.perf_counter()
        delay, bounds = delay_and_bounds(solution, duality_gap)
        self._charge("bounds", began)

        all_notes = list(notes)
        if not self.problem.law.non_increasing:
            all_notes.insert(0, GENTLEST)
        if forced_answer(solution.qp):
            all_notes.append(FORCED)
        last = self.history[-1]
        return solution_of(
            self.problem,
            solution.line,
            phases=solution.phases,
            expected_delay=delay,
            delay_bounds=bounds,
            multiplier=solution.multiplier,
            solver=last.solver,
            notes=all_notes,
            tol=tol,
            error_estimate=last.error_estimate,
            switch_error_estimate=switch_error,
            history=tuple(self.history),
            versions=dict(versions(last.solver)),
            timings={**self._timings, "total": time.perf_counter() - self._began},
        )

    def _among_equal_optima(self, qp: QP, answer: Answer) -> Answer:
        """The gentlest answer that is as good as this one."""
        if self.problem.law.non_increasing and not self.problem.safe:
            return answer  # the optimum is unique
        chosen = gentlest(qp, answer)
        if (chosen.x != answer.x).any():
            verify_limits(qp, chosen.x)
        return chosen

    def _charge(self, step: str, since: float) -> float:
        """Add the time until now to a step's, and return now."""
        now = time.perf_counter()
        self._timings[step] += now - since
        return now
