"""The words for phases and quantities that text, tables and figures share."""

import math
from collections.abc import Sequence

import numpy as np

from stopline.display.units import PLAIN, Unit, rounded
from stopline.solution import Solution

PHASE_WORDS = {
    "alpha": "full throttle",
    "vmax": "speed limit",
    "el": "between limits",
    "coast": "coasting",
    "jerk": "jerk limit",
    "beta": "full braking",
    "stop": "at rest",
}
# For plans that only ever slow down along el.
EASING_WORDS = PHASE_WORDS | {"el": "easing off"}
# A change of speed below this share of the top speed is too slight to tell a driver about.
SLIGHT = 0.005
# A car is at rest below this share of the top speed.
AT_REST = SLIGHT / 10
# A car within this share of the distance is at the line.
AT_THE_LINE = 1e-4
# A longer pattern is cut down to so many kinds at each end.
MOST_KINDS = 8
KINDS_AT_AN_END = 3
# A speed of which fewer digits are known is given with its error.
FEWEST_DIGITS = 3
# An el arc is sampled at this many times, to see whether it only falls.
SAMPLES_ON_AN_ARC = 33
# A step between two of those samples is level if it makes less than this share of the arc's fall.
LEVEL_STEP = 1e-4


def switch_margin(solution: Solution) -> float:
    """How far the switch velocity may be from the optimum's, over v_max. 0 if it is exact or none.

    Where the solver gives no estimate, as on a fixed grid, the switch may be anywhere in the three
    cells around it. That cannot allow for a later pulse of braking that the grid has missed.
    """
    if solution.switch_error_estimate is not None:
        return solution.switch_error_estimate
    grid = solution.grid
    switch = solution._switch_phase
    if grid is None or switch is None:
        return 0.0
    next_node = int(grid.searchsorted(switch.start))
    three_cells = float(np.ptp(grid[max(next_node - 2, 0) : next_node + 2]))
    speed_error = solution.problem.hardest_braking * three_cells
    return max(speed_error / solution.problem.v_max, solution.tol or 0.0)


def switch_text(solution: Solution, unit: Unit = PLAIN.speed, digits: int = 6) -> str | None:
    """The known digits of the switch velocity, or None if there is no switch."""
    v = solution.switch_velocity
    if v is None:
        return None
    return speed_text(v, switch_margin(solution), solution.problem.v_max, unit, digits)


def speed_text(v: float, error_share: float, v_max: float, unit: Unit, digits: int = 6) -> str:
    """A speed to the digits that its error cannot change, or with the error if those are too few.

    >>> [speed_text(86.9458, error / 200, 200, Unit()) for error in (0, 0.004, 0.16)]
    ['86.9458', '86.9', '86.9 ± 0.3']
    """
    v = v / unit.size
    error = min(error_share, 1.0) * v_max / unit.size
    for known in range(digits, FEWEST_DIGITS - 1, -1):
        if rounded(v - error, known) != rounded(v + error, known):
            continue
        with_zeros = f"{v:#.{known}g}".rstrip(".")
        if error and "e+" not in with_zeros:  # trailing zeros show how many digits are known
            return unit.named(with_zeros)
        return unit.named(rounded(v, known))
    places = max(0, -math.floor(math.log10(error)))
    error += abs(v - round(v, places))  # the figure shown has its own rounding too
    error = math.ceil(error * 10**places) / 10**places
    return unit.named(f"{v:.{places}f} ± {error:.{places}f}")


def phase_words(solution: Solution) -> dict[str, str]:
    """`PHASE_WORDS`, with el called easing off if this plan only ever slows down along it."""
    arcs = [
        np.linspace(phase.start, min(phase.end, solution.end_time), SAMPLES_ON_AN_ARC)
        for phase in solution.phases
        if phase.kind == "el"
    ]
    v = solution.velocity(np.reshape(arcs, (-1, SAMPLES_ON_AN_ARC)))
    slight = SLIGHT * solution.problem.top_speed
    rises = (v - np.minimum.accumulate(v, axis=1) > slight).any()
    holds = (np.abs(np.diff(v)) <= LEVEL_STEP * np.ptp(v, axis=1, keepdims=True)).any()
    return PHASE_WORDS if rises or holds else EASING_WORDS


def pattern_text(kinds: Sequence[str]) -> str:
    """A pattern, with its middle left out if it is long."""
    if len(kinds) <= MOST_KINDS:
        return ", ".join(kinds)
    shown = [*kinds[:KINDS_AT_AN_END], "...", *kinds[-KINDS_AT_AN_END:]]
    return f"{', '.join(shown)} ({len(kinds):,} phases)"
