"""One solve from start to finish: the grids it tried, the time it took, and its result."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from stopline.discrete import grid as grids
from stopline.discrete.backends import Backend, versions
from stopline.discrete.bounds import Gaps, delay_and_bounds, duality_gaps
from stopline.discrete.gentlest import gentlest
from stopline.discrete.phases import GridSolution, interpret
from stopline.discrete.qp import assemble, forced_answer
from stopline.discrete.verify import verify_limits
from stopline.errors import SolveError
from stopline.problem import Problem
from stopline.quantities.checks import Array
from stopline.solution import Refinement, Solution, solution_of

MOST_HORIZONS = 60
GENTLEST = "Where the light cannot turn green, this is the gentlest of the best plans."
FORCED = "The limits leave the car no choice, so the solver was not called."


class Pipeline:
    """Solves the grids of one problem with one back end, and keeps the record."""

    def __init__(self, problem: Problem, backend: Backend) -> None:
        self.problem, self.backend = problem, backend
        self.history: list[Refinement] = []
        self._began = time.perf_counter()
        self._timings: dict[str, float] = defaultdict(float)

    def solve_grid(self, grid: Array) -> GridSolution:
        """A verified solution on these nodes."""
        began = time.perf_counter()
        qp = assemble(self.problem, grid)
        assembled = self._charge("assemble", began)
        answer, correction = self.backend.solve(qp)
        if not self.problem.law.non_increasing or self.problem.safe:
            verified, answer = answer.x, gentlest(qp, answer)
            if (answer.x != verified).any():
                verify_limits(qp, answer.x)
        self._charge("solve", assembled)
        solution = interpret(self.problem, qp, answer)
        correction *= qp.speed_unit / self.problem.v_max
        seconds = time.perf_counter() - began
        name, hand_over = self.backend.name, self.backend.take_hand_over()
        self.history.append(Refinement(len(grid) - 1, name, None, correction, seconds, **hand_over))
        return solution

    def solve_to_horizon(self, grid_until: Callable[[float], Array]) -> GridSolution:
        """Solve on ``grid_until(horizon)``, with longer horizons until one does not cut it."""
        horizon = grids.first_horizon(self.problem)
        for _ in range(MOST_HORIZONS):
            solution = self.solve_grid(grid_until(horizon))
            if solution.horizon_holds:
                return solution
            horizon = self.longer_horizon(solution)
        raise SolveError(f"the car is still not at rest by t = {horizon:g}: try more cells")

    def longer_horizon(self, solution: GridSolution) -> float:
        """The horizon to try when this solution's was too short."""
        t = solution.qp.t
        return min(float(t[-1] + (t[-1] - t[0]) / 2), grids.last_time(self.problem))

    def record_estimate(self, estimate: float) -> None:
        """Attach an error estimate to the latest grid."""
        fields: dict[str, Any] = {**vars(self.history[-1]), "error_estimate": estimate}
        self.history[-1] = Refinement(**fields)

    def gaps(self, solution: GridSolution) -> Gaps:
        """The solution's duality gap, cell by cell."""
        began, gaps = time.perf_counter(), duality_gaps(self.problem, solution)
        self._charge("bounds", began)
        return gaps

    def result(
        self,
        solution: GridSolution,
        gaps: Gaps,
        tol: float | None,
        switch_error: float | None = None,
        notes: Sequence[str] = (),
    ) -> Solution:
        """The public result for the last grid."""
        p, last, began = self.problem, self.history[-1], time.perf_counter()
        delay, bounds = delay_and_bounds(p, solution, gaps)
        self._charge("bounds", began)
        notes = [*([] if p.law.non_increasing else [GENTLEST]), *notes]
        notes += [FORCED] if forced_answer(solution.qp) else []
        return solution_of(
            p,
            solution.line,
            phases=solution.phases,
            expected_delay=delay,
            delay_bounds=bounds,
            multiplier=solution.multiplier,
            solver=last.solver,
            notes=notes,
            tol=tol,
            error_estimate=last.error_estimate,
            switch_error_estimate=switch_error,
            history=tuple(self.history),
            versions=dict(versions(last.solver)),
            timings={**self._timings, "total": time.perf_counter() - self._began},
        )

    def _charge(self, step: str, since: float) -> float:
        """Add the time until now to a step's, and return now."""
        now = time.perf_counter()
        self._timings[step] += now - since
        return now
