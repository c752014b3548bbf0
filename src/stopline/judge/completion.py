"""A user's trajectory, extended from t = 0 to its rest or the end of the red."""

import numpy as np

from stopline.display.units import Sentence
from stopline.judge.tracing import FAR_PAST
from stopline.problem import Problem
from stopline.trajectory import Trajectory, Violation, standing
from stopline.trajectory.limits import speed_scale

# The acceleration at an end is read over this share of a full stop, which rounding cannot upset.
END_WINDOW = 1e-2


def completed(p: Problem, line: Trajectory, step: float) -> tuple[Trajectory, list[Violation]]:
    """The whole trajectory, and a violation for a start or an end that had to be added.

    A sampler such as ``numpy.arange`` stops up to one `step` short, which is no breach.
    """
    missing = []
    if line.t[0] > 0:
        missing.append(_late_start(p, line.t[0]))
        line = Trajectory(np.append(0.0, line.t), np.append(p.v0, line.v))

    speed = line.v[-1]
    time_left = p.law.q - line.t[-1]
    if speed > 0 and time_left > 0:
        # A function is not followed far past the line, so its end is ours, and not the user's.
        if np.trapezoid(line.v.clip(0.0), line.t) <= FAR_PAST * p.distance:
            missing.append(_early_end(p, line, step))
        moves_until_q = time_left <= speed / p.beta or time_left <= step
        if moves_until_q and not line.curved:
            line = _carried_on_to_q(p, line)

    line = braked(p, line)
    if not line.curved:
        moving = slice(line.rest + 1)
        line = Trajectory(line.t[moving], line.v[moving])
    return line, missing


def braked(p: Problem, line: Trajectory) -> Trajectory:
    """The trajectory, and then the quickest stop, until the car rests or must have had a green."""
    speed = line.v[-1]
    end = line.t[-1]
    if speed <= 0 or end >= p.red_until:
        return line
    if line.curved:
        return line.then_stopping(p).until(p.red_until)

    legal_speed = min(speed, p.v_max)
    start = Trajectory(np.zeros(1), np.array([legal_speed]))
    stop = start.then_stopping(p, _final_acceleration(p, line))
    if stop.curved:
        stop = stop.chords(p)
    # From above v_max, the stop is stretched in both time and speed, which keeps its slopes.
    stretch = speed / legal_speed
    t = np.append(line.t, end + stretch * stop.t[1:])
    v = np.append(line.v, stretch * stop.v[1:])
    return Trajectory(t, v).until(p.red_until)


def within_speeds(p: Problem, line: Trajectory) -> Trajectory:
    """The trajectory with one speed from 0 to v_max at each time, so that it has a cost."""
    if not line.curved:
        line = Trajectory.through(line.t, line.v.clip(0.0, p.v_max))
    return line if len(line.t) > 1 else standing(p)


def _late_start(p: Problem, first_time: float) -> Violation:
    unseen_change = first_time * max(p.alpha, p.beta)
    return Violation(
        limit="start",
        size=first_time,
        time=0.0,
        share=unseen_change / speed_scale(p),
        message=(
            f"starts at t = {first_time:.6g}, and not at 0 (if that is the start of the approach, "
            "subtract it from every time)"
        ),
    )


def _early_end(p: Problem, line: Trajectory, step: float) -> Violation:
    end = line.t[-1]
    speed = line.v[-1]
    unseen_time = min(p.law.q - end, speed / p.beta)
    share = 0.0 if unseen_time <= step else unseen_time * p.beta / speed_scale(p)
    text = "ends at t = {:.6g} at speed {:speed.6}, while the light may still be red"
    return Violation("end", speed, end, share, Sentence.of(text, end, speed))


def _carried_on_to_q(p: Problem, line: Trajectory) -> Trajectory:
    """The trajectory with one more cell, to q, that keeps its last acceleration if it may."""
    speed = line.v[-1]
    time_left = p.law.q - line.t[-1]
    at_q = np.clip(speed + _final_acceleration(p, line) * time_left, 0.0, p.v_max)
    least, greatest = p.acceleration_limits(at_q)
    at_q = np.clip(at_q, speed + time_left * least, speed + time_left * greatest)
    return Trajectory(np.append(line.t, p.law.q), np.append(line.v, at_q))


def _final_acceleration(p: Problem, line: Trajectory) -> float:
    """The acceleration at the last of some samples, within what the car can level off from."""
    end = line.t[-1]
    if end == 0:
        return p.a0
    last_step = end - line.t[-2]
    window = max(last_step, END_WINDOW * p.v_max / p.beta)
    window = min(window, end / 2)
    # The one-sided difference of second order.
    last, before, earlier = line.velocity(end - window * np.arange(3))
    acceleration = (3 * last - 4 * before + earlier) / (2 * window)

    least = -p.stopping.viable_rate(last)
    greatest = p.speeding.viable_rate(p.v_max - last)
    return float(np.clip(acceleration, least, greatest))
