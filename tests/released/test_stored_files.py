"""Files that a release wrote or read still open, whole."""

import dataclasses
import json
import math
from pathlib import Path

import pytest
from scipy import sparse

import stopline as sl

HERE = Path(__file__).parent
ANSWERS = {
    (path.parent.name, name): answer
    for path in sorted(HERE.glob("*/answers.json"))
    for name, answer in json.loads(path.read_text("utf-8")).items()
}
EXPORTS = {
    "0.1.0": ("paper.toml", "pava"),
    "0.2.0": ("forecast.toml", "chain"),
    "0.3.0": ("reaction.toml", "chain"),
}
each_release = pytest.mark.parametrize("release", EXPORTS)
each_suite = pytest.mark.parametrize(
    "release", [p.parent.name for p in sorted(HERE.glob("*/suite"))]
)


@pytest.mark.parametrize(("release", "name"), ANSWERS)
def test_a_scenario_means_the_same_problem_and_has_the_same_answer(survey, stored, release, name):
    then = ANSWERS[release, name]
    now = json.loads(survey.invoke("solve", stored / "scenarios" / name, "--json"))
    for key in ("problem", "tol", "pattern", "assumptions_hold"):
        assert now[key] == then[key], key
    assert then["tol"] or now["cells"] == then["cells"]
    # Each pair of bounds encloses the one true optimum.
    lower, upper = zip(then["delay_bounds"], now["delay_bounds"], strict=True)
    assert max(lower) <= min(upper)
    cost = "expected_cost" if "expected_cost" in then else "expected_delay"
    known_to = then.get("cost_error_estimate") or 0
    assert now[cost] == pytest.approx(then[cost], rel=1e-6, abs=known_to)


def resume(survey, folder, table):
    survey.invoke("sweep", folder / "sweep.toml", "--csv", folder / table, "--jobs", 1)
    return folder / table


@each_release
def test_a_half_finished_sweep_keeps_its_results_and_solves_the_rest(survey, stored, read_csv):
    folder = stored / "sweep"
    before = (folder / "half.csv.journal").read_text()
    rows = read_csv(resume(survey, folder, "half.csv"))
    after = (folder / "half.csv.journal").read_text()
    assert after.startswith(before) and after.count('"point"') == len(rows)
    for kept in map(json.loads, before.splitlines()[1:]):
        row = rows[kept.pop("point")]
        kept.pop("law_mean", None)  # from 0.3.0 on, a journal has this and a table does not
        assert {key: row[key] for key in kept} == {key: str(x) for key, x in kept.items()}
    for now, then in zip(rows, read_csv(folder / "whole.csv"), strict=True):
        for key in ("law", "distance", "tol", "status", "pattern"):
            assert now[key] == then[key]
        delays = [float(row["expected_delay"] or 0) for row in (now, then)]
        assert delays[0] == pytest.approx(delays[1], rel=1e-6)


@each_release
def test_a_finished_sweep_is_not_solved_again_and_keeps_every_cell(survey, stored, read_csv):
    folder = stored / "sweep"
    then = read_csv(folder / "whole.csv")
    now = read_csv(resume(survey, folder, "whole.csv"))
    assert [{key: row[key] for key in then[0]} for row in now] == then


@each_release
def test_the_same_export_gives_the_same_variables(survey, stored, release):
    scenario, solver = EXPORTS[release]
    words = ("--cells", 40, "--solver", solver, "--out", stored / "again.mat")
    survey.invoke("export", stored / "scenarios" / scenario, *words)
    then, now = (survey.read_mat(stored / name) for name in ("export.mat", "again.mat"))
    assert now["law"] == then.pop("law")
    for name, value in then.items():
        new, old = (x.toarray() if sparse.issparse(x) else x for x in (now[name], value))
        assert new == pytest.approx(old, rel=1e-8, abs=1e-10), name


@each_suite
def test_the_suite_keeps_its_problems(release):
    stored = json.loads((HERE / release / "suite" / "suite.json").read_text("utf-8"))
    suite = sl.suite()
    for then in stored["problems"]:
        p = suite[then["name"]]
        car = {field.name for field in dataclasses.fields(p)} & then.keys() - {"law"}
        assert {key: getattr(p, key) for key in car} == {key: then[key] for key in car}
        assert (p.law.q, p.law.mean) == pytest.approx((then["q"] or math.inf, then["mean_wait"]))
        assert suite.grades[then["name"]] == then["grade"]


@each_suite
def test_the_suites_stored_optima_still_score_as_optima(survey, release):
    folder = HERE / release / "suite" / "optima"
    cases = ",".join(path.stem for path in folder.iterdir())
    rows = json.loads(survey.invoke("bench", folder, "--cases", cases, "--alone", "--json"))["rows"]
    assert [row["status"] for row in rows] == ["ok"] * 4
    assert [row["regret"] for row in rows] == pytest.approx([0] * 4, abs=1e-4)
