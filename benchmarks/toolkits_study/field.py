"""Who runs, and with which settings: the toolkits, and our own solvers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from typing import Any, Literal

import numpy as np

import stopline as sl
from toolkits_study.cases import Case
from toolkits_study.entrants import (
    dymos_adaptive,
    gekko_collocation,
    maptor_adaptive,
    rockit_shooting,
    yapss_one_phase,
    yapss_told_phases,
)
from toolkits_study.standard_form import Answer, Claim, cut, standard_form

Group = Literal["one phase", "told the phases", "stopline"]
# The error in speed, over v_max, at which times are compared. It is also our default `tol`.
TARGET = 1e-4


@dataclass(frozen=True)
class Entrant:
    """A way to solve a case, with a ladder of settings in order of rising effort."""

    name: str
    group: Group
    module: str
    solve: Callable[..., Any]
    ladder: tuple[float, ...]
    setting_in_words: str
    method: str

    @property
    def installed(self) -> bool:
        """Whether its toolkit can be imported."""
        return find_spec(self.module) is not None

    def warm_ups(self) -> list[tuple[str, float]]:
        """Cases and settings whose solves load, compile and cache all that the others need."""
        if self.group == "stopline":  # very fine grids have a kernel of their own
            return [("paper's steps", self.ladder[-1])]
        if self.group == "told the phases":  # YAPSS computes each set of points once
            return [("paper", points) for points in self.ladder[:5]]
        return [("paper", self.ladder[0])]

    def task(self, case: Case, setting: float) -> Callable[[], Any]:
        """The call that is timed."""
        if self.group == "stopline":
            return lambda: self.solve(case.problem(), tol=setting)
        if self.group == "told the phases":
            order = [kind for kind in sl.solve_exact(case.problem()).pattern if kind != "stop"]
            return partial(self.solve, standard_form(case), setting, order)
        return partial(self.solve, standard_form(case), setting)


def as_answer(solution: sl.Solution) -> Answer:
    """Our solution in scaled units. Its speed is linear between nodes, and it claims `tol`."""
    assert solution.grid is not None and solution.tol is not None
    car = solution.problem
    t = solution.grid * car.beta / car.v_max
    v = solution.velocity(solution.grid) / car.v_max
    starts = np.arange(len(t) - 1)
    control = cut(t, np.diff(v) / np.diff(t), starts, 1)
    return Answer(t, cut(t, v, starts, 2), control, converged=True, claim=Claim(solution.tol))


def _doubling(first: int, rungs: int) -> tuple[int, ...]:
    return tuple(first * 2**rung for rung in range(rungs))


def _ours(name: str, solver: str, method: str) -> Entrant:
    solve = partial(sl.solve, solver=solver)
    # Rounding keeps our refinement from certifying 1e-8.
    ladder = (1e-2, 1e-3, TARGET, 1e-5, 1e-6, 1e-7)
    return Entrant(name, "stopline", "stopline", solve, ladder, "tol", method)


DEFAULT = _ours("stopline", "auto", "the QP through CVXPY, with our refinement")
CHAIN = _ours("stopline (chain)", "chain", "the QP by our own solver, with our refinement")
POINTS_IN_A_PHASE = (4, 6, 8, 10, 12, 24, 48, 96, 192)

ENTRANTS = (
    Entrant(
        name="YAPSS",
        group="one phase",
        module="yapss",
        solve=yapss_one_phase.solve,
        ladder=_doubling(25, 8),
        setting_in_words="segments",
        method="Radau collocation of degree 4, IPOPT",
    ),
    DEFAULT,
    CHAIN,
    Entrant(
        name="YAPSS (phases)",
        group="told the phases",
        module="yapss",
        solve=yapss_told_phases.solve,
        ladder=POINTS_IN_A_PHASE,
        setting_in_words="points in each phase",
        method="Radau collocation with free switching times, IPOPT",
    ),
    Entrant(
        name="YAPSS (phases and isobar)",
        group="told the phases",
        module="yapss",
        solve=partial(yapss_told_phases.solve, isobar=True),
        ladder=POINTS_IN_A_PHASE,
        setting_in_words="points in each phase",
        method="the same on Lobatto points, with the isobar as a path constraint",
    ),
    Entrant(
        name="YAPSS (tight)",
        group="one phase",
        module="yapss",
        solve=partial(yapss_one_phase.solve, tight=True),
        ladder=_doubling(25, 8),
        setting_in_words="segments",
        method="as YAPSS, with the cost times the number of points, so that IPOPT stops later",
    ),
    Entrant(
        name="dymos",
        group="one phase",
        module="dymos",
        solve=dymos_adaptive.solve,
        ladder=(1e-3, 1e-4, 1e-5, 1e-6),
        setting_in_words="tolerance of its refinement",
        method="Radau collocation, hp refinement, SLSQP",
    ),
    Entrant(
        name="rockit",
        group="one phase",
        module="rockit",
        solve=rockit_shooting.solve,
        ladder=_doubling(25, 6),
        setting_in_words="intervals",
        method="multiple shooting, IPOPT",
    ),
    Entrant(
        name="GEKKO",
        group="one phase",
        module="gekko",
        solve=gekko_collocation.solve,
        ladder=_doubling(25, 7),
        setting_in_words="elements",
        method="collocation of degree 2, IPOPT",
    ),
    Entrant(
        name="MAPTOR",
        group="one phase",
        module="maptor",
        solve=maptor_adaptive.solve,
        ladder=(1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9),
        setting_in_words="tolerance of its refinement",
        method="Radau collocation, hp refinement, IPOPT",
    ),
)
