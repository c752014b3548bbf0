"""The checks on the fields of a new `Problem`.

A field that misses a limit only by rounding is moved onto it, so that any state along a plan is a
valid problem. A refusal that quotes a number is a `Sentence`, which can be shown in other units.
"""

from __future__ import annotations

import math
import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from stopline.display.units import Bound, Sentence
from stopline.errors import InfeasibleProblem, InvalidProblem
from stopline.laws import Law
from stopline.problem.kinematics import Closing
from stopline.quantities.checks import LARGEST, SMALLEST, positive

if TYPE_CHECKING:
    from stopline.problem.definition import Problem

# Two ways of computing one distance differ by a few roundings; closer than this, they are equal.
SAME_DISTANCE = 2e-15
# A state computed along a plan, or converted from other units, may miss a limit by this share.
ROUNDING = 1e-12
# The plan of a car beyond the paper's is not polished, so its states may miss one by this share.
UNPOLISHED = 1e-7
# However long the wait, rounding excuses no more than this share of v² / β in a distance.
MOST_SLACK = 1e-4

# What each field measures, by its name in `Units`. A price on energy is always shown as it is.
QUANTITIES = {
    "distance": "length",
    "v0": "speed",
    "v_max": "speed",
    "alpha": "acceleration",
    "beta": "acceleration",
    "alpha_at_v_max": "acceleration",
    "beta_at_v_max": "acceleration",
    "a0": "acceleration",
    "jerk": "jerk",
}
# What to give in place of an infinite limit.
IN_PLACE_OF_INFINITY = {
    "alpha": "For a car that speeds up at once, give a large number such as 1e6",
    "beta": "For a car that stops at once, give a large number such as 1e6",
    "jerk": "For no limit on jerk, leave it out",
    "beta_at_v_max": "For brakes that do not depend on speed, leave it out",
    "alpha_at_v_max": "For an acceleration that does not depend on speed, leave it out",
}


def validate(problem: Problem) -> None:
    """Refuse a problem with a wrong field. Otherwise store its numbers as floats."""
    _check_law(problem.law)
    if not isinstance(problem.safe, bool | np.bool_):
        raise InvalidProblem(f"safe must be true or false, not {problem.safe!r}")
    _store(problem, "safe", bool(problem.safe))
    _check_limits(problem)
    # Each step uses the fields that the ones before it have stored.
    _store(problem, "v0", _checked_v0(problem))
    _store(problem, "a0", _checked_a0(problem))
    _store(problem, "distance", _checked_distance(problem))


def _store(problem: Problem, name: str, value: object) -> None:
    object.__setattr__(problem, name, value)  # a Problem is frozen


def _check_law(law: object) -> None:
    if not isinstance(law, Law):
        raise InvalidProblem(
            f"law must be a stopline law, not {type(law).__name__}: "
            "use Uniform, Exponential, Countdown or one of the from_... functions"
        )
    if law.q == 0:
        raise InvalidProblem(
            f"under {law} the light is green already, so there is nothing to plan. "
            "Give a time above zero too"
        )


def _check_limits(problem: Problem) -> None:
    """Check and store the fields that describe the car, and not its state."""
    for name in ("alpha", "beta"):
        _store(problem, name, _amount(name, getattr(problem, name)))
    if _is_infinite(problem.v_max):
        raise InvalidProblem(_no_speed_limit(problem))
    _store(problem, "v_max", _amount("v_max", problem.v_max))
    for name in ("jerk", "alpha_at_v_max", "beta_at_v_max"):
        if getattr(problem, name) is not None:
            _store(problem, name, _amount(name, getattr(problem, name)))
    _store(problem, "energy_price", positive("energy_price", problem.energy_price, or_zero=True))

    at_v_max = problem.alpha_at_v_max
    if at_v_max is not None and at_v_max > problem.alpha * (1 + ROUNDING):
        text = "{} is above {}: the limit on acceleration can only fall as the speed rises"
        digits = _digits_apart(at_v_max, problem.alpha)
        given = _field("alpha_at_v_max", at_v_max, digits)
        raise InvalidProblem(Sentence.of(text, given, _field("alpha", problem.alpha, digits)))


def _no_speed_limit(problem: Problem) -> Sentence:
    """Why v_max cannot be infinite, and from which value it no longer binds on red."""
    v0 = _amount("v0", problem.v0, or_zero=True)
    distance = _amount("distance", problem.distance, or_zero=True)
    at_the_line = math.sqrt(v0**2 + 2 * problem.alpha * distance)
    return Sentence.of(
        "v_max must be finite, since the delay is measured against cruising at v_max. Give the "
        "speed at which the car would cruise after the light. A v_max of {:speed.3} or more is "
        "never reached before the line",
        Bound.at_least(at_the_line),
    )


def _checked_v0(problem: Problem) -> float:
    """The speed now, within [0, v_max]."""
    v_max = problem.v_max
    v0 = _amount_from_zero("v0", problem.v0, slack=ROUNDING * v_max)
    if v0 <= v_max * (1 + ROUNDING):
        return min(v0, v_max)
    digits = _digits_apart(v0, v_max)
    message = Sentence.of(
        "{} is above {}, and the car must start within the limit. "
        "Lower v0 to {:speed.8}, or raise v_max to {:speed.8}",
        _field("v0", v0, digits),
        _field("v_max", v_max, digits),
        Bound.at_most(v_max),
        Bound.at_least(v0),
    )
    raise InvalidProblem(message)


def _checked_a0(problem: Problem) -> float:
    """The acceleration now, if the car can level it off before it passes v_max or rest."""
    a0 = _signed("a0", problem.a0)
    if a0 == 0:
        return 0.0
    if problem.jerk is None:
        text = (
            "{} needs a jerk limit: without one the acceleration can change at once, so its "
            "present value makes no difference. Give jerk, or leave out a0"
        )
        raise InvalidProblem(Sentence.of(text, _field("a0", a0)))
    if a0 > 0:
        way = problem.speeding
        remaining = problem.v_max - problem.v0
    else:
        way = problem.stopping
        remaining = problem.v0
    most = way.viable_rate(remaining)
    most_with_slack = way.viable_rate(remaining + UNPOLISHED * problem.v_max)
    if abs(a0) <= max(most, most_with_slack) * (1 + UNPOLISHED):
        return math.copysign(min(abs(a0), most), a0) + 0.0  # adding 0.0 turns −0 into 0

    if a0 > 0:
        remedy = Sentence.of("at most {:acceleration.8}", Bound.at_most(most))
    else:
        remedy = Sentence.of("at least {:acceleration.8}", Bound.at_least(-most))
    message = Sentence.of(
        "the car cannot start with {} at {}: {}. At that speed a0 must be {}",
        _field("a0", a0, _digits_apart(abs(a0), most)),
        _field("v0", problem.v0, _digits_apart(problem.v0, problem.v_max)),
        _why_not_viable(way, remaining, a0),
        remedy,
    )
    raise InvalidProblem(message)


def _why_not_viable(way: Closing, remaining: float, a0: float) -> Sentence:
    """Which limit a car would break, if it started along this way with the acceleration a0."""
    limit = "the limit on acceleration" if a0 > 0 else "the limit on braking"
    allowed = float(way.limit_at(remaining))
    if abs(a0) > allowed:
        text = "it is beyond {}, which is {:acceleration.8} at that speed"
        return Sentence.of(text, limit, allowed)
    jerk = _field("jerk", way.jerk)
    if a0**2 > 2 * way.jerk * remaining:
        breach = "pass v_max" if a0 > 0 else "roll backwards"
        return Sentence.of("with {} the car would {} before it had levelled off", jerk, breach)
    return Sentence.of("{} then falls faster than {} lets the car follow", limit, jerk)


def _checked_distance(problem: Problem) -> float:
    """The distance to the line, if full braking keeps the car behind it."""
    slack = _distance_slack(problem)
    distance = _amount_from_zero("distance", problem.distance, slack)
    if distance < SMALLEST:
        distance = 0.0
    shortest = problem.shortest_distance
    if distance >= shortest * (1 - SAME_DISTANCE):
        return distance
    if distance >= shortest - slack:
        return shortest
    names = [name for name in ("beta", "beta_at_v_max", "jerk", "a0") if getattr(problem, name)]
    brakes = [_field(name, getattr(problem, name)) for name in names]
    message = Sentence.of(
        "the car cannot stop for the light: from {} with {} the shortest distance that works is "
        "{:length.8}, and distance is {}",
        _field("v0", problem.v0),
        Sentence.joined(" and ", brakes),
        Bound.at_least(shortest),
        _quantity("distance", distance, _digits_apart(distance, shortest)),
    )
    raise InfeasibleProblem(message)


def _distance_slack(problem: Problem) -> float:
    """How far the distance may fall short of the shortest, and still count as equal to it.

    A problem that starts from a state along a plan has the distance d − x(t). Its error is a share
    of x(t), which is taken to be the way covered in a mean wait and a stop.
    """
    wait = problem.law.mean
    share = UNPOLISHED if problem.extensions else ROUNDING
    speed = problem.v_max if problem.a0 else float(problem.fastest(wait))
    braking_time = speed / problem.hardest_braking
    return speed * min(share * (braking_time + wait), MOST_SLACK * braking_time)


def _amount(name: str, value: Any, *, or_zero: bool = False) -> float:
    """`positive`, with refusals that keep their quantities and say what to give for no limit."""
    try:
        return positive(name, value, or_zero=or_zero)
    except InvalidProblem:
        if _is_infinite(value) and name in IN_PLACE_OF_INFINITY:
            remedy = IN_PLACE_OF_INFINITY[name]
            raise InvalidProblem(f"{name} must be finite, not inf. {remedy}") from None
        if not (isinstance(value, float) and math.isfinite(value)):  # a unit gives a finite float
            raise
    if value <= 0:
        wanted = "zero or positive" if or_zero else "positive"
        message = Sentence.of("{} must be {}, not {}", name, wanted, _quantity(name, value))
    else:
        message = Sentence.of(
            "{} is outside the supported range, {} to {}",
            _field(name, value),
            _quantity(name, Bound.at_least(SMALLEST)),
            _quantity(name, Bound.at_most(LARGEST)),
        )
    raise InvalidProblem(message)


def _amount_from_zero(name: str, value: object, slack: float) -> float:
    """A number that is zero or positive, or that rounding has taken up to `slack` below zero."""
    if isinstance(value, float | np.floating) and -slack <= value <= 0:
        return 0.0
    return _amount(name, value, or_zero=True)


def _signed(name: str, value: Any) -> float:
    """A finite number of either sign."""
    number = value[()] if isinstance(value, np.ndarray) else value
    if isinstance(number, numbers.Real) and number < 0:
        return -_amount(name, -number, or_zero=True)
    return _amount(name, value, or_zero=True)


def _is_infinite(value: object) -> bool:
    return isinstance(value, float | np.floating) and bool(value == math.inf)


def _quantity(name: str, value: float | Bound, digits: int = 6) -> Sentence:
    """A value of the field `name`, for a message."""
    return Sentence.of(f"{{:{QUANTITIES[name]}.{digits}}}", value)


def _field(name: str, value: float, digits: int = 6) -> Sentence:
    """The text "name = value", for a message."""
    return Sentence.of("{} = {}", name, _quantity(name, value, digits))


def _digits_apart(value: float, limit: float) -> int:
    """Enough digits to tell a value from its limit in any unit: 8, or up to all 15 if need be."""
    if value == limit:
        return 8
    share = abs(value - limit) / max(value, limit)
    return min(max(2 - math.floor(math.log10(share)), 8), 15)
