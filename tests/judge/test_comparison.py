from dataclasses import replace

import pytest

import stopline as sl


def test_a_solution_agrees_with_itself(paper):
    exact = sl.solve_exact(paper)
    found = sl.compare(exact, exact)
    assert found.agrees
    assert (found.velocity_error, found.switch_time_error, found.switch_velocity_error) == (0, 0, 0)


def test_the_answer_to_a_slightly_different_problem_disagrees(paper):
    other = sl.solve(replace(paper, distance=4005), solver="pava")
    speeds, delay = sl.compare(other, sl.solve_exact(paper)).disagreements
    assert "speeds differ" in speeds
    assert "below the least possible" in delay


def test_a_mislabelled_phase_disagrees(paper):
    solution = sl.solve(paper, solver="pava")
    phases = [replace(p, kind="vmax") if p.kind == "beta" else p for p in solution.phases]
    found = sl.compare(replace(solution, phases=tuple(phases)), sl.solve_exact(paper))
    assert "exact has the phase beta" in found.disagreements[-1]


def test_a_phase_shorter_than_a_cell_is_no_disagreement(paper):
    problem = replace(paper, v0=199.99)
    found = sl.compare(sl.solve(problem, cells=100), sl.solve_exact(problem))
    assert found.agrees
    assert not found.same_pattern


def test_laws_with_different_ends_cannot_be_compared(paper):
    with pytest.raises(sl.InvalidProblem, match="laws end"):
        sl.compare(sl.solve_exact(paper), sl.solve_exact(replace(paper, law=sl.Uniform(60))))
