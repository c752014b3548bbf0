"""A sweep's results on disk: a journal that grows point by point, and the CSV at the end.

The journal's format is described in docs/sweeps.md. Every later release must open it.
"""

import hashlib
import json
import logging
import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files import output
from stopline.studies.sweep import trust
from stopline.studies.sweep.points import (
    LATER_RESULTS,
    OPTIONAL,
    RESULTS,
    STATUSES,
    Grid,
    LawCase,
    Row,
)

FORMAT = "stopline-sweep"
VERSION = 1
# A killed process loses nothing that it has written. A power cut loses this many seconds.
SYNC_SECONDS = 2.0
# A law that came as an object is known by its values at these multiples of its mean.
PROBES = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 0.99, 1.25, 1.5, 1.9, 2.5, 4, 8])
# The columns that a table lacks if it was written since 0.3.0, by 0.2.0, and by 0.1.0.
LACKING_COLUMNS = ((), LATER_RESULTS[-1:], LATER_RESULTS)


class SweepFile:
    """Where a sweep keeps its results: pass it to `sweep` as `store`.

    Each result goes to the journal, `path` + ``".journal"``, as it comes. The same sweep later
    solves only the points that are missing. The CSV at `path` appears once it is complete.
    A point that failed by a fault of the machine is not kept, so it is tried again.

    Examples
    --------
    >>> SweepFile("delay.csv").journal.name
    'delay.csv.journal'
    """

    def __init__(self, path: output.PathLike) -> None:
        output.require_path(path)
        self.path = Path(path)
        # Every name of one file must lead to one journal and one lock.
        target = os.path.realpath(path) if os.path.islink(path) else os.fspath(path)
        self.journal = Path(f"{target}.journal")
        self._file: BinaryIO
        self._grid: Grid
        self._written: list[str] = []  # digests of the CSV files that this sweep has written
        self._synced = 0.0

    @contextmanager
    def _open(self, grid: Grid) -> Iterator[dict[int, Row]]:
        from filelock import FileLock, Timeout

        output.check_outputs([self.path, self.journal])
        for path in (self.path, self.journal):
            if output.is_stream(path):
                raise InvalidProblem(f"cannot keep a sweep in {path}: it is not an ordinary file")
        try:
            with FileLock(self.journal.with_name(f".{self.journal.name}.lock"), timeout=0):
                self._grid = grid
                results, length = self._read(grid)
                self._drop_outdated(results)
                with self.journal.open("ab") as self._file:
                    if self._file.tell() > length:
                        self._file.truncate(length)
                    yield results
        except Timeout:
            raise InvalidProblem(
                f"another sweep is writing {self.path}: wait for it, or choose another file"
            ) from None
        except OSError as error:
            raise InvalidProblem(
                f"cannot keep the sweep in {self.journal}: {error.strerror or error}"
            ) from None

    def _read(self, grid: Grid) -> tuple[dict[int, Row], int]:
        """The results so far, and the journal's length without a last line that was cut short."""
        wanted = _describe(grid)
        if self._holds_nothing():
            self._begin(wanted)
        results: dict[int, Row] = {}
        self._written = []
        points = range(len(grid))
        with self.journal.open("rb") as file:
            header = file.readline()
            self._check_header(_record(header), wanted)
            length = len(header)
            for line in file:
                if line.endswith(b"\n"):
                    length += len(line)
                record = _record(line)
                point = record.pop("point", None)
                if type(point) is int and point in points and record.get("status") in STATUSES:
                    # Release 0.1.0 had no price on energy, and did not store the cost.
                    results[point] = {"expected_cost": record.get("expected_delay")} | record
                elif "csv_sha256" in record:
                    self._written.append(record["csv_sha256"])
        self._present_digest()  # refuses a CSV that is not ours, before any work
        final = {point: x for point, x in results.items() if trust.is_final(grid, point, x)}
        return final, length

    def _begin(self, description: Row) -> None:
        """Write a journal that has only its header."""
        if self.path.exists():
            raise InvalidProblem(
                f"{self.path} exists, and no {self.journal.name} shows that it is this "
                "sweep's: move it away, or choose another file"
            )
        header = {"format": FORMAT, "version": VERSION, "by": metadata.version("stopline")}
        output.write_text(self.journal, json.dumps(header | {"sweep": description}) + "\n")

    def _drop_outdated(self, results: dict[int, Row]) -> None:
        points = trust.outdated(self._grid, results)
        if points:
            logging.getLogger("stopline").warning(
                "Note: %s has %d of its points from an earlier reading of the law or its file, "
                "whose results this release does not confirm. They are solved again.",
                output.printable(str(self.journal)),
                len(points),
            )
        for point in points:
            del results[point]

    def _holds_nothing(self) -> bool:
        """Whether there is no journal, or just the header of a sweep that never got started."""
        if not self.journal.exists():
            return True
        with self.journal.open("rb") as file:
            header = _record(file.readline())
            ours = (header.get("format"), header.get("version")) == (FORMAT, VERSION)
            return ours and not file.read(1)

    def _check_header(self, header: Row, wanted: Row) -> None:
        if header.get("format") != FORMAT or not isinstance(header.get("sweep"), dict):
            raise InvalidProblem(
                f"{self.journal} is not a sweep's journal, or its first line is damaged: "
                f"move it and {self.path.name} away, or choose another file"
            )
        if header.get("version") != VERSION:
            raise InvalidProblem(
                f"{self.journal} has format version {header.get('version')!r}, and this release "
                f"reads version {VERSION}: upgrade stopline"
            )
        stored = header["sweep"]
        names = [name for name in wanted | stored if not _same(stored.get(name), wanted.get(name))]
        if names:
            what = ", ".join(names).replace(
                "laws", "the law, its parameters or its file's contents"
            )
            raise InvalidProblem(
                f"{self.journal} holds the results of a different sweep (what differs: {what}). "
                f"Choose another file, or delete it and {self.path.name} to start again"
            )

    def _present_digest(self) -> str | None:
        """The digest of the CSV, if there is one. Raises unless this sweep wrote it as it is."""
        digest = file_digest(self.path) if self.path.exists() else None
        if digest is not None and digest not in self._written:
            raise InvalidProblem(
                f"{self.path} was edited, saved again or replaced by another program, so it is "
                "left alone. Move it away and run the sweep again: what is solved already is "
                f"kept in {self.journal.name}"
            )
        return digest

    def _add(self, point: int, result: Row) -> None:
        if not result.get("transient"):
            known = {
                k: x for k, x in result.items() if k in (*RESULTS, "transient") and x is not None
            }
            self._append({"point": point} | known | trust.stamp(self._grid.at(point)[0]))

    def _append(self, record: Row, sync: bool = False) -> None:
        self._file.write(json.dumps(record).encode() + b"\n")
        self._file.flush()
        if sync or time.monotonic() > self._synced + SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def _finish(self, rows: list[Row]) -> None:
        # A table that an earlier release finished is left as it is, if its rows all hold.
        present = self._present_digest()
        if present and any(_table(rows, without)[1] == present for without in LACKING_COLUMNS):
            return
        data, digest = _table(rows)
        # Noted first, so that a kill between the two steps cannot disown the CSV.
        self._append({"csv_sha256": digest}, sync=True)
        output.write_bytes(self.path, data)


def _table(rows: list[Row], without: tuple[str, ...] = ()) -> tuple[bytes, str]:
    columns = [name for name in rows[0] if name not in without]
    data = output.csv_text(rows, columns).encode("utf-8", "backslashreplace")
    return data, hashlib.sha256(data).hexdigest()


def file_digest(path: output.PathLike) -> str:
    """The SHA-256 of a file's contents."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _record(line: bytes) -> Row:
    """A line's object. A damaged line is an empty one, so its point is solved again."""
    try:
        record = json.loads(line) if line.endswith(b"\n") else None
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


def _describe(grid: Grid) -> Row:
    """What tells this sweep from any other, for the journal's header."""
    axes = {name: xs for name, xs in grid.axes.items() if xs != [OPTIONAL.get(name)]}
    return {"laws": [case.source or _describe_law(case) for case in grid.laws], **axes}


def _describe_law(case: LawCase) -> Row:
    if case.law is None or case.law.q == 0:  # neither gives a problem to solve
        return {"probes": None}
    t = case.law.mean * PROBES
    probes = np.concatenate([case.law.excess(t), case.law.survival(t)])
    return {"probes": probes.tolist()}


def _same(stored: Any, wanted: Any, tolerance: float = 0.0) -> bool:
    """Whether two descriptions are equal. Only a law's probes may differ, by rounding."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        return stored.keys() == wanted.keys() and all(
            _same(stored[key], wanted[key], trust.SAME_LAW if key == "probes" else 0.0)
            for key in wanted
        )
    if isinstance(stored, list) and isinstance(wanted, list):
        pairs = zip(stored, wanted, strict=False)
        return len(stored) == len(wanted) and all(_same(a, b, tolerance) for a, b in pairs)
    if isinstance(stored, float) and isinstance(wanted, float):
        return math.isclose(stored, wanted, rel_tol=tolerance)
    return bool(stored == wanted)
