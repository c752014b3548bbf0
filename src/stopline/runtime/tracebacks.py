"""An exception in one line, which points to the user's own code."""

import os
import sysconfig
import traceback
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1]) + os.sep
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


def error_text(error: BaseException) -> str:
    """An exception's type and message, and the last line of a user's code that it came through.

    If it came through installed packages only, the line is the first of those.
    """
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    frames = traceback.extract_tb(error.__traceback__)
    foreign = [frame for frame in frames if not _is_ours_or_pythons(frame)]
    if not foreign:
        return text
    users = [frame for frame in foreign if not _is_installed(frame)]
    place = users[-1] if users else foreign[0]
    return f"{text} ({Path(place.filename).name}, line {place.lineno})"


def _is_installed(frame: traceback.FrameSummary) -> bool:
    return "-packages" in frame.filename


def _is_ours_or_pythons(frame: traceback.FrameSummary) -> bool:
    if frame.filename.startswith((_PACKAGE, "<frozen")):
        return True
    if frame.filename == "<string>" and frame.name == "__init__":  # generated for a dataclass
        return True
    return _STANDARD_LIBRARY in frame.filename and not _is_installed(frame)
