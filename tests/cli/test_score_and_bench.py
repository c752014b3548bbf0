import json
import shutil
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
PAPER = BENCHMARKS / "scenarios" / "paper.toml"


def test_our_own_csv_is_legal_with_no_regret_to_speak_of(cli, tmp_path):
    cli("solve", PAPER, "--solver", "exact", "--csv", tmp_path / "best.csv")
    report = json.loads(cli("score", tmp_path / "best.csv", PAPER, "--json").stdout)
    assert (report["legal"], report["regret"]) == (True, pytest.approx(0, abs=1e-5))
    assert report["trajectory"]["columns_used"] == {"time": "t", "speed": "v"}


def test_running_the_red_is_reported_and_fails_only_on_request(cli, tmp_path):
    (plan := tmp_path / "plan.csv").write_text("t,v\n0,12\n60,12\n")
    result = cli("score", plan, "--case", "uniform")
    assert result.exit_code == 0
    assert "crosses the line at t = 16.6667 at speed 12" in result.stdout
    assert cli("score", plan, "--case", "uniform", "--require-legal").exit_code == 1
    assert cli("score", plan, "--case", "uniform", "--v0", 3).exit_code == 2


def test_a_solver_file_and_a_folder_are_scored_into_a_report(cli, tmp_path, read_csv):
    (folder := tmp_path / "julia").mkdir()
    (folder / "uniform.csv").write_text("t,v\n0,12\n20,0\n")
    (folder / "stpes.csv").write_text("t,v\n0,12\n20,0\n")
    mine = shutil.copy(BENCHMARKS / "entrants" / "late_braking.py", tmp_path / "mine.py")
    words = "--cases", "uniform,steps", "--alone", "--json", "--out", tmp_path / "out"
    result = cli("bench", f"{mine}:solve", folder, *words)
    rows = json.loads(result.stdout)["rows"]
    assert [(row["solver"], row["status"], row["rank"]) for row in rows] == [
        ("mine.py:solve", "ok", 1),
        ("mine.py:solve", "ok", 1),
        ("julia", "ok", 2),
        ("julia", "missing", None),
    ]
    assert "stpes.csv is named after no case" in result.stderr
    assert float(read_csv(tmp_path / "out" / "results.csv")[0]["regret"]) == rows[0]["regret"]


def test_bench_names_what_it_cannot_use_and_replaces_nothing_foreign(cli, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    (mine := tmp_path / "mine.py").write_text("import no_such_module")
    for words, cause in [
        (["bench", mine], "FILE.py:FUNCTION"),
        (["bench", f"{mine}:solve"], "No module named 'no_such_module'"),
        (["bench", f"{mine}:solve", "--csv", mine], "an input of this run"),
        (["bench", f"{mine}:solve", "--out", tmp_path], "not part of a benchmark's report"),
        (["bench", tmp_path], "no file named after a case"),
    ]:
        result = cli(*words)
        assert (result.exit_code, cause in result.stderr) == (2, True), result.stderr


def test_bench_refuses_an_unknown_baseline_and_beside_with_alone(cli):
    entrant = f"{BENCHMARKS / 'entrants' / 'timed_arrival.py'}:control"
    for words, cause in [(["idm,mcp"], "not 'mcp'"), (["idm", "--alone"], "not both")]:
        result = cli("bench", entrant, "--beside", *words)
        assert (result.exit_code, cause in result.stderr) == (2, True)


def test_a_file_on_another_clock_is_timed_from_its_first_row_and_its_row_says_so(cli, tmp_path):
    (tmp_path / "uniform.csv").write_text("t,v\n5000,12\n5020,0\n")
    (row,) = json.loads(cli("bench", tmp_path, "--cases", "uniform", "--json").stdout)["rows"]
    assert row["status"] == "ok" and "first row" in row["reason"]
