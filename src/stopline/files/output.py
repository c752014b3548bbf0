"""Writing results: whole files or none, with users' text kept as text."""

import csv
import io
import json
import math
import os
import re
import shutil
import sys
import uuid
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stopline.display.records import Rows
from stopline.errors import InvalidProblem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PathLike = str | os.PathLike[str]

MOST_LINKS = 40
DPI = 130
# Dates are left out, so that the same figure is the same file.
FIGURE_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
    "jpg": {},
    "jpeg": {},
    "eps": {},
}


def require_path(path: object) -> None:
    """Raise unless `path` can name a file. `open` would take a number for a descriptor."""
    if not isinstance(path, str | os.PathLike):
        raise InvalidProblem(f"a file's name must be text or a path, not {path!r}")


def check_outputs(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike] = ()) -> None:
    """Raise unless every output can be written without replacing an input or another output."""
    taken = [(Path(path), "it is an input of this run") for path in inputs]
    for path in (Path(output) for output in outputs if output is not None):
        try:
            obstacle = _obstacle(path) or next((why for p, why in taken if _same(path, p)), None)
        except (OSError, ValueError) as error:
            obstacle = getattr(error, "strerror", None) or str(error)
        if obstacle:
            raise InvalidProblem(f"cannot write {path}: {obstacle}")
        taken.append((path, "it is named for two outputs"))


def _obstacle(path: Path) -> str | None:
    folder = Path(os.path.realpath(path)).parent
    if path.is_dir():
        return "it is a folder"
    if _descriptor(path) is not None:
        return None if path.exists() else "it is not open"
    if path.exists() and not os.access(path, os.W_OK):
        return "it is read-only"
    if is_stream(path):
        return None
    if not folder.is_dir():
        return f"there is no folder {path.parent}"
    return None if os.access(folder, os.W_OK | os.X_OK) else "its folder is read-only"


def _same(a: Path, b: Path) -> bool:
    if a.exists() and b.exists():
        return a.is_file() and a.samefile(b)
    return os.path.realpath(a) == os.path.realpath(b)


def is_stream(path: PathLike) -> bool:
    """Whether `path` is a pipe, a device or a file that the shell opened for this process.

    These must be written to, and not replaced.
    """
    path = Path(path)
    return _descriptor(path) is not None or (path.exists() and not path.is_file())


def _descriptor(path: Path) -> int | None:
    """The open file that `path` means: /dev/stdout, /dev/fd/3, or where the output is going."""
    folders = {os.path.realpath(folder) for folder in ("/dev/fd", "/proc/self/fd")}
    link = path
    for _ in range(MOST_LINKS):
        if link.name.isdecimal() and os.path.realpath(link.parent) in folders:
            return int(link.name)
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    for number in (1, 2):
        with suppress(OSError):
            if path.is_file() and os.path.samestat(path.stat(), os.fstat(number)):
                return number
    return None


def _write_stream(path: Path, data: bytes) -> None:
    number = _descriptor(path)
    if number is not None and sys.stdout:
        sys.stdout.flush()  # what was printed earlier comes first
    # Opening a descriptor again by its name would empty a file that `>>` is adding to.
    with open(path if number is None else os.dup(number), "wb") as stream:
        stream.write(data)


def make_folder(folder: Path) -> None:
    """Make a folder and those above it, or say why not."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InvalidProblem(f"cannot make the folder {folder}: {cause}") from None


def write_bytes(path: PathLike, data: bytes) -> None:
    """Write a file atomically: after any failure, what was there before is still there."""
    check_outputs([path])
    target = Path(os.path.realpath(path))  # a link stays a link
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if is_stream(path):
            _write_stream(Path(path), data)
            return
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InvalidProblem(f"cannot write {path}: {error.strerror or error}") from None


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode("utf-8", "backslashreplace"))


def figure_format(path: PathLike) -> str:
    """The picture format that the ending of `path` names. Raises if there is none."""
    return _ending(path, "a figure", FIGURE_METADATA)


def animation_format(path: PathLike) -> str:
    """The same for an animation."""
    return _ending(path, "an animation", ("html", "gif"))


def _ending(path: PathLike, what: str, allowed: Collection[str]) -> str:
    ending = Path(path).suffix.lower().lstrip(".")
    if ending not in allowed:
        endings = ", ".join(f".{name}" for name in allowed)
        raise InvalidProblem(f"cannot write {path}: {what}'s name must end in one of {endings}")
    return ending


def write_figure(path: PathLike, figure: "Figure") -> None:
    """Write a figure atomically, in the format that the ending of `path` names."""
    kind = figure_format(path)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=DPI, metadata=FIGURE_METADATA[kind] or None)
    write_bytes(path, buffer.getvalue())


def columns_of(rows: Rows) -> list[str]:
    """Every column name in `rows`, in order of first appearance."""
    return list(dict.fromkeys(name for row in rows for name in row))


def csv_text(rows: Rows, columns: Sequence[str] | None = None) -> str:
    """Rows as CSV, with numbers in full, and nothing for None and NaN.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.

    >>> csv_text([{"law": "=1+1", "x": -0.5}]).split()
    ['law,x', "'=1+1,-0.5"]
    """
    columns = columns or columns_of(rows)
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_csv_cell, columns))
    writer.writerows([_csv_cell(row.get(name)) for name in columns] for row in rows)
    return buffer.getvalue()


def _csv_cell(value: Any) -> str:
    value = _plain(value)
    if isinstance(value, int | float):
        return "" if value != value else repr(value)
    text = cell_text(value)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(path: PathLike, rows: Rows) -> None:
    """Write rows as CSV, atomically."""
    write_text(path, csv_text(rows))


def cell_text(value: Any, digits: int = 6) -> str:
    """A value as one line for people to read.

    >>> [cell_text(value) for value in (2 / 3, None, True, ("el", "beta"))]
    ['0.666667', '', 'yes', 'el, beta']
    """
    value = _plain(value)
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.{digits}g}"
    if isinstance(value, list | tuple):
        return ", ".join(cell_text(item, digits) for item in value)
    return printable(str(value))


def printable(text: str) -> str:
    """`text` on one line, with nothing that a terminal would take for a command."""
    spaced = re.sub(r"[^\S ]+", " ", text)
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in spaced)


def is_numeric(rows: Rows, column: str) -> bool:
    """Whether a column holds numbers, so that it reads best aligned to the right."""
    return any(type(_plain(row.get(column))) in (int, float) for row in rows)


def markdown_text(text: str) -> str:
    """`text` escaped so that Markdown shows it as it is."""
    # An underscore inside a word is no markup, and names like v_max are common here.
    return re.sub(r"[\\`*\[\]<>|&$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))


def markdown_table(rows: Rows, columns: Sequence[str] | None = None, digits: int = 6) -> str:
    """Rows as a Markdown table, with every cell escaped."""
    columns = columns_of(rows) if columns is None else columns
    lines = [
        [markdown_text(name) for name in columns],
        ["---:" if is_numeric(rows, name) else "---" for name in columns],
        *([markdown_text(cell_text(row.get(name), digits)) for name in columns] for row in rows),
    ]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def json_text(data: Any) -> str:
    """Strict JSON: NaN and the infinities, which JSON lacks, become null."""
    return json.dumps(_jsonable(data), indent=2, allow_nan=False)


def _jsonable(value: Any) -> Any:
    value = _plain(value)
    if isinstance(value, Mapping):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _plain(value: Any) -> Any:
    np = sys.modules.get("numpy")  # not imported here, so that --help is quick
    return value.tolist() if np and isinstance(value, np.generic | np.ndarray) else value
