import json
from pathlib import Path

import pytest

from stopline import SolveError
from stopline.judge import timed

PAPER = Path(__file__).parents[2] / "benchmarks" / "scenarios" / "paper.toml"


@pytest.fixture
def converge(cli):
    return lambda *words, scenario=PAPER: cli("converge", scenario, "--solver", "pava", *words)


def test_the_output_ends_with_advice_and_fits_a_terminal(converge):
    *lines, advice = converge("--tol", 3e-3).stdout.splitlines()
    assert advice.startswith("Advice: With tol = 0.003") and "uniform grid needs" in advice
    assert max(map(len, lines)) <= 100


def test_json_csv_and_plot_hold_the_study(converge, read_csv, tmp_path):
    table, plot = tmp_path / "a.csv", tmp_path / "a.png"
    found = json.loads(converge("--json", "--csv", table, "--plot", plot).stdout)
    assert list(found)[:7] == [
        "reference",
        "trials",
        "orders",
        "rounding",
        "advice",
        "notes",
        "problem",
    ]
    rows = read_csv(table)
    errors = [trial["velocity_error"] for trial in found["trials"]]
    assert [float(row["velocity_error"]) for row in rows] == errors
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_a_scenarios_cells_do_not_stop_the_study(converge, tmp_path):
    scenario = tmp_path / "fixed.toml"
    scenario.write_text(PAPER.read_text() + "cells = 77\n")
    found = json.loads(converge("--json", "--max-cells", 500, scenario=scenario).stdout)
    assert max(t["cells"] for t in found["trials"] if t["grid"] == "uniform") == 500


@pytest.mark.parametrize(
    ("flag", "value", "cause"),
    [
        ("--tol", "nan", "tol must be finite"),
        ("--tol", 2, "below 1"),
        ("--max-cells", 10**9, "max_cells must be between"),
        ("--solver", "nonesuch", "installed"),
        ("--countdown", 12, "pava needs"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(converge, flag, value, cause):
    result = converge(flag, value)
    assert result.exit_code == 2 and cause in result.stderr


def test_a_study_in_which_every_grid_fails_exits_with_1(converge, tmp_path, monkeypatch):
    def fail(*arguments, **how):
        raise SolveError("no luck")

    monkeypatch.setattr(timed, "solve", fail)
    result = converge("--plot", tmp_path / "a.png")
    assert result.exit_code == 1 and "every grid failed" in result.stderr
    assert "FAILED" in result.stdout


def test_a_light_that_is_surely_green_has_no_errors_in_speed_to_report(converge):
    found = json.loads(converge("--distance", 4e7, "--json").stdout)
    assert found["reference"] == "bounds" and "surely green" in found["notes"][0]
