"""The cases: the paper's car under smooth densities that never rise, so the optimum is known.

A toolkit differentiates the running cost itself, so it needs the law as formulas in its own
symbols. Each formula takes a time and `math`, which is any object with ``exp`` and ``log``.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import stopline as sl
from _cases import ROAD
from stopline.studies.paper import EXAMPLE, RATE, TANH_DENSITY

# From a time and `math` to the density f and the survival function S at that time.
Formulas = Callable[[Any, Any], tuple[Any, Any]]


@dataclass(frozen=True)
class Case:
    """A car, and its law: as a call that builds it for us, as formulas, and in words."""

    car: dict[str, Any]
    build_law: Callable[[], sl.Law]
    formulas: Formulas
    law_in_words: str

    def problem(self) -> sl.Problem:
        """A new problem with a new law, so that no timed solve profits from an earlier one."""
        return sl.Problem(law=self.build_law(), **self.car)


def exponential(rate: float) -> Formulas:
    """S = exp(−rate t)."""

    def formulas(t: Any, math: Any) -> tuple[Any, Any]:
        survival = math.exp(-rate * t)
        return rate * survival, survival

    return formulas


def power(exponent: float, scale: float) -> Formulas:
    """S = (1 + t/scale)^exponent. With a negative scale, the law ends at −scale."""

    def formulas(t: Any, math: Any) -> tuple[Any, Any]:
        base = 1 + t / scale
        survival = base**exponent
        return -exponent / scale * survival / base, survival

    return formulas


def half_logistic(scale: float) -> Formulas:
    """S = 2 / (1 + exp(t/scale))."""

    def formulas(t: Any, math: Any) -> tuple[Any, Any]:
        survival = 2 / (1 + math.exp(t / scale))
        return survival * (1 - survival / 2) / scale, survival

    return formulas


def two_steps(t: Any, math: Any) -> tuple[Any, Any]:
    """The paper's density 2 − tanh(10 (t − 1)) − tanh(10 (t − 2)), divided by its integral."""
    first = math.exp(20 * (1 - t))
    second = math.exp(20 * (2 - t))
    density = first / (1 + first) + second / (1 + second)
    tail = (math.log(1 + first) + math.log(1 + second)) / 20
    # The tail at t = 0 is 3, to within 1e-10.
    return density / 3, tail / 3


def _exponential_case(car: dict[str, Any], rate: float) -> Case:
    words = f"Exponential, mean {1 / rate:g}"
    return Case(car, lambda: sl.Exponential(rate), exponential(rate), words)


PAPER_CAR = {key: getattr(EXAMPLE, key) for key in ROAD}
STEPS_CAR = {"alpha": 1, "beta": 6, "v_max": 7, "v0": 7, "distance": 10}

CASES = {
    "paper": _exponential_case(PAPER_CAR, RATE),
    "paper's steps": Case(
        STEPS_CAR, lambda: sl.from_formula(TANH_DENSITY), two_steps, "two smooth steps"
    ),
    "short red": _exponential_case(ROAD, 0.2),
    "from rest": _exponential_case(ROAD | {"v0": 0, "distance": 100}, 0.05),
    "heavy tail": Case(
        ROAD | {"v0": 15},
        lambda: sl.from_formula("(1+t/15)^(-7)"),
        power(-6, 15),
        "Lomax, shape 6, scale 15",
    ),
    "logistic": Case(
        ROAD | {"distance": 150},
        lambda: sl.from_formula("exp(-t/5)/(1+exp(-t/5))^2"),
        half_logistic(5),
        "half-logistic, scale 5",
    ),
    "uniform": Case(ROAD, lambda: sl.Uniform(60), power(1, -60), "Uniform, up to 60"),
    "near light": Case(
        ROAD | {"v0": 15, "distance": 40},
        lambda: sl.from_table([0, 50], [1, 0]),
        power(2, -50),
        "triangular, up to 50",
    ),
}
