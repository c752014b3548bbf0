"""Rebuild every report. Run with --help for the flags."""

import re
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from _common import Report, run
from stopline.files.output import markdown_text

# Each script, and the sections of its report that the summary shows. The start of a heading
# is enough, and "" is the part before any heading.
SHOWN = {
    "cross_validate": ["The paper's switch", "Result"],
    "accuracy": ["Any", "Uniform"],
    "convergence": ["The paper's v", "Cells for"],
    "densities": [""],
    "phase_diagrams": ["Uniform", "Exponential", "Checks"],
    "paper_claims": ["", "The switch"],
    "real_signals": ["Gains in", "Where"],
    "solvers": ["Standings", "Figures"],
    "speed": ["Verdicts"],
}


def main(report: Report) -> None:
    """Results.

    Each section is an extract from one script's report, which has the method, the rest of the
    tables and the data. The scripts run one after another, so that none disturbs another's timings.
    """
    rows: list[dict[str, Any]] = []
    for name, headings in SHOWN.items():
        script = Path(__file__).with_name(f"{name}.py")
        command: list[Any] = [
            sys.executable,
            script,
            "--out",
            report.out / name,
            *["--quick"] * report.quick,
        ]
        page, began = report.out / name / "README.md", time.perf_counter()
        earlier = page.exists() and page.stat().st_mtime_ns
        code = subprocess.run(command, check=False).returncode
        rows.append(
            {
                "script": script.name,
                "exit code": code,
                "seconds": round(time.perf_counter() - began),
            }
        )
        if code:
            report.fail(f"{script.name} ended with exit code {code}")
        # A script that stopped early leaves the report of an earlier run.
        if page.exists() and page.stat().st_mtime_ns != earlier:
            report.parts += extract(page.read_text("utf-8"), name, headings)
    report.heading("Run times")
    report.table(rows)
    report.text(f"In all, {sum(row['seconds'] for row in rows) / 60:.1f} minutes.")


def extract(page: str, folder: str, headings: list[str]) -> list[str]:
    """A report's title as a link to it, and some of its sections, for a page one folder up."""
    page = re.sub(r"\]\((?!https?:)", f"]({folder}/", page)
    top, *sections = page.split("\n## ")
    title, _, lead = top.removeprefix("# ").partition("\n")
    wanted = tuple(markdown_text(heading) for heading in headings if heading)
    parts = [f"## [{title}]({folder}/README.md)", lead * ("" in headings)]
    parts += [f"### {section}" for section in sections if section.startswith(wanted)]
    return [part.strip() for part in parts]


if __name__ == "__main__":
    run(main, default_out=Path("results"))
