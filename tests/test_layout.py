import ast
import subprocess
import sys
from pathlib import Path

import pytest

import stopline

PACKAGE = Path(stopline.__file__).parent
BASE = {"errors", "quantities", "display", "runtime"}
CORE = BASE | {"laws", "problem", "trajectory", "solution"}
SOLVERS = CORE | {"discrete", "exact", "model", "solving"}
# The table of inputs takes its constructors from the package's lazy face, which is "*" here.
EDGES = CORE | {"files", "inputs", "*"}
JUDGING = SOLVERS | EDGES | {"plots", "advice", "judge"}
# What each part may import, besides itself.
ALLOWED = {
    **dict.fromkeys([*BASE, "laws"], BASE),
    **dict.fromkeys([*CORE - BASE - {"laws"}, "exact", "discrete"], CORE),
    "model": CORE | {"discrete"},
    "solving": SOLVERS,
    "feedback": SOLVERS,
    "files": CORE,
    "inputs": EDGES,
    "advice": CORE | {"exact"},
    "plots": EDGES | {"advice", "exact"},
    "judge": JUDGING,
    "studies": JUDGING | {"feedback"},
    "environment": JUDGING | {"feedback", "studies"},
}
# A solution describes, draws and tabulates itself, by importing these only when it is asked to.
ON_REQUEST = {"solution": {"advice", "plots", "files"}}
HEAVY = {"cvxpy", "matplotlib", "numba", "scipy.stats", "joblib", "dask", "distributed", "filelock"}


def parts_imported(part, within=ast.walk):
    """Top-level parts of stopline that a part imports anywhere, by default in functions too."""
    found = set()
    for path in [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]:
        for node in within(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                found |= {f"{node.module}.{alias.name}" for alias in node.names}
            elif isinstance(node, ast.Import):
                found |= {f"{alias.name}.*" for alias in node.names}
    return {name.split(".")[1] for name in found if name.startswith("stopline.")}


@pytest.mark.parametrize("part", sorted(ALLOWED))
def test_imports_point_downwards_and_the_two_solvers_never_meet(part):
    allowed = ALLOWED[part] | {part}
    assert parts_imported(part, ast.iter_child_nodes) <= allowed
    assert parts_imported(part) <= allowed | ON_REQUEST.get(part, set())


def test_every_part_has_a_rule():
    parts = {
        path.relative_to(PACKAGE).parts[0].removesuffix(".py") for path in PACKAGE.rglob("*.py")
    }
    assert parts - ALLOWED.keys() == {"__init__", "__main__", "cli"}


def test_the_import_check_sees_imports():
    assert {"discrete", "exact"} <= parts_imported("studies")


@pytest.mark.parametrize(
    "arguments",
    [["-c", "import stopline"], ["-m", "stopline", "--help"], ["-m", "stopline", "solve", "-h"]],
)
def test_starting_up_loads_no_heavy_library(arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "stopline" in loaded
    assert not loaded & HEAVY
