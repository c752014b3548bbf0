import json
from dataclasses import replace

import numpy as np
import pytest

from stopline import Discrete, solve
from stopline.exact import closed_forms
from stopline.judge import timed
from stopline.studies.validate import Case, cross_validate
from stopline.studies.validate.cases import SUITE

CAR = ("--alpha", 2, "--beta", 4, "--v-max", 15, "--v0", 12, "--distance", 150)


@pytest.fixture
def validate(cli):
    return lambda *words: cli("validate", "--solver", "pava", *words)


def test_the_built_in_cases_agree_in_json_and_csv(validate, read_csv, tmp_path):
    result = validate("--quick", "--json", "--csv", tmp_path / "a.csv")
    found = json.loads(result.stdout)
    assert (result.exit_code, found["agrees"], found["passed"]) == (0, True, 2 * len(SUITE))
    assert {check["regime"] for check in found["checks"]} == set(SUITE)
    errors = [float(row["velocity_error"]) for row in read_csv(tmp_path / "a.csv")]
    assert errors == [check["velocity_error"] for check in found["checks"]]


@pytest.mark.parametrize("case", SUITE["Safe plans"], ids=lambda case: case.name)
def test_the_safe_cases_pass_and_would_not_without_safe(case):
    unsafe = replace(case, problem=replace(case.problem, safe=False))
    assert [check.faults for check in cross_validate(case, "chain")] == [(), ()]
    assert all(check.faults for check in cross_validate(unsafe, "chain"))


def test_a_disagreement_exits_with_1_and_the_output_is_still_written(validate, monkeypatch):
    right = closed_forms.critical_velocity
    monkeypatch.setattr(closed_forms, "critical_velocity", lambda *args: 1.05 * right(*args))
    result = validate("--exponential", 0.2, *CAR, "--json")
    assert result.exit_code == 1 and "adaptive grid: the speeds differ" in result.stderr
    assert json.loads(result.stdout)["agrees"] is False


def test_an_own_problem_takes_its_grid_and_replaces_the_built_in_cases(validate):
    fixed, adaptive = json.loads(validate("--uniform", 60, *CAR, "--cells", 77, "--json").stdout)[
        "checks"
    ]
    assert (fixed["cells"], fixed["reference"], adaptive["agrees"]) == (77, "exact", True)


def test_agreement_on_a_grid_too_coarse_to_tell_is_called_inconclusive(validate):
    result = validate("--uniform", 60, *CAR, "--cells", 4)
    assert result.exit_code == 0 and "fixed grid is inconclusive" in result.stdout
    assert "but for 1 that is inconclusive" in result.stdout


@pytest.mark.parametrize(("distance", "code"), [(150, 0), (140, 1)])
def test_a_law_with_no_exact_solver_is_checked_by_a_second_solver(
    validate, monkeypatch, distance, code
):
    monkeypatch.setattr(
        timed,
        "solve",
        lambda p, **how: replace(solve(replace(p, distance=distance), **how), problem=p),
    )
    result = validate("--window", 2, 20, *CAR, "--solver", "chain")
    assert result.exit_code == code
    assert "clarabel" in result.stdout and "no exact solver" in result.stdout
    assert ("speeds differ" in result.stderr) == bool(code)


def test_a_grid_that_auto_hands_over_to_the_reference_is_inconclusive(urban):
    rough = Discrete(np.linspace(5, 30, 250))
    fixed, _ = cross_validate(Case("rough", urban(rough), cells=3000, tol=1e-2))
    assert (fixed.qp.solver, fixed.reference.solver, fixed.faults) == ("chain", "chain", ())
    assert "held against itself" in fixed.comparison.inconclusive_reason


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--solver", "exact"], "agree with itself"),
        (["--solver", "nonesuch"], "installed"),
        (["--cells", 100], "problem of your own"),
        (["--v0", 3], "missing"),
        (["--safe"], "missing"),
        (["--uniform", 60, *CAR, "--jerk", 1], "cannot take jerk"),
        (["--uniform", 60, *CAR, "--energy-price", 0.01], "cannot take energy_price"),
        (["--uniform", 60, *CAR, "--quick"], "built-in cases"),
        (["--csv", "no/such/folder.csv"], "no folder"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(validate, words, cause):
    result = validate(*words)
    assert result.exit_code == 2 and cause in result.stderr


def test_a_switch_that_is_off_fails_even_if_all_speeds_agree(validate, monkeypatch):
    right = closed_forms.critical_velocity
    monkeypatch.setattr(closed_forms, "critical_velocity", lambda *args: 1.04 * right(*args))
    car = ("--alpha", 6, "--beta", 25.9, "--v-max", 200, "--v0", 200, "--distance", 6000)
    result = validate("--exponential", 0.1, *car, "--json")
    (told,) = json.loads(result.stdout)["disagreements"]
    assert result.exit_code == 1 and "adaptive grid: the switch velocities" in told
