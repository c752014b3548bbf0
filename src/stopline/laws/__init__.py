"""The law of T, the time until the light turns green."""

from stopline.laws.base import Law
from stopline.laws.builtin import Countdown, Exponential, Uniform

__all__ = ["Countdown", "Exponential", "Law", "Uniform"]
