import importlib
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from stopline.studies.paper import phase_diagram as study
from stopline.studies.paper.boundaries import boundaries


@pytest.fixture
def script(monkeypatch, tmp_path):
    """Run the script on a small diagram of one's own, without the second solvers."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    module = importlib.import_module("phase_diagrams")
    monkeypatch.setattr(module, "recheck", lambda *arguments, jobs: [])

    def run(words):
        words = ["phase_diagrams.py", "--quick", "--out", str(tmp_path), *words.split()]
        monkeypatch.setattr(sys, "argv", words)
        with pytest.raises(SystemExit) as stop:
            module.run(module.main)
        return stop.value.code

    return run


def test_a_law_alone_gets_a_diagram_for_a_road_car(script, tmp_path):
    assert script("--density exp(-t**2/50) --resolution 3") == 0
    report = (tmp_path / "README.md").read_text()
    assert "α = 2, β = 4, v_max = 15" in report and "no boundaries" in report
    assert (tmp_path / "own.png").exists()


def test_a_boundary_in_the_wrong_place_fails_the_run(script, monkeypatch, tmp_path):
    monkeypatch.setattr(study, "boundaries", lambda p: boundaries(replace(p, alpha=1)))
    assert script("--exponential 0.05 --resolution 8") == 1
    assert "further than one step" in (tmp_path / "README.md").read_text()
    assert (tmp_path / "disagreements.csv").exists()


@pytest.mark.parametrize(
    ("words", "cause"), [("--alpha 3", "a law"), ("--uniform 9 --furthest -1", "--furthest")]
)
def test_bad_input_is_named(script, capsys, words, cause):
    assert script(words) == 2
    assert cause in capsys.readouterr().err
