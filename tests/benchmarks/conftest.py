import importlib
import sys
from pathlib import Path

import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def load(monkeypatch, tmp_path):
    """Import a module of benchmarks/, with an empty folder to work in."""
    monkeypatch.syspath_prepend(BENCHMARKS)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)  # Typer replaces it
    return importlib.import_module


@pytest.fixture
def run(load, monkeypatch):
    """Run a script's `main` with these words, and return the exit code."""

    def exit_code(main, *words):
        monkeypatch.setattr(sys, "argv", ["script.py", *words])
        with pytest.raises(SystemExit) as stop:
            load("_common").run(main)
        return stop.value.code

    return exit_code


@pytest.fixture
def script(load, run):
    """Run a script by name, with --quick, into the folder out, and return the exit code."""
    return lambda name, *words: run(load(name).main, "--quick", "--out", "out", *words)


@pytest.fixture
def report():
    """The text of the report that `script` wrote."""
    return lambda: Path("out/README.md").read_text("utf-8")
