"""Whole reds from a signal's times and states, given as arrays."""

import datetime
import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NoReturn

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files.reading import ReadingWarning
from stopline.files.reds import doubts, state_rows
from stopline.files.reds.events import Events, Kinds, reds_despite_breaks, timeline_of
from stopline.files.reds.states import StateNames, as_code
from stopline.files.reds.timeline import NO_GREEN, NO_START, REASONS, Timeline, whole_reds
from stopline.files.reds.wording import OF_ARRAYS
from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.instants import LATEST_IN_SECONDS, SECOND, Instants, Ticks, unix_unit
from stopline.files.tables.layout import Layout
from stopline.files.tables.numbers import Cells
from stopline.files.tables.rows import ONE_COLUMN, Source
from stopline.quantities.checks import Array, Mask, in_seconds

# Values become Python objects this many at a time, which bounds the memory.
CHUNK = 20_000


def reds_from_states(times: Any, states: Any, names: Mapping[Any, str] | None = None) -> Array:
    """The lengths of a signal's whole reds, in seconds, from its states over time.

    The rules are those for a table of states in a file. Red with amber counts as red, and amber
    alone does not. A red is left out unless all of it was observed. Each note on the data is issued
    as a `stopline.files.reading.ReadingWarning`, whose rows count from 0.

    Parameters
    ----------
    times : array_like
        When each state began, or was sampled: seconds, time differences or timestamps. Timestamps
        may be NumPy's, pandas', Python's or text.
    states : array_like
        One signal's state at each time: a word such as "red", a letter such as "G", or a code in
        `names`. None and NaN mean that the state is unknown.
    names : dict, optional
        The word for each code, as in ``{0: "red", 1: "green", 3: "amber"}``. It overrules the
        usual meaning of a word or a letter.

    Returns
    -------
    ndarray
        The reds in the order of time, for `from_red_times`.

    Examples
    --------
    >>> reds_from_states([0, 20, 23, 63, 86, 136], ["green", "amber", "red", "green", "R", "G"])
    array([40., 50.])
    >>> reds_from_states([0, 23, 63], [1, 0, 1], names={0: "red", 1: "green"})
    array([40.])
    """
    meanings = StateNames.of(names, "names")
    if hasattr(type(times), "m_as"):  # NumPy would strip a Pint quantity of its unit
        times = in_seconds(times, "times")
    times = _flat("times", times)
    states = _flat("states", states)
    if len(times) != len(states):
        raise InvalidProblem(
            f"times and states must be equally long, but there are {len(times):,} times and "
            f"{len(states):,} states"
        )
    if len(times) < 2:
        raise InvalidProblem("a whole red needs at least two times and states")
    kinds = _kinds(states, meanings)
    timeline, notes = timeline_of(_events(times, kinds), _timeline, OF_ARRAYS)
    reds = whole_reds(timeline)
    if not len(reds.seconds):
        cause = state_rows.without_reds(kinds) or f"left out: {reds.left_out_in_words(REASONS)}"
        raise InvalidProblem(f"the states hold no whole red ({cause})")

    notes += doubts.on_left_out(reds, REASONS)
    if reds.left_out.keys() & {NO_START, NO_GREEN}:
        notes.append(f"{OF_ARRAYS.one_signal}.")
    notes += doubts.on_lengths(reds.seconds, reds.lines, OF_ARRAYS)
    notes += state_rows.on_sampling(timeline, OF_ARRAYS)
    for note in notes:
        warnings.warn(note, ReadingWarning, stacklevel=2)
    return reds.seconds


def _flat(name: str, values: Any) -> np.ndarray:
    """A one-dimensional array, in which anything masked is None."""
    if isinstance(values, Iterator):
        values = list(values)
    if np.ma.is_masked(values):
        values = values.tolist()
    if isinstance(values, list | tuple) and values and isinstance(values[0], str):
        dtype = "O"  # NumPy would give every text the room of the longest
    elif getattr(getattr(values, "dtype", None), "kind", "") == "M":
        dtype = "datetime64[us]"  # with this, pandas gives times that have a zone in UTC
    else:
        dtype = None
    try:
        array = np.asarray(values, dtype=dtype)
    except (TypeError, ValueError):
        raise InvalidProblem(f"{name} must be one sequence, such as a list or a column") from None
    if array.ndim != 1:
        shape = f"an array of shape {array.shape}" if array.ndim else type(values).__name__
        raise InvalidProblem(
            f"{name} must be one sequence, such as a list or a column, not {shape}"
        )
    return array


def _kinds(states: np.ndarray, meanings: StateNames) -> Kinds:
    kinds = np.empty(len(states), dtype=np.int8)
    for start in range(0, len(states), CHUNK):
        values = states[start : start + CHUNK].tolist()
        try:
            kind_of = {value: meanings.state(as_code(value)) for value in dict.fromkeys(values)}
        except TypeError:
            raise InvalidProblem("each state must be a word, a letter or a number") from None
        found = [kind_of[value] for value in values]
        if None in found:
            row = found.index(None)
            raise InvalidProblem(
                f"states[{start + row}] is {quoted(as_code(values[row]))}, which is not a state "
                f"such as red, amber, green or off. Say what it means in names, as in "
                f"names={{{values[row]!r:.40}: 'red'}} if it is red"
            )
        kinds[start : start + CHUNK] = np.array(found)
    return kinds


def _timeline(events: Events) -> Timeline:
    rows = events.take(events.by_time())
    overlap = state_rows.first_overlap(rows)
    if overlap is not None:
        cause = f"times[{overlap}] has two different states, and so have many other times"
        raise InvalidProblem(f"{cause}. {OF_ARRAYS.one_signal}")
    return state_rows.of_rows(rows, linked=False)


def _events(times: np.ndarray, kinds: Kinds) -> Events:
    rows: Any = np.arange(len(times), dtype=np.int32)  # half the memory of the usual type
    no_lengths = np.array([], dtype=np.int64)
    if not isinstance(times[0], str | datetime.time):
        return Events(_ticks(times), kinds, rows, no_lengths)
    clock = _read_as_text(times)

    def at(ticks: Ticks) -> Events:
        return Events(clock.unwrapped(ticks), kinds, rows, no_lengths)

    return at(clock.ticks(lambda ticks: reds_despite_breaks(at(ticks), _timeline)))


def _ticks(times: np.ndarray) -> Ticks:
    """Numbers, time differences or timestamps as whole microseconds."""
    if times.dtype.kind == "O":
        times = _of_one_type(times)
    if times.dtype.kind in "mM":
        _refuse_missing(np.isnat(times))
        return times.astype(f"{times.dtype.kind}8[us]", copy=False).view(np.int64)
    if times.dtype.kind not in "iuf":
        raise InvalidProblem(f"times must be seconds or timestamps, not values like {times[0]}")
    seconds = times.astype(float, copy=False)
    _refuse_missing(~np.isfinite(seconds))
    row = int(abs(seconds).argmax())
    if abs(seconds[row]) > LATEST_IN_SECONDS:
        raise InvalidProblem(
            f"times[{row}] is {seconds[row]:.15g}, which is too large for seconds. For Unix times, "
            f"pass numpy.asarray(times, 'int64').astype('datetime64[{unix_unit(seconds[row])}]')"
        )
    return np.rint(seconds * SECOND).astype(np.int64)


def _of_one_type(times: np.ndarray) -> np.ndarray:
    """Python objects as an array of the NumPy type that the first of them calls for."""
    _refuse_missing(np.array([_is_missing(time) for time in times]))
    first = times[0]
    try:
        if isinstance(first, datetime.datetime):
            # Python subtracts two times of one zone by the wall clock, and so misses summer time.
            origin = first.astimezone(datetime.UTC) if first.tzinfo else first
            return np.array([time - origin for time in times], dtype="timedelta64[us]")
        if isinstance(first, datetime.timedelta):
            return np.array([time - first for time in times], dtype="timedelta64[us]")
        return np.array([float(time) for time in times])
    except (TypeError, ValueError, OverflowError):
        raise InvalidProblem(
            "times must be all numbers, all time differences or all timestamps, and either all or "
            "none of the timestamps must have a zone"
        ) from None


def _is_missing(time: Any) -> bool:
    """NaN and NaT differ from themselves, and pandas' NA refuses to say whether it does."""
    try:
        return time is None or bool(time != time)
    except (TypeError, ValueError):
        return True


def _refuse_missing(missing: Mask) -> None:
    if missing.any():
        raise InvalidProblem(
            f"times[{missing.argmax()}] is NaN, NaT, None or infinite: every state needs its time"
        )


class _TextTimes(Source):
    """Times given as text. The remedies for a file's times are flags, which do not apply here."""

    def refuse(self, line: int | None, cause: str) -> NoReturn:
        """Raise an error that names the row, and the remedy for arrays."""
        which = "the times" if line is None else f"times[{line}], {quoted(str(self.lines[line]))},"
        raise InvalidProblem(
            f"{which} cannot be read with certainty. Pass seconds, or convert the text to "
            "timestamps first, as pandas.to_datetime(times, format=...) does"
        )


def _read_as_text(times: Any) -> Instants:
    source = _TextTimes("times", times)
    layout = Layout(ONE_COLUMN, None, [])
    clock = Instants(None, None)
    for start in range(0, len(times), CHUNK):
        texts = [str(time) for time in times[start : start + CHUNK]]
        clock.add(Cells(source, layout, "", "", list(range(start, start + len(texts))), texts))
    return clock
