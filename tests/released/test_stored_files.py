"""Files that 0.1.0 wrote or read still open, whole."""

import json
from pathlib import Path

import pytest
from scipy import sparse

ANSWERS = json.loads((Path(__file__).parent / "0.1.0" / "answers.json").read_text("utf-8"))


@pytest.mark.parametrize("name", ANSWERS)
def test_a_scenario_means_the_same_problem_and_has_the_same_answer(survey, stored, name):
    then = ANSWERS[name]
    now = json.loads(survey.invoke("solve", stored / "scenarios" / name, "--json"))
    for key in ("problem", "tol", "pattern", "assumptions_hold"):
        assert now[key] == then[key], key
    assert then["tol"] or now["cells"] == then["cells"]
    # Each pair of bounds encloses the one true optimum.
    lower, upper = zip(then["delay_bounds"], now["delay_bounds"], strict=True)
    assert max(lower) <= min(upper)
    assert now["expected_delay"] == pytest.approx(then["expected_delay"], rel=1e-6)


def resume(survey, folder, table):
    survey.invoke("sweep", folder / "sweep.toml", "--csv", folder / table, "--jobs", 1)
    return folder / table


def test_a_half_finished_sweep_keeps_its_results_and_solves_the_rest(survey, stored, read_csv):
    folder = stored / "sweep"
    before = (folder / "half.csv.journal").read_text()
    rows = read_csv(resume(survey, folder, "half.csv"))
    after = (folder / "half.csv.journal").read_text()
    assert after.startswith(before) and after.count('"point"') == 9
    for kept in map(json.loads, before.splitlines()[1:]):
        row = rows[kept.pop("point")]
        assert {key: row[key] for key in kept} == {key: str(x) for key, x in kept.items()}
    for now, then in zip(rows, read_csv(folder / "whole.csv"), strict=True):
        for key in ("law", "distance", "tol", "status", "pattern"):
            assert now[key] == then[key]
        delays = [float(row["expected_delay"] or 0) for row in (now, then)]
        assert delays[0] == pytest.approx(delays[1], rel=1e-6)


def test_a_finished_sweep_is_not_solved_again_and_keeps_every_cell(survey, stored, read_csv):
    folder = stored / "sweep"
    then = read_csv(folder / "whole.csv")
    now = read_csv(resume(survey, folder, "whole.csv"))
    assert [{key: row[key] for key in then[0]} for row in now] == then


def test_the_same_export_gives_the_same_variables(survey, stored):
    words = ("--cells", 40, "--solver", "pava", "--out", stored / "again.mat")
    survey.invoke("export", stored / "scenarios" / "paper.toml", *words)
    then, now = (survey.read_mat(stored / name) for name in ("export.mat", "again.mat"))
    assert now["law"] == then.pop("law")
    for name, value in then.items():
        new, old = (x.toarray() if sparse.issparse(x) else x for x in (now[name], value))
        assert new == pytest.approx(old, rel=1e-8, abs=1e-10), name
