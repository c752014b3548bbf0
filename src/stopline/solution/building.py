"""The one way from a solver's trajectory to a checked, costed and labelled `Solution`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stopline.errors import SolveError
from stopline.problem import Problem
from stopline.solution.caveats import caveats
from stopline.solution.record import Solution
from stopline.trajectory import Stretches, Trajectory, expected_delay, read_phases, violations

# An answer may pass a limit by this share of the top speed or the distance: half of what `score`
# lets pass.
SLACK = 5e-8


def solution_of(
    problem: Problem,
    trajectory: Trajectory,
    *,
    solver: str,
    notes: Sequence[str] = (),
    blur: float = 0.0,
    remedy: str = "Try another solver, or another number of cells",
    **fields: Any,
) -> Solution:
    """The public result, or a SolveError with the `remedy` if the trajectory breaks a limit.

    `fields` are those of `Solution`. A solver that knows `phases` from its multipliers, or the
    `expected_delay` and `delay_bounds` from its duality gap, passes them. Otherwise they are read
    from the trajectory, with `blur` as for `Stretches.at_limits`.
    """
    fault = _fault(problem, trajectory)
    if fault is not None:
        raise SolveError(f"the answer of {solver} {fault}. {remedy}")

    if "phases" not in fields:
        stretches = Stretches.at_limits(problem, trajectory, blur)
        fields["phases"] = read_phases(problem, trajectory, stretches)
    if "expected_delay" not in fields:
        fields["expected_delay"] = expected_delay(problem, trajectory)
    fields.setdefault("delay_bounds", (0.0, fields["expected_delay"]))
    fields.setdefault("grid", trajectory.t)
    # A Solution is immutable, and hands out these arrays.
    trajectory.t.flags.writeable = False
    fields["grid"].flags.writeable = False

    bounded = fields.get("guarantee", "bounded") == "bounded"
    notes = (*caveats(problem, trajectory, bounded), *notes)
    return Solution(problem=problem, _trajectory=trajectory, solver=solver, notes=notes, **fields)


def _fault(problem: Problem, line: Trajectory) -> str | None:
    """The first thing that is wrong with a solver's answer, or None if it is legal."""
    if not np.isfinite(line.v.sum()):
        return "is not finite"
    if line.ends is not None:
        mismatch = (line.slopes - (line.first + line.last) / 2) * line.widths
        if not np.abs(mismatch).max() <= SLACK * problem.top_speed:  # NaN fails too
            return "has accelerations that do not add up to its speeds"
    breaches = violations(problem, line, SLACK)
    return str(breaches[0]) if breaches else None
