"""The timing, the time limit and the script, without the toolkits."""

import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from toolkits_study import runs
from toolkits_study.cases import CASES
from toolkits_study.field import CHAIN, DEFAULT, ENTRANTS
from toolkits_study.judging import Optimum

LITTERING = """
import pathlib, tempfile, time

def solve(problem, setting):
    from toolkits_study.standard_form import Answer, cut, np

    pathlib.Path("records.db").touch()
    tempfile.mkdtemp()
    if setting > 1:
        time.sleep(600)
    t = np.array([0.0, 1.0])
    return Answer(t, cut(t, 1 - t, [0], 2), cut(t, t - 1, [0], 1), converged=False)
"""


def test_a_child_process_counts_in_the_time():
    began = runs.processor_time()
    busy = "import time\nwhile time.process_time() < 0.2: pass"
    subprocess.run([sys.executable, "-c", busy], check=True)
    assert runs.processor_time() - began > 0.15


def test_a_run_past_its_limit_ends_the_ladder_and_leaves_no_file(load, tmp_path, monkeypatch):
    modules = tmp_path / "modules"
    modules.mkdir()
    (modules / "littering.py").write_text(LITTERING)
    monkeypatch.syspath_prepend(modules)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    entrant = replace(ENTRANTS[0], solve=load("littering").solve, ladder=(1, 2, 3))

    budget = runs.Budget(time_limit=2, repeats=1)
    first, second = runs.climb(entrant, {"paper": Optimum(CASES["paper"])}, budget)
    assert (first.outcome, second.outcome) == ("not converged", "timeout")
    assert first.verdict.error > 0.99
    assert list(tmp_path.iterdir()) == [modules]


def test_without_the_toolkits_each_is_shown_as_skipped(load, script, report, monkeypatch):
    absent = [replace(e, module="not_installed") for e in ENTRANTS if e.group != "stopline"]
    monkeypatch.setattr(load("toolkits"), "ENTRANTS", [*absent, DEFAULT, CHAIN])
    assert script("toolkits") == 0
    assert "dymos, rockit, GEKKO and MAPTOR. The extra toolkits brings them." in report()
    assert report().count("| skipped |") == len(absent)
    assert report().split("\n\n")[1].endswith("?")
    assert "stopline (chain)" in Path("out/toolkits.csv").read_text("utf-8")
