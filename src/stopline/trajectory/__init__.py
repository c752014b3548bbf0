"""A speed profile on red: its motion, the limits that it breaks, its costs and its phases."""

from stopline.trajectory.costs import braking_loss, expected_delay
from stopline.trajectory.limits import Violation, violations
from stopline.trajectory.phases import (
    KINDS,
    Phase,
    join_phases,
    last_switch,
    read_phases,
)
from stopline.trajectory.piecewise import Motion, Trajectory
from stopline.trajectory.points import Points
from stopline.trajectory.simple_plans import late_braking, standing
from stopline.trajectory.stretches import Stretches

__all__ = [
    "KINDS",
    "Motion",
    "Phase",
    "Points",
    "Stretches",
    "Trajectory",
    "Violation",
    "braking_loss",
    "expected_delay",
    "join_phases",
    "last_switch",
    "late_braking",
    "read_phases",
    "standing",
    "violations",
]
