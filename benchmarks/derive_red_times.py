"""Derive the red times in benchmarks/signals/ from the controller log that `atspm` ships.

Neither package below is a dependency of stopline. Of `atspm`, only a data file is read.

    pip install pyarrow
    pip install --no-deps atspm==2.6.1
    python benchmarks/derive_red_times.py --out benchmarks/signals
"""

from collections.abc import Iterable
from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any

import typer

from _common import Report, run
from stopline.errors import InvalidProblem
from stopline.files.output import write_csv

LOG_IN_ATSPM = "atspm/data/sample_raw_data.parquet"
DEVICE, PHASES = 1136, (2, 6, 8)
# Event codes of the Indiana high-resolution enumerations. Their parameter is the phase.
BEGIN_GREEN, END_YELLOW = 1, 9
NOT_DURING_RED = range(3, 11)


def red_times(events: Iterable[tuple[datetime, int]]) -> list[float]:
    """Seconds from each end of yellow to the next green, for one phase's (time, code) events.

    A red that the log cuts short is left out, and so is one whose green was lost from the log.
    """
    reds, start = [], None
    for time, code in sorted(events):
        if code == END_YELLOW:
            start = time
        elif start is not None and code == BEGIN_GREEN:
            reds.append(round((time - start).total_seconds(), 1))
            start = None
        elif start is not None and code in NOT_DURING_RED and time > start:
            start = None
    return reds


def read_log(log: Path | None) -> list[dict[str, Any]]:
    """The rows of a Parquet event log, by default the one in `atspm`."""
    try:
        from pyarrow import parquet

        log = log or Path(str(metadata.distribution("atspm").locate_file(LOG_IN_ATSPM)))
        columns = ["TimeStamp", "DeviceId", "EventId", "Parameter"]
        return parquet.read_table(log, columns=columns).to_pylist()
    except ImportError:
        raise InvalidProblem(
            "this script needs: pip install pyarrow; pip install --no-deps atspm==2.6.1"
        ) from None
    except (OSError, ValueError) as error:
        raise InvalidProblem(f"cannot read the log {log}: {error}") from None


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
    Strasser, under the MIT licence. Its text is in `benchmarks/signals/LICENSE-atspm.txt`.
    """
    events = [row for row in read_log(log) if row["DeviceId"] == DEVICE]
    summary = []
    for phase in PHASES:
        reds = red_times((e["TimeStamp"], e["EventId"]) for e in events if e["Parameter"] == phase)
        if not reds:
            raise InvalidProblem(f"the log holds no whole red of device {DEVICE}, phase {phase}")
        file = f"oregon_{DEVICE}_phase{phase}.csv"
        write_csv(report.path(file), [{"red_s": red} for red in reds])
        spread = {"shortest": min(reds), "mean": sum(reds) / len(reds), "longest": max(reds)}
        summary.append({"file": file, "reds": len(reds)} | spread)
    report.table(summary)


if __name__ == "__main__":
    run(main, packages=("atspm", "pyarrow"))
