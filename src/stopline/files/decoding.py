"""The one place where a user's file is opened and decoded."""

import codecs
import io
import math
from collections.abc import Callable, Iterator

from stopline.errors import InvalidProblem
from stopline.files.output import PathLike, require_path

MEGABYTE = 1_000_000
TOP_BYTES = 16_384
BLOCK_CHARACTERS = 65_536
# The encoding is judged from this much of a file, since a long log would not fit in memory twice.
JUDGED_BYTES = 100 * MEGABYTE
# Latin-1 stands for every other code page. They agree on digits and separators, so a wrong one can
# garble only a name.
ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
# Almost any bytes are valid in these, so they are offered only for a file that has zero bytes.
WIDE_ENCODINGS = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]

ZIP = b"PK\x03\x04"
PARQUET = b"PAR1"
OLD_OFFICE = b"\xd0\xcf\x11\xe0"
BINARY = {
    ZIP: "a spreadsheet workbook or a ZIP archive",
    OLD_OFFICE: "a spreadsheet workbook",
    PARQUET: "a Parquet file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document",
}


def read_text(path: PathLike, megabytes: int) -> str:
    """The text of a file of at most `megabytes`, with every line ending turned into a newline."""
    return "".join(text_blocks(path, read_bytes(path, lambda top: megabytes)))


def read_bytes(path: PathLike, megabytes: Callable[[bytes], int]) -> bytes:
    """A file's bytes. `megabytes` gives the limit on its size, from its first bytes."""
    require_path(path)
    data = io.BytesIO()
    try:
        with open(path, "rb") as file:
            data.write(file.read(TOP_BYTES))
            limit = megabytes(data.getvalue())
            while data.tell() <= limit * MEGABYTE:
                piece = file.read(MEGABYTE)
                if not piece:
                    break
                data.write(piece)
    except (OSError, ValueError) as error:
        raise InvalidProblem(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if data.tell() > limit * MEGABYTE:
        raise InvalidProblem(f"{path} is larger than the limit of {limit} MB")
    return data.getvalue()


def text_blocks(path: PathLike, data: bytes) -> Iterator[str]:
    """The text in the bytes of the file at `path`, some whole lines at a time."""
    for start, kind in BINARY.items():
        if data.startswith(start):
            raise InvalidProblem(f"{path} is {kind}, not plain text: save it as text, such as CSV")
    damaged = InvalidProblem(f"{path} is not plain text, or is damaged: save it again as UTF-8")
    encoding = _encoding(data)
    if encoding is None:
        raise damaged
    stream = io.BytesIO(data)
    if data.startswith(codecs.BOM_UTF8):  # text in a code page may have been added after it
        stream.seek(len(codecs.BOM_UTF8))
    text = io.TextIOWrapper(stream, encoding, errors="replace")
    for block in iter(lambda: text.read(BLOCK_CHARACTERS) + text.readline(), ""):
        if "\0" in block:
            raise damaged
        # Joined files have marks in the middle, and some old programs end a file with Ctrl-Z.
        yield block.replace("\ufeff", "").rstrip("\x1a")


def _encoding(data: bytes) -> str | None:
    from charset_normalizer import from_bytes  # only a run that reads a file pays for the import

    top = data[:JUDGED_BYTES]
    offered = WIDE_ENCODINGS if top[:TOP_BYTES].count(0) > 1 else ENCODINGS
    # A table is no prose, so it must not be rejected for its share of digits and punctuation.
    matches = from_bytes(top, cp_isolation=offered, threshold=math.inf, preemptive_behaviour=False)
    fitting = [match.encoding for match in matches]
    # The best comes first. But in a short file with a few symbols, "grÃ¼n" may rank above "grün".
    return "utf_8" if "utf_8" in fitting else next(iter(fitting), None)
