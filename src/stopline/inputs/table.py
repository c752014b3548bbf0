"""The one table of inputs. Flags, scenarios, units and sweeps are all derived from it.

A new field of `Problem` needs one entry in `CAR_OPTIONS`, and a new law one in `LAWS`. A sweep's
points follow the order of the entries, and stored journals rely on it: never swap two.
"""

import math
from collections import ChainMap
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import stopline as sl  # its names load on first use, so --help needs no NumPy
from stopline.files.reading import FILE_OPTIONS
from stopline.quantities.units import (
    ACCELERATION,
    ENERGY_PRICE,
    JERK,
    LENGTH,
    RATE,
    SPEED,
    TIME,
    Dimension,
)

ANY_NUMBER = 0


class Input(NamedTuple):
    """A flag and a scenario key.

    `kind` is a type, or the dimension of a number that may have a unit. One value is a list of
    `size` numbers, unless that is 1. A limit that is `unbounded` takes inf, to say there is none.

    A law's `make` takes its value (a file's arrays) and its details, and gives the law. A detail
    is a keyword of `make` for its `laws`. Any other law it alters by its own ``make(law, value)``,
    or else does not go with.
    """

    kind: Dimension | type
    metavar: str
    help: str
    make: Callable[..., Any] | None = None
    laws: tuple[str, ...] = ()
    size: int = 1
    unbounded: bool = False


def _scipy(text: str, until: float = math.inf) -> Any:
    from stopline.laws.scipy_spec import parse_scipy

    return sl.from_scipy(parse_scipy(text), q=until)


def _red_times(reds: Any, until: float = math.inf, **details: Any) -> Any:
    """`until` counts from the same moment as `elapsed`, so with an age it is the longest red."""
    law = sl.from_red_times(*reds, **details)
    age = details.get("elapsed", 0.0)
    if not until > age:
        raise sl.InvalidProblem(f"until must be above the red's age of {age:g}, not {until:g}")
    return law.until(until - age)


CAR = {
    "distance": Input(LENGTH, "D", "Distance to the stop line."),
    "v0": Input(SPEED, "V", "Speed now."),
    "v_max": Input(SPEED, "V", "Speed limit."),
    "alpha": Input(ACCELERATION, "A", "Greatest acceleration."),
    "beta": Input(ACCELERATION, "B", "Greatest braking, as a positive number."),
}
CAR_OPTIONS = {
    "safe": Input(bool, "", "Stay able to stop, should the red outlast the law."),
    "jerk": Input(JERK, "J", "Greatest rate of change of the acceleration.", unbounded=True),
    "alpha_at_v_max": Input(ACCELERATION, "A", "Acceleration fades from alpha at rest to this."),
    "energy_price": Input(ENERGY_PRICE, "W", "The delay that 1 J/kg lost in the brakes is worth."),
    "a0": Input(ACCELERATION, "A", "Acceleration now, negative while braking. It needs --jerk."),
    "beta_at_v_max": Input(ACCELERATION, "B", "Braking changes from beta at rest to this."),
}
# A delay is measured against the same car at a light that is green now, whose drive these change.
BASELINE_INPUTS = ("v0", "v_max", "alpha", "jerk", "alpha_at_v_max", "a0")
LAWS = {
    "uniform": Input(TIME, "Q", "Uniform between 0 and Q.", lambda q: sl.Uniform(q)),
    "exponential": Input(RATE, "RATE", "Exponential, of mean 1/RATE.", lambda r: sl.Exponential(r)),
    "countdown": Input(TIME, "T", "Known to be T.", lambda t: sl.Countdown(t)),
    "window": Input(
        TIME,
        "EARLIEST LATEST",
        "A forecast: uniform between two times.",
        lambda ends, **details: sl.Window(*ends, **details),
        size=2,
    ),
    "discrete": Input(
        TIME,
        "TIMES",
        'One of these times, such as "15, 25".',
        lambda times, **details: sl.Discrete(times, **details),
        size=ANY_NUMBER,
    ),
    "scipy": Input(str, "NAME(...)", 'A SciPy law, such as "lomax(c=2.5, scale=20)".', _scipy),
    "density": Input(
        str,
        "FORMULA",
        'A density in t, such as "exp(-t**2/50)". It is normalised. Other names in it are '
        "parameters, which a scenario or --vary gives values to.",
        lambda formula, until=math.inf: sl.from_formula(formula, q=until),
    ),
    "density_table": Input(
        Path,
        "FILE",
        "A table of times and densities, joined by straight lines.",
        lambda table, steps=False: sl.from_table(
            table[0], table[1], "steps" if steps else "linear"
        ),
    ),
    "red_times": Input(
        Path,
        "FILE",
        "Observed reds: lengths, starts and ends, a signal's states or a controller's log.",
        _red_times,
    ),
}
DETAILS = {
    "until": Input(
        TIME,
        "Q",
        "End the law at Q, by conditioning on a green by then. It applies before --elapsed.",
        lambda law, q: law.until(q),
        laws=("scipy", "density", "red_times"),
        unbounded=True,
    ),
    "likely": Input(TIME, "T", "Make --window a triangle with its peak at T.", laws=("window",)),
    "weights": Input(
        float, "WEIGHTS", 'Odds of --discrete, such as "1, 3".', laws=("discrete",), size=ANY_NUMBER
    ),
    **{key: Input(x.kind, x.metavar, x.help, laws=x.laws) for key, x in FILE_OPTIONS.items()},
    "steps": Input(bool, "", "Hold each density until the next time.", laws=("density_table",)),
    "smooth": Input(TIME, "S", "Blur each red by a normal of deviation S.", laws=("red_times",)),
    "elapsed": Input(
        TIME,
        "S",
        "With --red-times, the red began S ago. With another law, S has passed on its clock and "
        "the light is still red.",
        lambda law, seconds: law.after(seconds),
        laws=("red_times",),
    ),
    "reaction_time": Input(
        TIME, "S", "Act S after the green. It applies after --elapsed.", lambda x, s: x.delayed(s)
    ),
}
SOLVING = {
    "solver": Input(str, "NAME", "auto (the default), chain, pava, exact, or a CVXPY solver."),
    "cells": Input(int, "N", "Solve on one uniform grid of N cells."),
    "tol": Input(float, "X", "Refine until the speed is within X times v_max (default 1e-4)."),
}
INPUTS = ChainMap(SOLVING, DETAILS, LAWS, CAR_OPTIONS, CAR)  # iterates from the last to the first
# Flags of single commands, which take a unit although they are no part of a problem.
FURTHEST = Input(LENGTH, "D", "Greatest distance. By default, room to reach v_max and slow down.")
UP_TO = Input(TIME, "S", "Leave out the switches after this time.")
OWN = {"furthest": FURTHEST, "up_to": UP_TO}
# A named parameter of a formula or a SciPy law, which a scenario or --vary gives a value.
PARAMETER = Input(float, "X", "A number in the text of the law.")


def entry_of(key: str) -> Input:
    """The entry for a key, or for a parameter of the law."""
    return INPUTS.get(key, PARAMETER)


def as_key(name: str) -> str:
    """The key that a user means by `name`, whatever its case and its dashes."""
    return name.strip().lower().lstrip("-").replace("-", "_")


def flag(key: str) -> str:
    """The command-line flag for a key."""
    return "--" + key.replace("_", "-")


def dimension(key: str) -> Dimension | None:
    """What the numbers of a key measure, or None if they take no unit."""
    entry = OWN.get(key) or INPUTS.get(key)
    return entry.kind if entry and isinstance(entry.kind, Dimension) else None


def details_of(law: str) -> list[str]:
    """The keys that may go with a law."""
    return [key for key, detail in DETAILS.items() if detail.make or law in detail.laws]
