from dataclasses import replace

import pytest

from stopline import Countdown, InvalidProblem, SolveError, solve, solve_exact
from stopline.studies import diagram as study
from stopline.studies.diagram.boundaries import PAPER_DIAGRAMS

UNIFORM = replace(PAPER_DIAGRAMS["Uniform"], distance=4800)


@pytest.fixture(scope="module")
def diagram():
    return study.phase_diagram(UNIFORM, 8)


def test_every_legal_point_has_the_predicted_pattern(diagram):
    illegal = [(p.v0, p.distance) for row in diagram.rows for p in row if not p.pattern]
    assert illegal == [(175, 600), (200, 600)]
    assert not diagram.failed and not study.disagreements(diagram)


def test_the_papers_own_uniform_boundaries_mispredict_a_region(diagram):
    printed = tuple(curve for curve in diagram.boundaries if curve.printed)
    wrong = study.disagreements(replace(diagram, boundaries=printed))
    assert ("beta", "el", "stop") in {point.found for point in wrong if point.steps > 1}


def test_a_disagreement_is_measured_in_steps_from_the_nearest_boundary(diagram):
    wall = replace(diagram.boundaries[-1], distance=lambda v0: 1500 + 0 * v0)
    wrong = study.disagreements(replace(diagram, boundaries=(wall,)))
    at_rest = {point.distance: point.steps for point in wrong if point.v0 == 0}
    assert at_rest == pytest.approx({d: (d - 1500) / 600 for d in range(1800, 4801, 600)})


def test_a_sample_is_seeded_and_agrees_with_the_exact_solver(diagram):
    first, second = (study.recheck(diagram, "exact", 4) for _ in range(2))
    assert first == second and len(first) == 4
    assert all(check.same_pattern and not check.fault for check in first)


def test_a_spoilt_second_solver_is_a_fault(diagram, monkeypatch):
    monkeypatch.setattr(study, "solve_exact", lambda p: solve_exact(replace(p, alpha=5)))
    assert all(check.fault for check in study.recheck(diagram, "exact", 3))


def test_a_refused_point_is_recorded_and_the_rest_are_solved(monkeypatch):
    def refuse_at_rest(problem, solver):
        if problem.v0 == 0:
            raise SolveError("no luck")
        return solve(problem, solver=solver)

    monkeypatch.setattr(study, "solve", refuse_at_rest)
    diagram = study.phase_diagram(UNIFORM, 2)
    assert [point.error for point in diagram.failed] == ["no luck"] * 2
    assert len(diagram.solved) == 4


@pytest.mark.parametrize("steps", [1, 1001])
def test_a_senseless_resolution_is_refused(steps):
    with pytest.raises(InvalidProblem, match="resolution"):
        study.phase_diagram(UNIFORM, steps)


@pytest.mark.parametrize(("share", "agrees"), [(1, True), (0.9, False)])
def test_where_the_optimum_is_not_unique_the_delays_must_still_agree(monkeypatch, share, agrees):
    corner = replace(UNIFORM, law=Countdown(30))
    point = study.Point(100, 2000, ("beta",))
    diagram = study.Diagram(corner, "auto", [100], [2000], [[point]], ())

    def second_differs(p, solver):
        return solve(p if solver == "auto" else replace(p, distance=share * p.distance))

    monkeypatch.setattr(study, "solve", second_differs)
    assert (study.recheck(diagram, "clarabel", 1)[0].fault is None) == agrees
