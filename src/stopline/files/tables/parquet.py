"""A Parquet file, as lines of text."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from pyarrow import compute, parquet

from stopline.errors import InvalidProblem
from stopline.files.decoding import MEGABYTE
from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.rows import MOST_COLUMNS, Lines, Source

# No number or label is longer, and a long text that many rows share would fill the memory.
LONGEST_TEXT = 100
BATCH_ROWS = 20_000
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


def read_parquet(name: str, data: bytes, megabytes: int, most_rows: int) -> Source:
    """The table, with its names as the first line."""
    try:
        meta = parquet.read_metadata(pa.BufferReader(data))
        size = sum(meta.row_group(n).total_byte_size for n in range(meta.num_row_groups))
        room = megabytes * MEGABYTE
        if meta.num_rows > most_rows or meta.num_columns > MOST_COLUMNS or size > room:
            raise OverflowError
        flat = [f.name for f in meta.schema.to_arrow_schema() if not pa.types.is_nested(f.type)]
        file = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=flat)
        lines = Lines(_blocks(file, flat, room))
    except OverflowError:
        limit = f"{megabytes} MB, {most_rows:,} rows or {MOST_COLUMNS} columns"
        raise InvalidProblem(f"{name} unpacks to more than the limit of {limit}") from None
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InvalidProblem(
            f"{name} is a damaged Parquet file, or none: {quoted(str(error), 100)}"
        ) from None
    return Source(name, lines, separator="\t", headed=True)


def _blocks(file: Any, names: list[str], room: int) -> Iterator[str]:
    yield "\t".join(" ".join(name.replace('"', "'").split()) or "?" for name in names)
    for batch in file.iter_batches(BATCH_ROWS, columns=names, use_threads=False) if names else ():
        columns = [_texts(column).fill_null("") for column in batch.columns]
        lines = compute.binary_join_element_wise(*columns, "\t").to_pylist()
        # The quotes keep a lone column's last missing value from passing for a last newline.
        block = "".join("\n" + (line or '""') for line in lines)
        room -= len(block)
        if room < 0:
            raise OverflowError
        yield block


def _texts(column: Any) -> Any:
    kind = column.type
    types = pa.types
    if types.is_dictionary(kind):
        return _texts(column.dictionary).take(column.indices)
    if types.is_duration(kind):
        ticks = column.cast(pa.int64()).cast(pa.float64(), safe=False)
        seconds = compute.divide(ticks, PER_SECOND[kind.unit]).cast(pa.string())
        return compute.binary_join_element_wise(seconds, "s", " ")
    if types.is_timestamp(kind) and kind.tz:
        in_utc = column.cast(pa.timestamp(kind.unit)).cast(pa.string())
        return compute.binary_join_element_wise(in_utc, "Z", "")
    try:
        texts = column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.repeat("?", len(column))
    if types.is_primitive(kind):
        return texts
    short = compute.utf8_slice_codeunits(texts, 0, LONGEST_TEXT)
    return compute.replace_substring_regex(short, '[\t\r\n"\\x00]', " ")
