"""Each rule of refinement has a problem here that goes wrong without it, or takes more grids.

The cases were found by switching off one rule at a time on seeded problems.
"""

import numpy as np
import pytest

import stopline as sl
from accuracy_study import other_laws
from accuracy_study.random_problems import random_problem
from accuracy_study.switches import with_a_switch
from stopline.discrete import tolerances
from stopline.discrete.refinement import loop, marks

CAR = {"v0": 12, "v_max": 15, "alpha": 2, "beta": 4}


def falling(seed):
    return random_problem(seed)[1]


def other(seed):
    return other_laws.random_problem(seed)[1]


def exponential_switch(seed):
    return with_a_switch(seed, True)[1].problem


def other_switch(seed):
    return with_a_switch(seed, False)[1].problem


def many_atoms(seed):
    """Up to 150 atoms, and half of the time a density as well."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(20, 150))
    times = np.sort(rng.uniform(3, 60, count))
    law = sl.Discrete(times, rng.exponential(size=count) ** rng.choice([0, 1, 3]))
    if rng.random() < 0.5:
        law = sl.Mixture([law, sl.Uniform(60)], [1, 10 ** rng.uniform(-1, 2)])
    return sl.Problem(law=law, distance=rng.uniform(30, 500), **CAR)


def steps(seed):
    """A density that falls in up to 40 steps."""
    rng = np.random.default_rng(seed)
    heights = np.sort(rng.exponential(size=rng.integers(3, 40)))[::-1]
    times = np.append(0, np.sort(rng.uniform(0, 60, len(heights))))
    law = sl.from_table(times, heights, kind="steps")
    distance = rng.uniform(80, 600)
    return sl.Problem(law=law, distance=distance, **CAR | {"beta": rng.uniform(1, 6)})


def ramp(seed):
    """A density that rises from nothing after a gap."""
    rng = np.random.default_rng(seed)
    start = rng.uniform(15, 40)
    end = start + rng.uniform(5, 40)
    law = sl.Window(start, end, likely=rng.uniform(start, end))
    if rng.random() < 0.4:
        times = [0, rng.uniform(2, 10), start, (start + end) / 2, end]
        law = sl.from_table(times, [1, 0, 0, 1, 0])
    return sl.Problem(law=law, distance=rng.uniform(0.5, 1.1) * 15 * start, **CAR)


def deep_drop(seed):
    """The car must brake just before the density falls by many orders of magnitude."""
    rng = np.random.default_rng(seed)
    law = sl.from_table([0, 10, 40], [1, 10 ** rng.uniform(-10, -4)], kind="steps")
    return sl.Problem(law=law, distance=175.875 - 10 ** rng.uniform(-4, 1), **CAR)


def stop_at_q(spare):
    """Late braking ends as the law does, but for this `spare` distance."""
    return sl.Problem(law=sl.from_table([0, 20], [1, 0]), distance=269.625 + spare, **CAR)


def cases(table):
    return [pytest.param(*case, id=rule) for rule, case in table.items()]


def stop_locating(monkeypatch):
    monkeypatch.setattr(loop, "locate", lambda *_: None)


def assert_within_estimate(solution, reference):
    problem = solution.problem
    if problem.law.non_increasing:
        t = np.linspace(0, min(reference.end_time, problem.law.q), 1000)
        t = np.append(t, [phase.start for phase in reference.phases])
    else:
        t = np.append(problem.law.sample(500, 0), problem.law.atoms[0])
    error = np.abs(solution.velocity(t) - reference.velocity(t)).max() / problem.v_max
    assert error <= solution.error_estimate + (reference.error_estimate or 1e-9)


def reference_for(problem):
    if problem.law.non_increasing:
        return sl.solve_exact(problem)
    return sl.solve(problem, solver="chain", tol=2e-6)


@pytest.mark.parametrize(
    ("family", "seed"),
    cases(
        {
            "a missing peak is added": (other, 86),
            "P has the right sign on a bound": (other, 12),
            "p has the right sign on a bang arc": (other, 129),
        }
    ),
)
def test_a_wrong_sequence_of_arcs_is_not_confirmed(monkeypatch, family, seed):
    problem = family(seed)
    solution = sl.solve(problem, solver="chain")
    stop_locating(monkeypatch)  # so that the reference cannot share the fault
    assert_within_estimate(solution, reference_for(problem))


@pytest.mark.parametrize(
    ("family", "seed"),
    cases(
        {
            "a kink on a node": (other, 41),
            "a kink on the last node": (stop_at_q, -7.3e-06),
            "a kink that moves the price": (deep_drop, 16),
        }
    ),
)
def test_inferred_errors_cover_the_true_ones(monkeypatch, family, seed):
    problem = family(seed)
    reference = reference_for(problem)
    stop_locating(monkeypatch)
    assert_within_estimate(sl.solve(problem, solver="chain"), reference)


@pytest.mark.parametrize(
    ("family", "seed", "tol", "most_grids"),
    cases(
        {
            "the first horizon takes in a later rise": (other, 12, 1e-4, 5),
            "p has a corner at a jump of the density": (other, 55, 1e-4, 3),
            "p follows P up to an atom": (other, 78, 1e-4, 4),
            "an arc leads from v0 to the isobar": (falling, 1, 1e-4, 4),
            "near the isobar the slopes show the corner": (falling, 197, 1e-4, 4),
            "the curvature at a corner stays positive": (other, 341, 1e-4, 4),
            "a bang arc at most doubles in a step": (exponential_switch, 191, 1e-6, 4),
            "a peak stops at an atom": (many_atoms, 12, 1e-4, 2),
            "cycling steps show a missing arc": (steps, 167, 1e-4, 2),
            "a step in the price may open a singular arc": (falling, 633, 1e-4, 1),
            "a missing arc at v_max is added": (falling, 78, 1e-4, 2),
            "a missing arc at rest is added": (many_atoms, 5, 1e-4, 3),
            "a missing braking arc is added": (other, 9, 1e-4, 5),
            "a missing arc at full throttle is added": (other, 73, 1e-4, 5),
            "the isobar may be steep only at its end": (exponential_switch, 17, 1e-4, 4),
            "a confirmed plan keeps within the bounds": (other, 65, 1e-4, 5),
            "a slack arc has errors of its own": (ramp, 57, 1e-4, 4),
            "the edge of a gap hides a kink": (ramp, 5, 1e-4, 8),
            "the duality gap is foreseen": (other, 52, 1e-4, 2),
            "unconfirmed corners get nodes too": (ramp, 25, 1e-4, 3),
            "the end of a singular arc gets more nodes": (exponential_switch, 199, 1e-6, 2),
            "the switch gets more still": (other_switch, 22, 1e-6, 2),
        }
    ),
)
def test_few_grids_are_needed(family, seed, tol, most_grids):
    assert len(sl.solve(family(seed), solver="chain", tol=tol).history) <= most_grids


@pytest.mark.parametrize(
    ("family", "seed", "most_grids"),
    cases(
        {
            "the costate shows the time of a kink": (other, 20, 7),
            "a jump of the density hides a kink": (falling, 186, 7),
            "the gradient pulls away from a bound": (other, 12, 9),
            "a bang arc shifts as a whole": (other, 33, 12),
            "a bound resists that shift": (falling, 23, 3),
            "arbitrary speeds have no error": (other, 54, 9),
        }
    ),
)
def test_few_grids_are_needed_without_located_corners(monkeypatch, family, seed, most_grids):
    stop_locating(monkeypatch)
    assert len(sl.solve(family(seed), solver="chain").history) <= most_grids


def test_a_solve_that_does_not_start_again_has_no_restart_code(paper):
    assert not any(entry.restart_code for entry in sl.solve(paper, solver="chain").history)


def test_a_restart_after_a_limit_shows_in_the_history(paper, monkeypatch):
    def far_too_many_cells(errors, target, duality_gap_goal):
        grid = errors.solution.line.t
        return marks.Marks(grid, np.full(len(grid) - 1, 1000))

    monkeypatch.setitem(tolerances.MOST_REFINED_CELLS, "pava", 20_000)
    monkeypatch.setattr(marks, "at_corners", far_too_many_cells)
    solution = sl.solve(paper, solver="chain")
    first, again, *later = solution.history
    assert (first.restart_code, again.restart_code) == (None, "out_of_reach")
    assert again.cells == first.cells
    assert not any(entry.restart_code for entry in later)
    assert sl.compare(solution, sl.solve_exact(paper)).agrees
