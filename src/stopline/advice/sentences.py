"""How to drive, in plain words."""

from stopline.advice.legs import LASTING, Leg, legs
from stopline.advice.words import AT_REST, AT_THE_LINE, SLIGHT, switch_text
from stopline.display.units import PLAIN, Unit, Units, rounded
from stopline.solution import Solution
from stopline.solution.green import latest_green, reaction_times


def advice(solution: Solution, *, units: Units = PLAIN) -> str:
    """A few sentences that tell a driver the plan.

    >>> import stopline as sl
    >>> from stopline.display.units import SI
    >>> car = dict(distance=200, v0=15, v_max=15, alpha=2, beta=4)
    >>> print(advice(sl.solve_exact(sl.Problem(law=sl.Uniform(60), **car)), units=SI)[:78])
    While the light is red: hold 15 m/s for 9.58 s, ease off to a stop at the line
    """
    orders = _orders(solution, units)
    shortest, longest = reaction_times(solution.problem.law)
    if longest == 0:
        opening = f"While the light is red: {orders}."
        closing = "At green, go at full throttle."
    elif shortest == longest:
        opening = f"Until {rounded(longest)} s after the green: {orders}."
        closing = f"Go at full throttle {rounded(longest)} s after the green."
    else:
        opening = f"Until the reaction time has passed: {orders}."
        span = f"{rounded(shortest)} to {rounded(longest)} s"
        closing = f"Go at full throttle once it has passed, {span} after the green."
    return " ".join(filter(None, [opening, _latest_green_text(solution, units), closing]))


def _latest_green_text(solution: Solution, units: Units) -> str:
    """What the plan takes for granted at the end of the law, or "" if the car rests by then."""
    law = solution.problem.law
    green = latest_green(law)
    by_then = f"green by {rounded(green)} s" if green > 0 else "green already"
    end = f"{rounded(law.q)} s"
    if solution.pattern[-1] != "stop":
        when = "when" if green == law.q else f"and at {end}"
        return f"It is {by_then}, {when} the car is {_last_place(solution, units)}."
    if solution.end_time > law.q:
        when = "that" if green == law.q else end
        return f"It should be {by_then}: braking after {when} is only in case it is not."
    return ""


def _last_place(solution: Solution, units: Units) -> str:
    """Where the car is when the plan ends."""
    p = solution.problem
    to_go = p.distance - float(solution.position(p.red_until))
    if to_go <= min(AT_THE_LINE * p.distance, SLIGHT * p.top_speed**2 / p.beta):
        return "at the line"
    return f"{units.length.text(to_go)} short of the line"


def _orders(solution: Solution, units: Units) -> str:
    """One order for each leg, joined as in "this, that, then wait"."""
    plan = legs(solution)
    if solution.pattern[-1] != "stop":
        return _in_turn([_order(solution, leg, units.speed) for leg in plan])
    place = _last_place(solution, units)
    while plan and plan[-1].manner == "wait":
        plan.pop()
    if not plan:
        return f"wait {place}"
    on_the_way = [_order(solution, leg, units.speed) for leg in plan[:-1]]
    stop = _order(solution, plan[-1], units.speed, place)
    return _in_turn([*on_the_way, stop, "wait"])


def _in_turn(orders: list[str]) -> str:
    if len(orders) == 1:
        return orders[0]
    return f"{', '.join(orders[:-1])}, then {orders[-1]}"


def _order(solution: Solution, leg: Leg, unit: Unit, place: str = "") -> str:
    """One leg as an order. `place` says where it ends, if that is the last stop."""
    time = f"{rounded(leg.end - leg.start)} s"
    if leg.manner == "wait":
        return f"wait {time}"
    if leg.manner == "hold":
        order = f"hold {_as_speed(unit.text(leg.highest), unit)} for {time}"
        return f"{order} and stop {place}" if place else order
    goal = _goal(solution, leg, unit, place)
    if leg.manner == "vary":
        between = f"{rounded(leg.lowest / unit.size)} and {unit.text(leg.highest)}"
        return f"vary the speed between {between} for {time} (ending at {goal})"

    rising = leg.manner == "rise"
    if _only_undoes_a0(solution, leg):
        pedal = "throttle" if rising else "brakes"
        return f"come off the {pedal} (reaching {goal} in {time})"
    order = f"{_verb(leg)} to {goal} over {time}"
    if not leg.bursts:
        return order
    bursts = f"{leg.bursts:,} bursts" if leg.bursts > 1 else "one burst"
    return f"{order} (with {bursts} of full {'throttle' if rising else 'braking'})"


def _goal(solution: Solution, leg: Leg, unit: Unit, place: str) -> str:
    """The speed at which a leg ends. At the switch, only its known digits are given."""
    if place:
        return f"a stop {place}"
    if leg.v_end <= AT_REST * leg.highest:
        return "a stop"
    speed = unit.text(leg.v_end)
    switch = solution._switch_phase
    if switch and solution.problem.beta * abs(leg.end - switch.start) <= SLIGHT * leg.highest:
        speed = switch_text(solution, unit, digits=3) or speed
    return _as_speed(speed, unit)


def _as_speed(text: str, unit: Unit) -> str:
    """A number with no unit is called a speed."""
    return text if unit.name else f"speed {text}"


def _verb(leg: Leg) -> str:
    """How the speed rises or falls along this leg."""
    if leg.manner == "rise":
        verb = "set off" if leg.v_start <= AT_REST * leg.highest else "speed up"
        return f"{verb} at full throttle" if leg.full else verb
    if leg.full:
        return "brake fully"
    return "ease off" if leg.easy else "slow down"


def _only_undoes_a0(solution: Solution, leg: Leg) -> bool:
    """Whether the speed changes only because the jerk limit keeps a0 from ending at once."""
    p = solution.problem
    if not (leg.start == 0 and p.jerk and p.a0):
        return False
    return leg.end <= abs(p.a0) / p.jerk * (1 + LASTING)
