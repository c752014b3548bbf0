from dataclasses import replace

import pytest

import stopline as sl


@pytest.mark.parametrize(
    ("law", "changes"),
    [
        (sl.Exponential(0.1), {"v0": 100, "distance": 6000}),
        (sl.Exponential(0.1), {"v0": 180, "distance": 1000}),
        (sl.Exponential(0.5), {"v0": 100, "distance": 2000}),
        (sl.Uniform(100), {"beta": 6, "v0": 100, "distance": 8000}),
        (sl.Uniform(100), {"beta": 4, "distance": 8000}),
    ],
)
def test_no_grid_makes_a_spurious_phase_at_a_kink(paper, law, changes):
    problem = replace(paper, law=law, **changes)
    exact = sl.solve_exact(problem)
    for cells in range(100, 400, 7):
        solution = sl.solve(problem, cells=cells, solver="pava")
        assert solution.pattern == exact.pattern
        assert sl.compare(solution, exact).switch_time_error < 2 * solution.grid[-1] / cells


def test_three_red_lengths_give_eight_phases(urban):
    law = sl.from_red_times([20] * 5 + [24] * 2 + [45] * 3)
    solution = sl.solve(urban(law, 430, alpha=1, v_max=20, v0=15), cells=1000)
    assert " ".join(solution.pattern) == "alpha vmax el beta el beta el stop"
    assert {20, 24} <= set(solution.grid)
