import io

import pytest

from stopline.files.readers import read_file


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "data.csv"

    def write(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="module")
def read(save):
    """The reading of a file of reds with this content."""
    return lambda content, **options: read_file("red_times", save(content), **options)


@pytest.fixture(scope="session")
def workbook():
    """The bytes of a workbook with these sheets, each a list of rows."""

    def make(**sheets):
        import openpyxl

        book, buffer = openpyxl.Workbook(), io.BytesIO()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(buffer)
        return buffer.getvalue()

    return make


@pytest.fixture(scope="session")
def parquet():
    """The bytes of a Parquet file with these columns."""

    def make(columns):
        import pyarrow.parquet

        buffer = io.BytesIO()
        pyarrow.parquet.write_table(pyarrow.table(columns), buffer)
        return buffer.getvalue()

    return make
