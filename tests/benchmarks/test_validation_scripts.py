from dataclasses import replace

import stopline as sl
from densities_study import exhibits
from paper_claims_study.paper import PAPER_ORDERS, order
from stopline.discrete import pipeline as discrete_run
from stopline.exact import closed_forms
from stopline.judge import timed
from stopline.studies.paper import EXAMPLE
from stopline.studies.validate import Case, cross_validate

PAPER = Case("paper", EXAMPLE, ("vmax", "el", "beta", "stop"))


def faults(case):
    return [fault for check in cross_validate(case) for fault in check.faults]


def spoil_v_c(monkeypatch):
    right = closed_forms.critical_velocity
    monkeypatch.setattr(closed_forms, "critical_velocity", lambda *args: 1.005 * right(*args))


def spoil_qp(monkeypatch):
    right = discrete_run.assemble

    def assemble(*args):
        qp = right(*args)
        return replace(qp, weight=1.005 * qp.weight)

    monkeypatch.setattr(discrete_run, "assemble", assemble)


def fail(*args, **kwargs):
    raise sl.SolveError("no luck")


def test_the_suite_covers_the_papers_seventeen_orders(load):
    covered = {
        order(case.pattern)
        for cases in load("stopline.studies.validate.cases").SUITE.values()
        for case in cases
    }
    assert covered >= set(PAPER_ORDERS)


def test_the_papers_case_passes():
    assert faults(PAPER) == []


def test_a_v_c_that_is_wrong_by_half_a_percent_fails_the_cross_validation(
    report, monkeypatch, script
):
    spoil_v_c(monkeypatch)
    assert script("cross_validate", "--solver", "pava") == 1
    assert "paper switch, adaptive grid: the speeds differ" in report()


def test_a_qp_coefficient_that_is_wrong_by_half_a_percent_fails_it_too(monkeypatch):
    spoil_qp(monkeypatch)
    _, adaptive = cross_validate(PAPER, solver="pava")
    assert "the speeds differ" in adaptive.faults[0]


def test_a_case_that_misses_its_pattern_fails_on_a_boundary_too():
    for on_boundary in (False, True):
        case = Case("miss", PAPER.problem, ("vmax", "el", "stop"), on_boundary=on_boundary)
        assert sum("gives the pattern" in fault for fault in faults(case)) == 4


def test_a_failed_solve_is_a_fault(monkeypatch):
    monkeypatch.setattr(timed, "solve", fail)
    assert faults(PAPER) == ["no answer: no luck"] * 2


def test_the_gallery_takes_a_users_law_and_car_and_stars_its_pattern(report, read_csv, script):
    law = ["--density", "5 if t < 12 else 4", "--until", "30", "--solver", "pava"]
    assert script("densities", *law, "--v0", "15") == 0
    (row,) = read_csv("out/densities.csv")
    assert (row["v0"], row["in_paper"]) == ("15.0", "False")
    assert "vmax, el, beta, el, stop ★" in report()


def test_a_failed_law_is_a_row_of_the_gallery_and_fails_the_run(read_csv, monkeypatch, script):
    monkeypatch.setattr(exhibits, "solve", fail)
    assert script("densities", "--distance", "150") == 1
    rows = read_csv("out/densities.csv")
    assert {(r["pattern"], r["distance"]) for r in rows} == {("FAILED", "150.0")}
