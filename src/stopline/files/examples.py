"""The example scenarios and their data: where they are kept, and writing them out."""

import os
from pathlib import Path

from stopline.errors import InvalidProblem, StoplineError
from stopline.files.output import check_outputs, make_folder, write_bytes

# Each file is stored once, under benchmarks/. Building a wheel copies these folders into the
# package (see pyproject.toml), and an editable install reads them where they are.
FOLDERS = ("scenarios", "signals")
PACKAGE = Path(__file__).resolve().parents[1]
HOMES = (PACKAGE / "example_files", PACKAGE.parents[1] / "benchmarks")

WRITTEN, SAME, DIFFERENT = "written", "there already", "kept: yours differs"


def example_files() -> dict[Path, bytes]:
    """The contents of every example file, by its path within the examples' folder."""
    for home in HOMES:
        if all((home / folder).is_dir() for folder in FOLDERS):
            paths = sorted(path for folder in FOLDERS for path in (home / folder).glob("[!.]*.*"))
            return {path.relative_to(home): path.read_bytes() for path in paths}
    raise StoplineError("this installation has no example files: install stopline again")


def write_examples(folder: Path) -> dict[Path, str]:
    """Write the example files that `folder` lacks, and say of each what happened."""
    files = {folder / name: data for name, data in example_files().items()}
    missing = [path for path in files if not os.path.lexists(path)]
    for parent in (folder, *(folder / name for name in FOLDERS)):
        if os.path.lexists(parent) and not os.path.isdir(parent):
            raise InvalidProblem(f"cannot write the examples: {parent} exists and is not a folder")
    for parent in sorted({path.parent for path in missing}):
        make_folder(parent)
    check_outputs(missing)
    for path in missing:
        write_bytes(path, files[path])
    return {
        path: WRITTEN if path in missing else SAME if _holds(path, data) else DIFFERENT
        for path, data in files.items()
    }


def _holds(path: Path, data: bytes) -> bool:
    try:
        return path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data
    except OSError:
        return False
