from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import loadmat

PAPER = str(Path(__file__).parents[2] / "benchmarks" / "scenarios" / "paper.toml")


def test_qpsolvers_finds_the_reference_from_the_file_alone(cli, tmp_path):
    qpsolvers = pytest.importorskip("qpsolvers")
    assert cli("export", PAPER, "--cells", 200, "--out", tmp_path / "a.mat").exit_code == 0
    mat = loadmat(tmp_path / "a.mat", squeeze_me=True)
    n, rows, lower, upper = int(mat["n"]), mat["A"].tocsc(), mat["l"], mat["u"]
    assert rows.shape == (mat["m"], n) == (402, 201)
    # qpbenchmark reads the last n rows as bounds on the variables, without looking at them.
    assert (rows[-n:] != sparse.eye(n)).nnz == 0
    g, h = sparse.vstack([rows[:-n], -rows[:-n]], "csc"), np.append(upper[:-n], -lower[:-n])
    bounds = {"lb": lower[-n:], "ub": upper[-n:]}
    problem = qpsolvers.Problem(mat["P"].tocsc(), mat["q"], g[h < np.inf], h[h < np.inf], **bounds)
    found = qpsolvers.solve_problem(problem, "clarabel", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    assert found.x == pytest.approx(mat["x"], abs=1e-5)
    assert found.obj + mat["r"] == pytest.approx(mat["objective"], abs=1e-9)
    assert found.z[n - 1] == pytest.approx(mat["y"][n - 1], rel=1e-5)  # the volume's dual
    assert found.x * mat["speed_unit"] == pytest.approx(mat["v_exact"], abs=1e-3 * mat["v_max"])
    assert (mat["format_version"], mat["unique"], mat["t"][0]) == (1, 1, 0)


def test_a_law_outside_the_paper_has_no_exact_speeds_and_says_so(cli, tmp_path):
    result = cli("export", PAPER, "--countdown", 30, "--cells", 50, "--out", tmp_path / "a.mat")
    mat = loadmat(tmp_path / "a.mat", squeeze_me=True)
    assert "may not be unique" in result.stdout
    assert mat["unique"] == 0 and "v_exact" not in mat and "30" in mat["law"]


@pytest.mark.parametrize(
    ("name", "flags", "cause"),
    [
        ("old.npz", [], "must end in .mat"),
        ("missing/old.mat", [], "there is no folder"),
        ("old.mat", ["--distance", 10], "cannot stop"),
        ("old.mat", ["--cells", 1], "cells must be between"),
    ],
)
def test_bad_input_names_the_cause_and_leaves_files_alone(cli, tmp_path, name, flags, cause):
    (tmp_path / "old.mat").write_text("kept")
    result = cli("export", PAPER, "--out", tmp_path / name, *flags)
    assert result.exit_code == 2 and cause in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]
