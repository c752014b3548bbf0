"""A solution as plain data, with the keys of docs/json.md."""

from __future__ import annotations

import math
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from stopline.solution.record import Solution


def plain_data(solution: Solution) -> dict[str, Any]:
    """Everything that `--json` says of a solution, but for its advice."""
    return {
        "problem": solution.problem.to_dict(),
        "pattern": list(solution.pattern),
        "phases": _phases(solution),
        "switch_velocity": solution.switch_velocity,
        "switch_error_estimate": solution.switch_error_estimate,
        "expected_delay": solution.expected_delay,
        "delay_bounds": list(solution.delay_bounds),
        "green_needed": solution.green_needed,
        "braking_loss": solution.braking_loss,
        "expected_cost": solution.expected_cost,
        "guarantee": solution.guarantee,
        "cost_error_estimate": solution.cost_error_estimate,
        "objective": solution.objective,
        "multiplier": solution.multiplier,
        "B": solution.B,
        "assumptions_hold": solution.assumptions_hold,
        "notes": list(solution.notes),
        "solver": solution.solver,
        "cells": solution.cells,
        "tol": solution.tol,
        "error_estimate": solution.error_estimate,
        "history": [asdict(step) for step in solution.history],
        "versions": dict(solution.versions),
        "timings": dict(solution.timings),
    }


def _phases(solution: Solution) -> list[dict[str, Any]]:
    phases = []
    for phase, (lowest, highest) in zip(solution.phases, solution.speed_ranges, strict=True):
        data = asdict(phase) | {"v_lowest": lowest, "v_highest": highest}
        if math.isinf(phase.end):  # JSON has no infinity
            data["end"] = None
        phases.append(data)
    return phases
