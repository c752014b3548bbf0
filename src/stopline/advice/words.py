"""The words for phases and quantities that text, tables and figures share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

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
# A car within this share of the distance is at the line.
AT_THE_LINE = 1e-4
MOST_KINDS = 8


@dataclass(frozen=True)
class Units:
    """Writes quantities for a driver, in metres and seconds if they are known to be so.

    >>> Units(si=True).speed(8.2549), Units(si=False).speed(1234.5), Units(si=True).length(0.05)
    ('8.25 m/s', 'speed 1234', '0.05 m')
    """

    si: bool

    def speed(self, v: float) -> str:
        return f"{rounded(v)} m/s" if self.si else f"speed {rounded(v)}"

    def speeds(self, low: float, high: float) -> str:
        return f"{rounded(low)} and {rounded(high)}{' m/s' * self.si}"

    def length(self, x: float) -> str:
        return f"{rounded(x)}{' m' * self.si}"


def rounded(value: float) -> str:
    """Three digits, but every digit before the point."""
    return f"{value:.0f}" if 999 < abs(value) < 1e9 else f"{value + 0.0:.3g}"


def phase_words(solution: Solution) -> dict[str, str]:
    """`PHASE_WORDS`, with el called easing off if this plan only ever slows down along it."""
    arcs = [
        np.linspace(phase.start, min(phase.end, solution.end_time), 33)
        for phase in solution.phases
        if phase.kind == "el"
    ]
    v = solution.velocity(np.reshape(arcs, (-1, 33)))
    slight = SLIGHT * solution.problem.top_speed
    rises = (v - np.minimum.accumulate(v, axis=1) > slight).any()
    holds = (np.abs(np.diff(v)) <= 1e-4 * np.ptp(v, axis=1, keepdims=True)).any()
    return PHASE_WORDS if rises or holds else EASING_WORDS


def pattern_text(kinds: Sequence[str]) -> str:
    """A pattern, with its middle left out if it is long."""
    if len(kinds) <= MOST_KINDS:
        return ", ".join(kinds)
    return f"{', '.join([*kinds[:3], '...', *kinds[-3:]])} ({len(kinds):,} phases)"
