"""The words in which a note points to a row and to a remedy, for a file and for arrays."""

from typing import NamedTuple


class Wording(NamedTuple):
    """`row` goes before a row's number. The others are advice, without a full stop."""

    row: str
    one_signal: str
    check_unit: str
    in_days: str


OF_A_FILE = Wording(
    row="line",
    one_signal="If the rows are of several signals, split the file or choose one with --where",
    check_unit="Check the column and the unit (--column, --time-unit)",
    in_days="pass --time-unit days",
)
OF_ARRAYS = Wording(
    row="row",
    one_signal="If the rows are of several signals, pass those of one",
    check_unit="Times that are numbers must be in seconds",
    in_days="multiply them by 86400",
)
