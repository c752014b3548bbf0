from dataclasses import replace

import numpy as np
import pytest

import stopline as sl
from accuracy_study.random_problems import random_problem
from stopline.discrete import tolerances
from stopline.discrete.backends import Backend
from stopline.discrete.bounds import duality_gap
from stopline.discrete.pipeline import Pipeline


def test_the_duality_gap_falls_as_the_square_of_the_cell(paper):
    sizes = np.geomspace(50, 5000, 12).astype(int)
    gaps = [np.ptp(sl.solve(paper, cells=n, solver="pava").delay_bounds) for n in sizes]
    assert np.polyfit(np.log(sizes), np.log(gaps), 1)[0] == pytest.approx(-2, abs=0.2)
    assert gaps[-1] < 1e-7


@pytest.mark.parametrize("seed", range(200, 233))
def test_bounds_enclose_the_exact_delay_on_any_grid(seed):
    _, problem = random_problem(seed)
    exact = sl.solve_exact(problem).expected_delay
    for cells in (2, 5, 20, 1000):
        lower, upper = sl.solve(problem, cells=cells, solver="pava").delay_bounds
        assert lower <= exact <= upper


@pytest.mark.parametrize("cells", [20, 300, 3000])
def test_the_quadrature_of_the_duality_gap_is_well_within_its_allowance(monkeypatch, cells):
    problems = [random_problem(seed, road_scale=True)[1] for seed in range(11)]

    def gaps():
        return [np.ptp(sl.solve(p, cells=cells, solver="pava").delay_bounds) for p in problems]

    usual = gaps()
    monkeypatch.setattr(duality_gap, "LEAST_PIECES", 100_000)
    monkeypatch.setattr(duality_gap, "PIECES_AT_A_SWITCH", 200)
    assert usual == pytest.approx(gaps(), rel=(tolerances.DUALITY_GAP_ALLOWANCE - 1) / 4, abs=0)


@pytest.mark.parametrize("seed", range(11))
def test_a_fine_grid_needs_no_gauss_rule_for_its_duality_gap(monkeypatch, seed):
    _, problem = random_problem(seed, road_scale=True)
    quick = sl.solve(problem, cells=20_000, solver="pava")
    monkeypatch.setattr(duality_gap, "FINE_GRID", 10**9)
    slow = sl.solve(problem, cells=20_000, solver="pava")
    assert quick.expected_delay == pytest.approx(
        slow.expected_delay, rel=tolerances.DELAY_ALLOWANCE / 10, abs=0
    )
    gap = np.ptp(slow.delay_bounds)
    assert gap / tolerances.DUALITY_GAP_ALLOWANCE <= np.ptp(quick.delay_bounds) <= 2 * gap


@pytest.mark.parametrize(
    ("times", "weights", "distance", "v0", "cells"),
    [([6, 13], [5, 1], 140, 15, 8), ([12, 21], [5, 1], 210, 5, 30)],
)
def test_the_lower_bound_allows_for_slowing_down_before_an_atom(
    urban, times, weights, distance, v0, cells
):
    # The coarse plan meets the first atom at v_max, and the optimum a little slower.
    problem = urban(sl.Discrete(times, weights), distance, v0=v0)
    coarse = sl.solve(problem, cells=cells, solver="chain")
    best = sl.solve(problem, solver="chain")
    assert best.velocity(times[0]) < coarse.velocity(times[0]) == 15
    assert coarse.delay_bounds[0] <= best.expected_delay


def test_a_cell_as_short_as_rounding_keeps_its_part_of_the_duality_gap(urban):
    problem = urban(sl.Countdown(10), 5, v0=0)
    run = Pipeline(problem, Backend.named("chain", problem.law))
    coarse = run.solve_grid(np.array([0, 5, 10 - 1e-14, 10]))
    # Any multipliers give a true bound. These put all of the duality gap into the last cell.
    coarse = replace(coarse, multiplier=problem.alpha, costate=np.zeros(3))
    lower, upper = run.result(coarse, run.duality_gap(coarse)).delay_bounds
    assert lower <= sl.solve(problem).expected_delay < upper - 0.1
