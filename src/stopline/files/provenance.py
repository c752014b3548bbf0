"""How a report was made: command, machine and versions, with no path of the machine."""

import os
import platform
import re
import shlex
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path

PACKAGES = ("stopline", "numpy", "scipy", "cvxpy", "osqp", "clarabel")


def provenance(packages: Iterable[str] = ()) -> dict[str, str]:
    """The command, the machine, and the versions of our main dependencies and of `packages`."""
    installed = {"Python": platform.python_version()}
    for name in (*PACKAGES, *packages):
        with suppress(metadata.PackageNotFoundError):
            installed[name] = metadata.version(name)
    return {
        "command": command(sys.argv),
        "CPU": cpu(),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": ", ".join(f"{name} {version}" for name, version in installed.items()),
    }


def cpu() -> str:
    """The processor's name, and the number of cores that this process may use."""
    name = platform.processor() or platform.machine()
    with suppress(OSError):
        found = re.search(r"model name\s*:\s*(.+)", Path("/proc/cpuinfo").read_text())
        if found:
            name = found[1]
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return f"{name}, 1 core" if cores == 1 else f"{name}, {cores} cores"


def command(argv: Sequence[str]) -> str:
    """A command line in which a path outside the working folder is cut to its last name.

    >>> command(["benchmarks/densities.py", "--red-times", "../../data/reds.csv"])
    'python benchmarks/densities.py --red-times reds.csv'
    """
    program = Path(argv[0])
    if program.suffix == ".py" and program.name != "__main__.py":
        start = ["python", _portable(argv[0])]
    else:
        start = ["stopline"]
    return shlex.join([*start, *map(_portable, argv[1:])])


def _portable(word: str) -> str:
    if word.startswith("--") and "=" in word:
        flag, value = word.split("=", 1)
        return f"{flag}={_portable(value)}"
    if not (os.path.isabs(word) or word.startswith("~") or ".." in Path(word).parts):
        return word
    path = Path(os.path.abspath(word))
    here = Path.cwd()
    inside = path.is_relative_to(here) and here != here.parent and not word.startswith("~")
    return path.relative_to(here).as_posix() if inside else path.name
