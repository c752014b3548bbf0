"""The law of T, the time until the light turns green."""

from stopline.laws.base import Law
from stopline.laws.builtin import Countdown, Exponential, Uniform
from stopline.laws.distributions import from_red_times, from_scipy
from stopline.laws.fitting import from_density, from_formula
from stopline.laws.tabulated import from_table

__all__ = [
    "Countdown",
    "Exponential",
    "Law",
    "Uniform",
    "from_density",
    "from_formula",
    "from_red_times",
    "from_scipy",
    "from_table",
]
