"""A picture of an episode so far: the road from above, and the speed against time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from stopline.feedback.policies import State
from stopline.laws.probing import time_of_survival
from stopline.plots.style import INK, PALETTE, PHASE_COLOURS
from stopline.problem import Problem

# 640 by 400 pixels. Video encoders want multiples of 16.
INCHES = (6.4, 4.0)
DPI = 100
# The axis of time runs until a red is this unlikely, or until now if that is later.
SHOWN_RED = 0.02
CAR_COLOUR = PALETTE[0]
RED = PHASE_COLOURS["beta"]
GREEN = PHASE_COLOURS["alpha"]


def frame(problem: Problem, states: list[State], is_green: bool) -> NDArray[np.uint8]:
    """The pixels, as rows of red, green and blue. `problem` sets the scales."""
    figure = Figure(INCHES, DPI, facecolor="white")
    # The axes have fixed places, since a layout engine would move them from frame to frame.
    _draw_road(figure.add_axes((0.1, 0.73, 0.84, 0.16)), problem, states[-1], is_green)
    _draw_speeds(figure.add_axes((0.1, 0.13, 0.84, 0.43)), problem, states)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def _draw_road(ax: Axes, problem: Problem, now: State, is_green: bool) -> None:
    length = problem.distance or problem.run_up  # a car that starts at the line still gets a road
    ax.set(xlim=(1.04 * length, -0.04 * length), ylim=(0, 1), yticks=[])
    ax.set_xlabel("distance left to the line")
    ax.spines[["left", "top", "right"]].set_visible(False)
    ax.axhspan(0, 0.5, color="#E5E5E5")
    ax.plot([0, 0], [0, 0.8], color=INK, lw=2)
    ax.plot(0, 0.8, "o", color=GREEN if is_green else RED, ms=18, clip_on=False)
    ax.plot(now.distance, 0.25, ">", color=CAR_COLOUR, ms=14)
    ax.set_title(f"t = {now.t:.4g}    distance {now.distance:.4g}    v = {now.v:.3g}", loc="left")
    ax.set_title("green" if is_green else "red", loc="right")


def _draw_speeds(ax: Axes, problem: Problem, states: list[State]) -> None:
    t, _, v = np.array(states).T
    likely_end = time_of_survival(problem.law, np.array([SHOWN_RED]))[0]
    times = np.linspace(0.0, max(likely_end, t[-1]), 400)
    chance = problem.law.survival(times)
    label = "chance of a red, from 0 to 1"
    ax.fill_between(times, problem.v_max * chance, color=RED, alpha=0.12, lw=0, label=label)
    ax.plot(t, v, "-o", color=CAR_COLOUR, markevery=[-1], clip_on=False)
    ax.set(xlim=(0, times[-1]), ylim=(0, 1.2 * problem.v_max), xlabel="time", ylabel="speed")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="upper right", frameon=False, borderaxespad=0, borderpad=0, fontsize=9)
