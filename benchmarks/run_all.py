"""Rebuild every report. Run with --help for the flags."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from _common import FINDINGS, Report, run
from stopline.errors import InvalidProblem

SCRIPTS = (
    *("cross_validate", "convergence", "phase_diagrams", "paper_claims", "accuracy", "densities"),
    *("speed", "solvers", "toolkits", "own_solvers", "controllers"),
    *("real_signals", "sumo_replay", "beyond_the_paper"),
)
# These need a package that the extra named bench does not bring.
NEEDS = {"sumo_replay": "libsumo"}
# These use one core and time nothing, so they may run side by side.
UNTIMED = ("sumo_replay", "real_signals", "paper_claims", "densities")
# The toolkits hold CasADi at a version whose IPOPT is slower, which would flatter us elsewhere.
ToolkitsPython = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="The Python of another environment, to run toolkits.py."),
]


def main(report: Report, toolkits_python: ToolkitsPython = None) -> None:
    """Results.

    A car approaches a red light, and does not know when it will turn green. Each experiment below
    asks one question about the best way to drive, or about how well we compute it. Its link leads
    to the method, the figures and the data.

    The *delay* is the time lost against a green light, and *regret* is delay beyond the least
    possible. The *QP* is the quadratic program that the problem becomes on a grid of times, and
    `pava` and `chain` are our own solvers for it. *v_c* is the speed at which the best driver jumps
    to full braking. The [glossary](../docs/glossary.md) explains the other terms.
    """
    if toolkits_python and not toolkits_python.is_file():
        raise InvalidProblem(f"there is no file {toolkits_python}")
    began = time.perf_counter()
    skipped = [name for name, package in NEEDS.items() if not find_spec(package)]
    launch = partial(
        run_script, out=report.out, quick=report.quick, toolkits_python=toolkits_python
    )
    runs = {name: launch(name) for name in SCRIPTS if name not in UNTIMED}
    together = [name for name in UNTIMED if name not in skipped]
    with ThreadPoolExecutor(2) as pool:
        runs |= zip(together, pool.map(launch, together), strict=True)

    done = {name: runs[name] for name in SCRIPTS if name in runs}
    report.findings += [summary(page, name) for name, (_, _, page) in done.items() if page]
    report.heading("Run times")
    report.table(
        [
            {"script": f"{name}.py", "exit code": code, "seconds": seconds}
            for name, (code, seconds, _) in done.items()
        ]
    )
    report.text(f"In all, {(time.perf_counter() - began) / 60:.1f} minutes.")
    for name in skipped:
        report.text(f"{name}.py was not run, since {NEEDS[name]} is not installed.")
    for name, (code, _, _) in done.items():
        if code:
            report.fail(f"{name}.py ended with exit code {code}")


def run_script(
    name: str, out: Path, quick: bool, toolkits_python: Path | None
) -> tuple[int, int, str]:
    """A script's exit code, its seconds, and the report that it wrote, if any."""
    script = Path(__file__).with_name(f"{name}.py")
    page = out / name / "README.md"
    command: list[Any] = [sys.executable, script, "--out", page.parent]
    if quick:
        command.append("--quick")
    if name == "toolkits" and toolkits_python:
        command[0] = toolkits_python.absolute()
    earlier = page.exists() and page.stat().st_mtime_ns
    began = time.perf_counter()
    code = subprocess.run(command, check=False).returncode
    # A script that stopped early leaves the report of an earlier run.
    written = page.exists() and page.stat().st_mtime_ns != earlier
    return code, round(time.perf_counter() - began), page.read_text("utf-8") if written else ""


def summary(page: str, folder: str) -> str:
    """A report's title as a link to it, the question that follows the title, and the findings."""
    title, question = page.removeprefix("# ").split("\n\n")[:2]
    findings = page.partition(FINDINGS)[2].partition("\n## ")[0]
    question, findings = (" ".join(text.split()) for text in (question, findings))
    return f"### [{title}]({folder}/README.md)\n\n*{question}*\n\n{findings}"


if __name__ == "__main__":
    run(main, default_out=Path("results"))
