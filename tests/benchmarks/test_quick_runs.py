"""The scripts that no other test runs, and the summary that run_all makes of any report."""

import runpy
import subprocess
import sys
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


def quick_run(name, out):
    command = [sys.executable, BENCHMARKS / f"{name}.py", "--quick", "--out", out]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("name", ["accuracy", "paper_claims", "solvers", "speed"])
def test_a_quick_run_writes_a_report(name, tmp_path):
    done = quick_run(name, tmp_path)
    assert done.returncode == 0, done.stderr
    assert "How this was made" in (tmp_path / "README.md").read_text("utf-8")
    assert (tmp_path / f"{name}.csv").stat().st_size > 100


def test_run_all_extracts_each_report_and_fails_with_any_script(tmp_path, monkeypatch):
    def pretend(command, check):
        out = command[3]
        if out.name == "speed":
            return subprocess.CompletedProcess(command, 1)
        out.mkdir()
        page = f"# {out.name}\n\nLead.\n\n## Result\n\n![tank](tank.png)\n\n## Other\n\nHidden.\n"
        (out / "README.md").write_text(page)
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.syspath_prepend(BENCHMARKS)
    monkeypatch.setattr(subprocess, "run", pretend)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    monkeypatch.setattr(sys, "argv", ["run_all.py", "--out", str(tmp_path)])
    with pytest.raises(SystemExit, match="1"):
        runpy.run_path(str(BENCHMARKS / "run_all.py"), run_name="__main__")
    summary = (tmp_path / "README.md").read_text("utf-8")
    assert "![tank](cross_validate/tank.png)" in summary
    assert "speed.py ended with exit code 1" in summary
    assert "Hidden" not in summary
