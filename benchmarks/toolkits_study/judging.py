"""An answer against the exact optimum: its error, its jump, its chatter and its claim.

Everything is in the units of the `StandardForm`, in which v_max and β are 1.
"""

from dataclasses import dataclass
from itertools import pairwise
from math import ceil, nan
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PPoly

import stopline as sl
from toolkits_study.cases import Case
from toolkits_study.interpolants import interpolant
from toolkits_study.standard_form import Answer, Array, Nodes, standard_form

# An answer is sampled at this many times at least, and at this many for each node of a segment.
SAMPLES = 4000
SAMPLES_PER_NODE = 4
# Samples keep this share of a segment away from its ends, so that each side of a jump is seen.
INSET = 1e-6
# Near the switch, a control is wrong if it is off by more than this share of the jump.
SHARE_OF_JUMP = 0.25
# The jump is found if the control is wrong only within this share of the time of a full stop.
GREATEST_BLUR = 0.01
# A control chatters if it travels this many times α + β further than the exact control.
LEAST_CHATTER = 1.0


class Switch(NamedTuple):
    """The last jump from the singular arc to full braking.

    `window` runs from the middle of that arc to the middle of that braking.
    """

    time: float
    speed: float
    jump: float
    window: tuple[float, float]


class Optimum:
    """A case's exact solution, in scaled units."""

    def __init__(self, case: Case) -> None:
        self.form = standard_form(case)
        self.solution = sl.solve_exact(case.problem())
        self.corners = np.array([p.start for p in self.solution.phases]) / self.form.time_unit

    def speed(self, t: Array) -> Array:
        """v at these times."""
        return self.solution.velocity(t * self.form.time_unit) / self.solution.problem.v_max

    def control(self, t: Array) -> Array:
        """a at these times."""
        return self.solution.acceleration(t * self.form.time_unit) / self.solution.problem.beta

    def times(self) -> Array:
        """Sample times up to the horizon, with some on either side of each corner."""
        return sample_times(np.append(self.corners, self.form.horizon), 1)

    def switch(self) -> Switch | None:
        """The switch, if the optimum has one."""
        neighbours = enumerate(pairwise(self.solution.pattern))
        arcs = [index for index, kinds in neighbours if kinds == ("el", "beta")]
        if not arcs:
            return None
        start, time, end = self.corners[arcs[-1] : arcs[-1] + 3]
        just_before = np.array(time - INSET * (time - start))
        return Switch(
            time=time,
            speed=float(self.speed(np.array(time))),
            jump=float(self.control(just_before)) + self.form.beta,
            window=((start + time) / 2, (time + end) / 2),
        )


@dataclass(frozen=True)
class Samples:
    """An answer's speed and control, from its own polynomials, at rising times."""

    t: Array
    v: Array
    a: Array


@dataclass(frozen=True)
class Verdict:
    """What is measured of an answer. A measure that does not apply is NaN."""

    error: float = nan
    chatter: float = nan
    blur: float = nan
    switch_error: float = nan
    claim: float = nan
    drift: float = nan

    @property
    def finds_jump(self) -> bool:
        """Whether the control jumps sharply, and at the true switch."""
        return self.blur <= GREATEST_BLUR

    @property
    def chatters(self) -> bool:
        """Whether the control swings where the exact one does not."""
        return self.chatter > LEAST_CHATTER


def judge(answer: Answer, optimum: Optimum) -> Verdict:
    """All the measures of one answer."""
    samples = sample(answer, optimum)
    measures = {
        "error": float(np.abs(samples.v - optimum.speed(samples.t)).max()),
        "chatter": chatter(samples, optimum),
    }
    switch = optimum.switch()
    if switch is not None:
        measures["blur"] = blur(samples, optimum, switch)
        measures["switch_error"] = abs(switch_speed(samples, optimum, switch) - switch.speed)
    if answer.claim is not None:
        measures["claim"] = answer.claim.tolerance
        if answer.claim.position is not None:
            measures["drift"] = drift(answer, answer.claim.position)
    return Verdict(**measures)


def sample_times(edges: Array, nodes: int) -> Array:
    """Evenly spaced times inside each segment, for polynomials through this many nodes."""
    count = max(SAMPLES_PER_NODE * nodes, ceil(SAMPLES / (len(edges) - 1)))
    shares = np.linspace(INSET, 1 - INSET, count)
    return (edges[:-1, None] + np.diff(edges)[:, None] * shares).ravel()


def sample(answer: Answer, optimum: Optimum) -> Samples:
    """The answer within each of its segments, and beside each of the optimum's corners."""
    nodes = max(len(segment.t) for segment in answer.speed)
    t = np.union1d(sample_times(answer.edges, nodes), optimum.times())
    moving = t < answer.edges[-1]
    v = np.zeros_like(t)
    a = np.zeros_like(t)
    v[moving] = interpolant(answer.edges, answer.speed)(t[moving])
    a[moving] = interpolant(answer.edges, answer.control)(t[moving])
    return Samples(t, v, a)


def chatter(samples: Samples, optimum: Optimum) -> float:
    """The control's total variation beyond the exact control's, over α + β."""
    own = np.abs(np.diff(samples.a)).sum()
    exact = np.abs(np.diff(optimum.control(optimum.times()))).sum()
    return max(float(own - exact), 0.0) / (optimum.form.alpha + optimum.form.beta)


def blur(samples: Samples, optimum: Optimum, switch: Switch) -> float:
    """The greatest time from the switch, within its window, at which the control is wrong."""
    near = _in_window(samples, switch)
    t = samples.t[near]
    wrong = np.abs(samples.a[near] - optimum.control(t)) > SHARE_OF_JUMP * switch.jump
    return float(np.abs(t[wrong] - switch.time).max(initial=0.0))


def switch_speed(samples: Samples, optimum: Optimum, switch: Switch) -> float:
    """The speed at which the control is last in the upper half of the jump, within its window."""
    easing = _in_window(samples, switch) & (samples.a > switch.jump / 2 - optimum.form.beta)
    if not easing.any():
        return nan
    return float(samples.v[easing][-1])


def _in_window(samples: Samples, switch: Switch) -> NDArray[np.bool_]:
    start, end = switch.window
    return (start <= samples.t) & (samples.t <= end)


def drift(answer: Answer, position: list[Nodes]) -> float:
    """How far the states leave the dynamics within a segment, which is what a refinement tests.

    From the start of each segment, the answer's own control is integrated exactly. The result is
    the greatest difference from its own position or speed, over 1 + that state's greatest size.
    """
    edges = answer.edges
    x = interpolant(edges, position)
    v = interpolant(edges, answer.speed)
    a = interpolant(edges, answer.control)
    driven_v = _integral_by_segment(a, starts=v)
    driven_x = _integral_by_segment(driven_v, starts=x)
    t = sample_times(edges, len(v.c))
    x_drift = np.abs(driven_x(t) - x(t)).max() / (1 + np.abs(x(t)).max())
    v_drift = np.abs(driven_v(t) - v(t)).max() / (1 + np.abs(v(t)).max())
    return float(max(x_drift, v_drift))


def _integral_by_segment(rate: PPoly, starts: PPoly) -> PPoly:
    """The integral of `rate`, which begins each segment at the value that `starts` has there."""
    integral = rate.antiderivative()
    integral.c[-1] = starts.c[-1]
    return integral
