"""Scripts run as a user runs them, and the summary that run_all makes of any report."""

import platform
import subprocess
import sys
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize(
    "name",
    [
        "accuracy",
        "controllers",
        "convergence",
        "cross_validate",
        "own_solvers",
        "paper_claims",
        "solvers",
        "speed",
    ],
)
def test_a_quick_run_writes_a_report(name, script, report):
    assert script(name) == 0
    assert "## Findings" in report() and report().split("\n\n")[1].endswith("?")
    assert Path(f"out/{name}.csv").stat().st_size > 100


def test_a_script_runs_as_a_program(tmp_path):
    command = [sys.executable, BENCHMARKS / "densities.py", "--quick", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "How this was made" in (tmp_path / "README.md").read_text("utf-8")


def test_run_all_gathers_the_findings_and_fails_with_any_script(script, report, monkeypatch):
    def pretend(command, check):
        out = command[3]
        if out.name == "speed":
            return subprocess.CompletedProcess(command, 1)
        out.mkdir()
        page = f"# {out.name}\n\nWhy?\n\nLead.\n\n## Findings\n\nOne.\n\nTwo.\n\n## B\n\nHidden.\n"
        (out / "README.md").write_text(page)
        return subprocess.CompletedProcess(command, 0)

    platform.processor()  # it runs a program, and remembers the answer
    monkeypatch.setattr(subprocess, "run", pretend)
    assert script("run_all") == 1
    summary = report()
    assert "[accuracy](accuracy/README.md)\n\n*Why?*\n\nOne. Two." in summary
    assert "speed.py ended with exit code 1" in summary
    assert "Hidden" not in summary


def test_run_all_gives_the_toolkits_alone_another_python(script, monkeypatch, tmp_path):
    other = tmp_path / "python"
    other.touch()
    pythons = {}

    def pretend(command, check):
        pythons[command[1].stem] = command[0]
        return subprocess.CompletedProcess(command, 0)

    platform.processor()  # it runs a program, and remembers the answer
    monkeypatch.setattr(subprocess, "run", pretend)
    assert script("run_all", "--toolkits-python", str(other)) == 0
    assert pythons.pop("toolkits") == other
    assert set(pythons.values()) == {sys.executable}
