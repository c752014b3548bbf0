"""The cases of the cross-validation, by regime. Each states the pattern that it covers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from stopline import laws
from stopline.exact.closed_forms import critical_velocity
from stopline.problem import Problem
from stopline.studies.paper import EXAMPLE, RATE, TANH_DENSITY, arc_distance
from stopline.studies.validate.checks import CELLS, Case

PAPER_CAR = {"alpha": 6, "beta": 20, "v_max": 200}
ROAD_CAR = {"alpha": 2.0, "beta": 4.0, "v_max": 15.0}


def cases(
    law: laws.Law, car: Mapping[str, Any], *rows: tuple[str, float, float, str], cells: int = CELLS
) -> list[Case]:
    """Cases from rows of name, v0, distance and pattern. A name "on ..." marks a boundary."""
    return [
        Case(
            name,
            Problem(law=law, v0=v0, distance=distance, **car),
            tuple(pattern.split()),
            cells,
            on_boundary=name.startswith("on "),
        )
        for name, v0, distance, pattern in rows
    ]


def descent(rate: float, v: float, v_c: float) -> float:
    """Distance that the paper's car covers along an Exponential isobar from v to v_c, then at β."""
    return float(arc_distance(EXAMPLE, rate, v, v_c)) + v_c**2 / (2 * EXAMPLE.beta)


V_C = critical_velocity(EXAMPLE, RATE)

SUITE = {
    "Exponential, 0 < v_c < v_max": cases(
        laws.Exponential(0.1),
        PAPER_CAR,
        ("paper switch", 200, 4000, "vmax el beta stop"),
        ("brake first", 180, 1000, "beta el beta stop"),
        ("brake first from v_max", 200, 1400, "beta el beta stop"),
        ("never up to v_c", 25, 200, "alpha beta stop"),
        ("from rest", 0, 2000, "alpha el beta stop"),
        ("up to v_max", 150, 5000, "alpha vmax el beta stop"),
        ("on the shortest distance", 150, 150**2 / 40, "beta stop"),
        ("on the isobar", 150, descent(0.1, 150, V_C), "el beta stop"),
        ("on a peak at v_c", 20, (V_C**2 - 20**2) / 12 + V_C**2 / 40, "alpha beta stop"),
        ("on a peak at v_max", 140, 1700 + descent(0.1, 200, V_C), "alpha el beta stop"),
    ),
    # The smaller the jump in deceleration, the further an error in speed moves the switch.
    "Exponential, v_c near 0": cases(
        laws.Exponential(0.1),
        PAPER_CAR | {"beta": 25.9},
        ("a small jump", 200, 6000, "vmax el beta stop"),
        cells=4000,
    ),
    "Exponential, v_β ≤ 0": [
        *cases(
            laws.Exponential(0.05),
            PAPER_CAR,
            ("brake first", 180, 1000, "beta el stop"),
            ("from rest", 0, 2000, "alpha el stop"),
            ("up to v_max", 150, 6000, "alpha vmax el stop"),
            ("at v_max", 200, 4000, "vmax el stop"),
            ("on the isobar", 150, descent(0.05, 150, 0), "el stop"),
            ("on a peak at v_max", 140, 1700 + descent(0.05, 200, 0), "alpha el stop"),
        ),
        *cases(laws.Exponential(0.07), PAPER_CAR, ("on v_β = 0", 200, 4000, "vmax el stop")),
    ],
    "Exponential, v_c ≥ v_max": [
        *cases(
            laws.Exponential(0.1),
            PAPER_CAR | {"beta": 8},
            ("from rest", 0, 2000, "alpha beta stop"),
            ("up to v_max", 150, 6000, "alpha vmax beta stop"),
            ("at v_max", 200, 4000, "vmax beta stop"),
            ("on a peak at v_max", 140, 1700 + 2500, "alpha beta stop"),
        ),
        *cases(
            laws.Exponential(0.1),
            PAPER_CAR | {"beta": 4},
            ("β < α", 150, 8000, "alpha vmax beta stop"),
        ),
    ],
    "Uniform, long red": cases(
        laws.Uniform(100),
        PAPER_CAR,
        ("brake first", 150, 1200, "beta el stop"),
        ("from rest", 0, 2000, "alpha el stop"),
        ("up to v_max", 130, 7000, "alpha vmax el stop"),
        ("at v_max", 200, 7000, "vmax el stop"),
        ("moving at q", 130, 18000, "alpha vmax el"),
        ("moving at q from v_max", 200, 19000, "vmax el"),
        ("out of reach", 130, 25000, "alpha vmax"),
        ("out of reach at v_max", 200, 25000, "vmax"),
        ("on the shortest distance", 150, 150**2 / 40, "beta stop"),
        ("on the isobar", 150, 150**2 / 12, "el stop"),
        ("on a peak at v_max", 140, 1700 + 200**2 / 12, "alpha el stop"),
        ("on a stop at q", 200, 20000 - 200**2 / 12, "vmax el"),
        ("on the longest distance", 140, 1700 + 90 * 200, "alpha vmax"),
    ),
    "Uniform, short red": [
        *cases(
            laws.Uniform(20),
            PAPER_CAR,
            ("brake first and stop", 150, 900, "beta el stop"),
            ("brake first, moving at q", 150, 1600, "beta el"),
            ("peak below v_max", 150, 2400, "alpha el"),
            ("v_max out of reach", 0, 400, "alpha el stop"),
            ("light out of reach", 0, 1500, "alpha"),
            ("on the isobar", 150, 20 * 90, "el"),
        ),
        *cases(
            laws.Uniform(5),
            PAPER_CAR,
            ("q below the braking time", 150, 600, "beta el"),
            ("on the shortest distance", 150, 5 * 100, "beta"),
        ),
    ],
    "Uniform, β ≤ α": [
        *cases(
            laws.Uniform(12),
            {"alpha": 3, "beta": 2, "v_max": 15},
            ("from rest", 0, 40, "alpha beta stop"),
            ("peak below v_max", 0, 90, "alpha beta"),
            ("up to v_max", 10, 90, "alpha vmax beta stop"),
            ("moving at q", 10, 140, "alpha vmax beta"),
            ("at v_max", 15, 90, "vmax beta stop"),
            ("moving at q from v_max", 15, 160, "vmax beta"),
        ),
        *cases(laws.Uniform(30), ROAD_CAR | {"beta": 2}, ("β = α", 10, 150, "alpha vmax el stop")),
    ],
    # The slowing down is a small share of the time, so a fixed grid needs more cells to show it.
    "Far lights": [
        *cases(
            laws.Exponential(0.1),
            PAPER_CAR,
            ("λd/v_max = 20", 150, 40_000, "alpha vmax el beta stop"),
            ("λd/v_max = 60", 0, 120_000, "alpha vmax el beta stop"),
            ("λd/v_max = 200", 200, 400_000, "vmax el beta stop"),
            cells=10_000,
        ),
        *cases(
            laws.Exponential(0.5),
            ROAD_CAR,
            ("road, λd/v_max = 20", 10, 600, "alpha vmax el beta stop"),
            cells=2000,
        ),
        *cases(
            laws.from_formula("exp(-(t/40)^2/2)"),
            ROAD_CAR,
            ("half-normal, 6σ", 12, 3600, "alpha vmax el beta stop"),
            ("half-normal, 12σ", 15, 7200, "vmax el beta stop"),
            cells=4000,
        ),
    ],
    "Other densities": [
        *cases(
            laws.from_formula("(1 + t/20)^-3.5"), ROAD_CAR, ("Lomax", 12, 200, "alpha vmax el stop")
        ),
        *cases(
            laws.from_formula("exp(-t/5)", q=15),
            ROAD_CAR,
            ("truncated Exponential", 12, 205, "alpha vmax el beta"),
        ),
        *cases(
            laws.from_table([0, 30], [1, 0]), ROAD_CAR, ("triangular", 0, 150, "alpha vmax el stop")
        ),
        *cases(
            laws.from_formula(TANH_DENSITY),
            {"alpha": 1, "beta": 6, "v_max": 7},
            ("the paper's tanh", 7, 10, "beta el beta el beta stop"),
        ),
        *cases(
            laws.from_red_times([20] * 5 + [24] * 2 + [45] * 3),
            {"alpha": 1, "beta": 4, "v_max": 20},
            ("three lengths of red", 15, 430, "alpha vmax el beta el beta el stop"),
        ),
    ],
    # A safe plan can still stop when the law ends, where the paper's would be too fast.
    "Safe plans": [
        *cases(
            laws.Uniform(12),
            ROAD_CAR | {"safe": True},
            ("moving at q", 12, 150, "alpha vmax el beta stop"),
            ("braking before q", 15, 195, "vmax beta stop"),
            ("out of reach", 12, 300, "alpha vmax beta stop"),
        ),
        *cases(
            laws.from_formula("exp(-t/5)", q=15),
            ROAD_CAR | {"safe": True},
            ("truncated Exponential", 12, 205, "alpha vmax el beta stop"),
        ),
    ],
}


def suite(quick: bool = False) -> list[Case]:
    """Every case with the name of its regime, or if `quick` the first of each regime."""
    chosen = []
    for regime, members in SUITE.items():
        for case in members[:1] if quick else members:
            chosen.append(replace(case, regime=regime))
    return chosen
