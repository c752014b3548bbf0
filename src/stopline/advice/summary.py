"""A solution's facts: the answer first, then how it was found and what it is worth."""

import textwrap
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import pairwise

from stopline.advice import late_braking
from stopline.advice.sentences import advice
from stopline.advice.words import pattern_text, switch_text
from stopline.display.notes import briefly
from stopline.display.units import PLAIN, Bound, Unit, Units, rounded
from stopline.exact import critical_velocity
from stopline.exact.memoryless import exponential_rate
from stopline.problem import EXTENSIONS
from stopline.solution import Solution
from stopline.solution.caveats import could_always_stop
from stopline.solution.green import latest_green, reaction_times

# Two delays that differ by less than this share differ only by the rounding of their integrals.
SAME_DELAY = 1e-9
# A time to the line below this share of the mean wait is a solver's error: the car is at the line.
NO_TIME = 1e-6
# With the names beside them, lines of this length fit a narrow notebook.
WIDTH = 70


def facts(solution: Solution) -> dict[str, str]:
    """Everything for the short text form, with long values wrapped."""
    found = headline(solution) | solution.problem.facts() | details(solution)
    notes = briefly(solution.notes)
    if notes:
        found["Notes"] = "\n".join(notes)
    return {
        name: "\n".join(textwrap.fill(line, WIDTH) for line in value.splitlines())
        for name, value in found.items()
    }


def headline(solution: Solution, *, units: Units = PLAIN) -> dict[str, str]:
    """How to drive, what it costs, what it gains, and the green that it needs."""
    found = {
        "Advice": advice(solution, units=units),
        "Expected delay": f"{solution.expected_delay:.8g} s, against a light that is green now",
    }
    price = solution.problem.energy_price
    if price:
        unit = "(energy per unit mass)" if units == PLAIN else "J/kg"
        found["Braking loss"] = f"{solution.braking_loss:.6g} {unit}"
        found["Expected cost"] = f"{solution.expected_cost:.8g} s, the delay + {price:g} × the loss"
    if solution.objective is not None:
        found["Objective"] = f"{solution.objective:.8g}, the value of what the Model minimised"
    found["Gain"] = gain_text(solution)
    if solution.green_needed is not None:
        found["Green needed"] = _green_text(solution, solution.green_needed)
    return found


def _green_text(solution: Solution, needed: float) -> str:
    """The green that the plan needs, rounded up."""
    law = solution.problem.law
    error = NO_TIME * law.mean
    if needed <= error:
        return "no more than a moment: the car is at the line when the green comes"
    digits = max(3, len(f"{needed:.0f}"))
    seconds = Unit("s").bound_text(Bound.at_least(needed - error), digits)
    text = f"{seconds}, to reach the line whenever the green comes"
    if any(reaction_times(law)):
        text += ", with the reaction time"
    return text


def details(solution: Solution, *, units: Units = PLAIN, folded: bool = False) -> dict[str, str]:
    """The pattern, the guarantee and the solver.

    Beside a `folded` table of phases, the pattern is left out. So is the last of several switches,
    which then only marks one more step in the density.
    """
    found = {}
    if not folded:
        found["Pattern"] = pattern_text(solution.pattern)
    switch = switch_text(solution, units.speed)
    switch_count = list(pairwise(solution.pattern)).count(("el", "beta"))
    if switch is not None and (switch_count == 1 or not folded):
        found["Switch velocity"] = f"{switch}, where the last el turns into beta"
        if solution.grid is not None and exponential_rate(solution.problem.law) is not None:
            found["Paper's v_c"] = _papers_switch(solution, units.speed)
    return found | {"Guarantee": guarantee_text(solution), "Solver": method_text(solution)}


def _papers_switch(solution: Solution, unit: Unit) -> str:
    """The formula's value, which the solver never sees."""
    p = solution.problem
    v_c = critical_velocity(replace(p, v0=0.0, **EXTENSIONS))  # type: ignore[arg-type]
    text = "none, as beta ≥ alpha + rate × v_max" if v_c is None else unit.text(v_c, 6)
    text += ", by its formula"
    if p.extensions:
        text += ", for the paper's car"
    return text


def gain_text(solution: Solution) -> str:
    """What the plan gains over late braking, and whether that is a fair comparison."""
    p = solution.problem
    gain = late_braking.gain(solution)
    if gain is None:
        why = "the car is already too near to stop at the line, and counts on the green"
        return f"not compared with late braking: {why}"
    amount = f"{rounded(abs(gain))} s"
    if p.energy_price:
        amount += " of cost"
    rival = "late braking (full throttle, then full braking just in time to stop)"
    if abs(gain) <= SAME_DELAY * solution.expected_cost + (solution.cost_error_estimate or 0.0):
        text = f"none over {rival}"
    elif gain > 0:
        text = f"{amount} over {rival}"
    else:
        text = f"none: this plan loses {amount} to {rival}"
        if solution.guarantee == "estimated" and solution.cost_error_estimate is None:
            text += ", which ignores any cost or constraint that was added to a Model"
    if not could_always_stop(p, solution):
        longest_red = rounded(max(latest_green(p.law), 0.0))
        text += (
            f". Late braking could stop if the red outlasted {longest_red} s, and this plan "
            "could not: --safe (safe=True) compares like with like"
        )
    return text


def method_text(solution: Solution) -> str:
    """How the solution was found. That a grid was too large for OSQP is left to `history`."""
    if solution.cells is None:
        return f"{solution.solver}, with no grid"
    text = f"{solution.solver} on {solution.cells:,} cells"
    if solution.error_estimate is not None:
        text += f", estimated error {solution.error_estimate:.1e} of v_max"
    for step in solution.history:
        if step.hand_over_code == "not_converged":
            text += f"; took over from {step.took_over_from} at {step.cells:,} cells"
        elif step.hand_over_code == "too_rough":
            text += "; auto chose it for so rough a law"
    return text


def guarantee_text(solution: Solution) -> str:
    """What the answer is worth."""
    if solution.guarantee == "exact":
        return "exact: this is the optimum"
    if solution.guarantee == "bounded":
        # Rounded outwards, so that the figures shown are bounds too.
        lower = _rounded_towards(solution.delay_bounds[0], ROUND_FLOOR)
        upper = _rounded_towards(solution.delay_bounds[1], ROUND_CEILING)
        return f"bounded: the least possible delay is {lower} to {upper} s"
    text = {
        "estimated": "estimated: the global optimum on this grid",
        "best found": "best found: a better plan may exist",
    }.get(solution.guarantee, solution.guarantee)
    error = solution.cost_error_estimate
    if error is None:
        return f"{text}. The grid's error was not estimated"
    return f"{text}. The grid's error is about {error:.1e} s: not a bound"


def _rounded_towards(seconds: float, side: str) -> str:
    """A delay with the eight digits that delays are shown with."""
    return f"{float(Context(8, side).create_decimal(repr(float(seconds)))):.8g}"
