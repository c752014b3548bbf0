import json
import pkgutil
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import stopline as sl
from stopline.cli import commands

SCENARIOS = Path(__file__).parents[2] / "benchmarks" / "scenarios"
PAPER = SCENARIOS / "paper.toml"
CAR = ["--alpha", 2, "--beta", 4, "--v-max", 15, "--v0", 12, "--distance", 200]
PATTERN = ["vmax", "el", "beta", "stop"]


def test_solve_prints_the_phases_and_the_delay(cli):
    result = cli("solve", PAPER)
    assert result.exit_code == 0
    assert ", ".join(PATTERN) in result.stdout and "3.34962" in result.stdout


def test_json_is_all_that_the_process_prints():
    command = [sys.executable, "-m", "stopline", "compare", PAPER, "--json"]
    found = json.loads(subprocess.check_output(command))
    assert found["qp"]["pattern"] == found["exact"]["pattern"] == PATTERN
    assert found["exact"]["switch_velocity"] == pytest.approx(86.94452, abs=1e-5)
    assert found["velocity_error"] < 1e-4


def test_the_version_is_printed(cli):
    assert cli("--version").stdout.startswith("stopline 0.")


def test_flags_override_the_scenario_and_zero_counts_as_given(cli):
    words = ["--v0", 0, "--uniform", 50, "--cells", 50, "--json"]
    found = json.loads(cli("solve", PAPER, *words).stdout)
    assert (found["problem"]["v0"], found["problem"]["law"]) == (0, "Uniform(q=50)")
    assert (found["problem"]["distance"], found["cells"]) == (4000, 50)


def test_the_csv_holds_every_switch_and_a_consistent_motion(cli, read_csv, tmp_path):
    result = cli("solve", PAPER, "--exact", "--json", "--csv", tmp_path / "a.csv")
    rows = read_csv(tmp_path / "a.csv")
    assert list(rows[0]) == ["t", "x", "v", "a", "phase"]
    for phase in json.loads(result.stdout)["phases"]:
        assert next(float(r["t"]) for r in rows if r["phase"] == phase["kind"]) == phase["start"]
    t, x, v, a = (np.array([float(row[name]) for row in rows]) for name in "txva")
    assert np.diff(t).min() > 0
    assert [x[-1], np.trapezoid(v, t)] == pytest.approx([4000, 4000], rel=1e-6)
    assert np.diff(v) / np.diff(t) == pytest.approx(a[:-1], abs=0.05)


def test_compare_writes_both_trajectories_and_a_figure(cli, read_csv, tmp_path):
    result = cli("compare", PAPER, "--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.PNG")
    assert result.exit_code == 0 and "the two agree" in result.stdout
    assert (
        0
        < max(abs(float(r["v"]) - float(r["v_exact"])) for r in read_csv(tmp_path / "a.csv"))
        < 0.02
    )
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")


def test_solve_begins_with_the_advice_the_delay_and_the_gain(cli):
    lines = cli("solve", *CAR, "--uniform", 60, "--v-max", "54 km/h", "--exact").stdout.splitlines()
    assert [line.split("  ")[0] for line in lines[:3]] == ["Advice", "Expected delay", "Gain"]
    assert "hold 54 km/h for 8.23 s" in lines[0] and "over late braking" in lines[2]


def test_a_run_of_short_phases_shares_a_row_unless_all_are_asked_for(cli):
    words = ["solve", SCENARIOS / "oregon.toml", "--solver", "exact"]
    short, full = cli(*words).stdout, cli(*words, "--all-phases").stdout
    assert "short (beta, el)" in short and len(re.findall(r"(?m)^[\d-]+ +\w.*\)", short)) <= 6
    assert "Switch velocity" not in short
    assert "short" not in full and full.count("(beta)") == 12
    assert "Switch velocity" in full


def test_the_papers_assumptions_take_one_line_and_the_json_has_the_rest(cli):
    words = ["solve", *CAR, "--countdown", 20]
    printed = cli(*words).stdout
    assert "do not hold for this law, so the optimum may not be unique.\n" in printed
    assert printed.count("Note:") == 1 and "too many" not in printed
    found = json.loads(cli(*words, "--json").stdout)
    assert "tol does not apply" in found["notes"][0]
    assert "too_large" in [step["hand_over_code"] for step in found["history"]]


def test_the_solver_exact_leaves_a_scenarios_grid_aside(cli, tmp_path):
    (tmp_path / "s.toml").write_text("uniform = 60\ncells = 10\n")
    for words in (["--exact"], ["--solver", "exact"], ["--exact", "--solver", "EXACT"]):
        found = json.loads(cli("solve", tmp_path / "s.toml", *CAR, *words, "--json").stdout)
        assert (found["solver"], found["cells"]) == ("exact", None)


def test_the_csv_of_a_safe_plan_goes_on_until_it_rests(cli, read_csv, tmp_path):
    cli("solve", *CAR, "--uniform", 14, "--safe", "--exact", "--csv", tmp_path / "a.csv")
    last = read_csv(tmp_path / "a.csv")[-1]
    assert float(last["t"]) > 14 and last["phase"] == "stop"
    assert (float(last["x"]), float(last["v"])) == pytest.approx((200, 0))


def test_compare_says_when_chain_gives_the_second_opinion(cli):
    words = ["compare", *CAR, "--window", 15, 25]
    assert "the second opinion is chain's" in cli(*words).stdout
    assert "only the grids are compared" in cli(*words, "--solver", "chain").stdout
    found = json.loads(cli(*words, "--solver", "chain", "--json").stdout)
    assert found["agrees"] and found["reference"] == found["exact"]["solver"] == "chain"


def test_compare_does_not_claim_agreement_on_a_grid_too_coarse_to_tell(cli):
    result = cli("compare", PAPER, "--cells", 4)
    assert result.exit_code == 0
    assert "inconclusive" in result.stdout and "the two agree" not in result.stdout


def test_compare_will_not_set_the_exact_solver_beside_itself(cli):
    assert "cannot be exact" in cli("compare", PAPER, "--solver", "exact").stderr


@pytest.mark.parametrize(("words", "unused"), [([], {"numpy", "rich"}), (["sweep"], {"numpy"})])
def test_help_loads_no_numpy_and_no_commands_module(words, unused):
    command = [sys.executable, "-X", "importtime", "-m", "stopline", *words, "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "typer" in loaded and not loaded & {*unused, "pint", "stopline.cli.given"}


def test_the_overview_lists_every_command_and_the_usual_one_first(cli):
    lines = cli("--help").stdout.split("Commands:")[1]
    listed = re.findall(r"(?m)^  (\w+)  ", lines)
    assert listed[0] == "solve"
    assert set(listed) == {module.name for module in pkgutil.iter_modules(commands.__path__)}


@pytest.mark.parametrize("command", ["solve", "validate", "score", "bench"])
def test_a_switch_shows_no_value_in_the_help(cli, command):
    shown = cli(command, "--help").stdout
    assert "--json" in shown and "bool" not in shown.lower()


@pytest.mark.parametrize(("flag", "words"), [("--v0", "--v0=5"), ("--safe", "--safe --no-safe")])
def test_a_repeated_flag_is_not_dropped_without_a_word(cli, flag, words):
    plain = ["solve", *CAR, "--uniform", 60, "--exact", "--json"]
    result = cli(*plain, *words.split())
    assert json.loads(result.stdout) and cli(*plain).stderr == ""
    assert result.stderr == f"Note: {flag} is given 2 times, and only the last counts.\n"


def test_a_doubt_about_a_file_comes_before_the_advice(cli, tmp_path):
    (tmp_path / "reds.csv").write_text("red_s\n4100\n5200\n6300\n")
    words = ["solve", *CAR, "--red-times", tmp_path / "reds.csv", "--exact"]
    doubt = json.loads(cli(*words, "--json").stdout)["reading"]["notes"][0]
    printed = cli(*words).stdout
    assert printed.count(doubt) == 1 and printed.index(doubt) < printed.index("Advice")


def test_notes_are_shown(cli):
    assert "Note: " in cli("solve", *CAR, "--countdown", 12, "--distance", 60).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--uniform", 60, "--v0", 3], "--distance, --v-max, --alpha, --beta"),
        ([PAPER, "--alpha", "nan"], "alpha must be finite"),
        ([PAPER, "--distance", 10], "shortest distance that works is 1000"),
        ([PAPER, "--cells", 10, "--tol", 0.1], "not both"),
        ([PAPER, "--exact", "--cells", 10], "takes no --cells"),
        ([PAPER, "--solver", "exact", "--cells", 10], "takes no --cells"),
        ([PAPER, "--exact", "--solver", "pava"], "takes no --solver"),
        ([PAPER, "--panels", "density"], "needs --plot"),
        ([PAPER, "--panels", "speed", "--plot", "a.png"], "no panel 'speed'"),
        ([PAPER, "--solver", "[/bold]"], "[/bold]"),
        ([PAPER, "--red-times", "[/red]\x1b.csv"], r"red]\x1b.csv"),
        (["absent.toml"], "cannot read absent.toml"),
    ],
)
def test_bad_input_exits_with_2_and_a_message_on_standard_error(cli, words, message):
    result = cli("solve", *words, "--json")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.parametrize("command", ["solve", "compare"])
@pytest.mark.parametrize(
    "words", [["--csv", "reds.csv"], ["--csv", "s.toml"], ["--csv", "no/a"], ["--plot", "a.txt"]]
)
def test_outputs_are_checked_before_anything_is_solved(cli, tmp_path, monkeypatch, command, words):
    files = {"reds.csv": "30\n", "s.toml": "red-times = 'reds.csv'\n"}
    monkeypatch.chdir(tmp_path)
    for name, text in files.items():
        Path(name).write_text(text)
    for name in ("solve", "solve_exact"):
        monkeypatch.setattr(sl, name, lambda *_, **__: pytest.fail("it was solved"))
    result = cli(command, "s.toml", *CAR, *words)
    assert result.exit_code == 2 and "cannot write" in result.stderr
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def test_a_data_file_that_a_flag_overrides_is_still_not_overwritten(cli, tmp_path):
    (tmp_path / "s.toml").write_text("red-times = 'reds.csv'\n")
    (tmp_path / "reds.csv").write_text("30\n")
    result = cli("solve", tmp_path / "s.toml", *CAR, "--uniform", 9, "--csv", tmp_path / "reds.csv")
    assert (result.exit_code, (tmp_path / "reds.csv").read_text()) == (2, "30\n")


@pytest.mark.parametrize(("error", "code"), [(sl.SolveError("no"), 1), (KeyboardInterrupt(), 130)])
def test_a_failed_or_interrupted_solve_has_its_own_exit_code(cli, monkeypatch, error, code):
    def fail(problem):
        raise error

    monkeypatch.setattr(sl, "solve", fail)
    result = cli("solve", PAPER)
    assert (result.exit_code, result.stdout) == (code, "") and result.stderr


def test_a_disagreement_exits_with_1_and_still_reports(cli, monkeypatch):
    honest = sl.solve

    def spoilt(problem):
        return replace(honest(replace(problem, distance=3900)), problem=problem)

    monkeypatch.setattr(sl, "solve", spoilt)
    result = cli("compare", PAPER, "--json")
    assert result.exit_code == 1 and "disagree" in result.stderr
    assert json.loads(result.stdout)["disagreements"]
