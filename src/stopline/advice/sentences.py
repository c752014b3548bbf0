"""How to drive, in plain words."""

from stopline.advice.legs import LASTING, Leg, legs
from stopline.advice.words import AT_THE_LINE, SLIGHT, switch_text
from stopline.display.units import PLAIN, Unit, Units, rounded
from stopline.solution import Solution


def advice(solution: Solution, *, units: Units = PLAIN) -> str:
    """A few sentences that tell a driver the plan.

    >>> import stopline as sl
    >>> from stopline.display.units import SI
    >>> car = dict(distance=200, v0=15, v_max=15, alpha=2, beta=4)
    >>> print(advice(sl.solve_exact(sl.Problem(law=sl.Uniform(60), **car)), units=SI)[:78])
    While the light is red: hold 15 m/s for 9.58 s, ease off to a stop at the line
    """
    p, plan = solution.problem, legs(solution)
    left = p.distance - float(solution.position(p.red_until))
    at_line = left <= min(AT_THE_LINE * p.distance, SLIGHT * p.top_speed**2 / p.beta)
    place = "at the line" if at_line else f"{units.length.text(left)} short of the line"
    rests = solution.pattern[-1] == "stop"
    while rests and plan and plan[-1].manner == "wait":
        plan.pop()
    steps = [
        _step(solution, leg, units.speed, place if rests and leg is plan[-1] else "")
        for leg in plan
    ]
    if rests:
        steps.append("wait" if plan else f"wait {place}")
    told = ", then ".join(filter(None, [", ".join(steps[:-1]), steps[-1]]))
    text, green = f"While the light is red: {told}.", f"{rounded(p.law.q)} s"
    if not rests:
        text += f" It is green by {green}, when the car is {place}."
    elif solution.end_time > p.law.q:
        text += f" It should be green by {green}: braking after that is only in case it is not."
    return f"{text} At green, go at full throttle."


def _step(solution: Solution, leg: Leg, unit: Unit, place: str) -> str:
    """One leg as an order. `place` says where it ends, if that is the last stop."""
    time = f"{rounded(leg.end - leg.start)} s"
    stopped = place or leg.v_end <= SLIGHT * leg.highest / 10
    switch, word = solution._switch_phase, "" if unit.name else "speed "
    reached = unit.text(leg.v_end)
    if switch and solution.problem.beta * abs(leg.end - switch.start) <= SLIGHT * leg.highest:
        reached = switch_text(solution, unit, 3) or reached
    goal = f"a stop {place}".strip() if stopped else word + reached
    if leg.manner == "wait":
        return f"wait {time}"
    if leg.manner == "hold":
        return f"hold {word}{unit.text(leg.highest)} for {time}" + f" and stop {place}" * bool(
            place
        )
    if leg.manner == "vary":
        between = f"{rounded(leg.lowest / unit.size)} and {unit.text(leg.highest)}"
        return f"vary the speed between {between} for {time} (ending at {goal})"
    rising = leg.manner == "rise"
    if rising:
        verb = "set off" if leg.v_start <= SLIGHT * leg.highest / 10 else "speed up"
        verb += " at full throttle" * leg.full
    else:
        verb = "brake fully" if leg.full else "ease off" if leg.easy else "slow down"
    p = solution.problem
    if leg.start == 0 and p.jerk and p.a0 and leg.end <= abs(p.a0) / p.jerk * (1 + LASTING):
        # The speed changes only because the acceleration now takes time to undo.
        return f"come off the {'throttle' if rising else 'brakes'} (reaching {goal} in {time})"
    text = f"{verb} to {goal} over {time}"
    if not leg.bursts:
        return text
    bursts = f"{leg.bursts:,} bursts" if leg.bursts > 1 else "one burst"
    return f"{text} (with {bursts} of full {'throttle' if rising else 'braking'})"
