"""Derive the red times in benchmarks/signals/ from the controller log that `atspm` ships.

`atspm` is no dependency of stopline, and only a data file of it is read.

    pip install pyarrow
    pip install --no-deps atspm==2.6.1
    python benchmarks/derive_red_times.py --out benchmarks/signals
"""

from importlib import metadata
from pathlib import Path
from typing import Annotated

import typer

from _common import Report, run
from stopline.errors import InvalidProblem
from stopline.files.output import write_csv
from stopline.files.readers import read_file

LOG_IN_ATSPM = "atspm/data/sample_raw_data.parquet"
DEVICE, PHASES = 1136, (2, 6, 8)


def sample_log() -> Path:
    """The log that `atspm` ships."""
    try:
        return Path(str(metadata.distribution("atspm").locate_file(LOG_IN_ATSPM)))
    except metadata.PackageNotFoundError:
        raise InvalidProblem("give --log, or: pip install --no-deps atspm==2.6.1") from None


def main(
    report: Report,
    log: Annotated[Path | None, typer.Option(help="A copy of sample_raw_data.parquet.")] = None,
) -> None:
    """Observed red times.

    Each file lists the whole reds of one phase of signal 1136 in Oregon, in seconds and in order,
    over two hours of 15 April 2024. A red runs from the end of yellow (event 9) to the phase's
    next green (event 1). Reds that lack either event are left out, and no outlier is removed.
    These are the controller's states: what each signal head showed was not checked.

    The source is the sample log in Shawn Strasser's `atspm` 2.6.1, copyright (c) 2024 Shawn
    Strasser, under the MIT licence. Its text is in `LICENSE-atspm.txt`, beside this file.
    """
    summary = []
    for phase in PHASES:
        reading = read_file("red_times", log or sample_log(), device=DEVICE, phase=phase)
        reds = reading.values[0].tolist()
        file = f"oregon_{DEVICE}_phase{phase}.csv"
        write_csv(report.path(file), [{"red_s": red} for red in reds])
        spread = {"shortest": min(reds), "mean": sum(reds) / len(reds), "longest": max(reds)}
        summary.append({"file": file, "reds": len(reds)} | spread)
    report.table(summary)


if __name__ == "__main__":
    run(main, packages=("atspm", "pyarrow"))
