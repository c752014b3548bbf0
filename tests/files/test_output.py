import csv
import json
import math
import os
from pathlib import Path

import numpy as np
import pytest

from stopline import InvalidProblem
from stopline.files import output
from stopline.files.provenance import command, provenance


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left"), InvalidProblem), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file_and_nothing_else(
    tmp_path, monkeypatch, failure, raised
):
    def fail(_):
        raise failure

    path = tmp_path / "out.txt"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        output.write_text(path, "new")
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_a_rewritten_file_keeps_its_link_and_its_mode(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(mode=0o600)
    link.symlink_to(real)
    output.write_text(link, "new")
    assert link.is_symlink() and real.read_text() == "new"
    assert real.stat().st_mode & 0o777 == 0o600
    with pytest.raises(InvalidProblem, match="an input"):
        output.check_outputs([link], inputs=[real])


@pytest.mark.parametrize(
    ("names", "cause"),
    [(["no/a"], "no folder"), (["."], "is a folder"), (["a", "./a"], "two outputs"), (["\0"], "")],
)
def test_an_output_that_cannot_be_written_is_refused(tmp_path, names, cause):
    with pytest.raises(InvalidProblem, match=f"cannot write.*{cause}"):
        output.check_outputs([tmp_path / name for name in names])


def test_a_read_only_folder_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    with pytest.raises(InvalidProblem, match="read-only"):
        output.write_text(tmp_path / "a", "")


def test_csv_keeps_text_as_text_and_numbers_in_full():
    rows = [{"a": "=SUM(1,2)", "b": np.float64(-1 / 3)}, {"a": "\t@x", "b": math.nan, "-c": 1}]
    assert list(csv.reader(output.csv_text(rows).splitlines())) == [
        ["a", "b", "'-c"],
        ["'=SUM(1,2)", repr(-1 / 3), ""],
        ["' @x", "", "1"],
    ]


def test_markdown_cells_hold_no_markup():
    table = output.markdown_table([{"v_max": "a|b\n<i>t**2 _x_ [y](z) $", "n": 2}])
    assert table.splitlines() == [
        "| v_max | n |",
        "| --- | ---: |",
        r"| a\|b \<i\>t\*\*2 \_x\_ \[y\](z) \$ | 2 |",
    ]


def test_terminal_commands_are_shown_and_not_sent():
    assert output.printable("\x1b[2Jλ") == r"\x1b[2Jλ"


def test_json_has_no_nan_and_takes_numpy_values():
    data = {"a": (math.nan, np.array([np.inf, 1.5])), "b": np.bool_(True)}
    assert json.loads(output.json_text(data)) == {"a": [None, [None, 1.5]], "b": True}


def test_a_recorded_command_holds_no_path_of_the_machine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    argv = [str(Path.cwd() / "benchmarks/a.py"), f"--out={tmp_path.parent / 'far'}", "1/(1+t)"]
    assert command(argv) == "python benchmarks/a.py --out=far '1/(1+t)'"
    assert command([str(tmp_path / "bin/stopline"), "solve"]) == "stopline solve"


def test_provenance_lists_only_installed_packages():
    versions = provenance(["pytest", "not-a-package"])["versions"]
    assert f"pytest {pytest.__version__}" in versions and "not-a-package" not in versions
