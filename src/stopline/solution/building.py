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
    p, line = problem, trajectory
    if fault := _fault(p, line):
        raise SolveError(f"the answer of {solver} {fault}. {remedy}")
    if "phases" not in fields:
        fields["phases"] = read_phases(p, line, Stretches.at_limits(p, line, blur))
    if "expected_delay" not in fields:
        fields["expected_delay"] = expected_delay(p, line)
    fields.setdefault("delay_bounds", (0.0, fields["expected_delay"]))
    line.t.flags.writeable = fields.setdefault("grid", line.t).flags.writeable = False
    bounded = fields.get("guarantee", "bounded") == "bounded"
    notes = (*caveats(p, line, bounded), *notes)
    return Solution(problem=p, _trajectory=line, solver=solver, notes=notes, **fields)


def _fault(p: Problem, line: Trajectory) -> str | None:
    if not np.isfinite(line.v.sum()):
        return "is not finite"
    if line.ends is not None:
        mismatch = (line.slopes - (line.first + line.last) / 2) * line.widths
        if not np.abs(mismatch).max() <= SLACK * p.top_speed:
            return "has accelerations that do not add up to its speeds"
    return next(map(str, violations(p, line, SLACK)), None)
