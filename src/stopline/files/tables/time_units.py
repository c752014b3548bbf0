"""The unit of a column of times, from its name or from --time-unit."""

import re
from fractions import Fraction
from typing import NamedTuple

from stopline.files.tables import vocabulary as known

MINUTES_SECONDS = "mm:ss"
HOURS_MINUTES = "hh:mm"
HOURS_MINUTES_SECONDS = "hh:mm:ss"
LENGTHS = [
    (known.TENTHS, Fraction(1, 10), "0.1 s"),
    (known.HUNDREDTHS, Fraction(1, 100), "0.01 s"),
    (known.MILLISECONDS, Fraction(1, 10**3), "ms"),
    (known.MICROSECONDS | {"us"}, Fraction(1, 10**6), "µs"),
    (known.NANOSECONDS | {"ns"}, Fraction(1, 10**9), "ns"),
    (known.SECONDS, Fraction(1), "s"),
    (known.MINUTES, Fraction(60), "min"),
    (known.HOURS | {"hour"}, Fraction(3600), "h"),
    (frozenset({"days"}), Fraction(86_400), "days"),
]
_H = r"(?:hh?|hrs?|hours?)"
_M = r"(?:mm?|mins?|minutes?)"
_S = r"(?:ss?|secs?|seconds?)"
CLOCK_FORMS = {
    HOURS_MINUTES_SECONDS: rf"{_H}[:_]{_M}[:_]{_S}|hhmmss",
    MINUTES_SECONDS: rf"{_M}[:._]{_S}|mmss",
    HOURS_MINUTES: rf"{_H}[:._]{_M}|hhmm",
}
FACTOR = r"(1/[1-9]\d{0,8}|1e-\d|\d{0,9}[.,]\d{1,9}|\d{1,9})(?:ths?)?"


class TimeUnit(NamedTuple):
    """`seconds` is None for a clock's form such as mm:ss, and for a unit of unknown length."""

    name: str
    seconds: Fraction | None


SECOND = TimeUnit("s", Fraction(1))


def parse(text: str) -> TimeUnit | None:
    """The unit that a text is, with nothing else in it.

    >>> [parse(text).name for text in ("1/10 sec", "Tenths of a second", "min:sec")], parse("red")
    (['0.1 s', '0.1 s', 'mm:ss'], None)
    """
    text = re.sub(r"^(?:in |[x×*] ?)|(?: of(?: an?)?)\b|\.$", "", text.strip().casefold())
    text = re.sub(r"^(10+)ths?(?: s\w*)?$", r"1/\1 s", text).replace("10^-", "1e-")
    for name, form in CLOCK_FORMS.items():
        if re.fullmatch(rf"(?:{form})(?:[.,][0fs]+)?", text):
            return TimeUnit(name, None)
    found = re.fullmatch(rf"(?:{FACTOR}[ _]?)?([^\W\d_]+)( {_S})?", text)
    if not found:
        return None
    factor, word, of_second = found.groups()
    if word in known.TICKS:
        return TimeUnit(word, None)
    for spellings, seconds, name in LENGTHS:
        if word in spellings and not (of_second and seconds >= 1):
            if not factor:
                return TimeUnit(name, seconds)
            seconds *= Fraction(factor.replace(",", "."))
            return TimeUnit(f"{float(seconds):g} s", seconds) if seconds else None
    return None


def in_name(name: str) -> TimeUnit | None:
    """The unit that a column's name gives.

    >>> [in_name(name).name for name in ("Red (0.1 s)", "red_ms", "Phase 2 red s", "Red, mm:ss")]
    ['0.1 s', 'ms', 's', 'mm:ss']
    """
    for inside in reversed(re.findall(r"[(\[]([^()\[\]]*)[)\]]", name)):
        unit = parse(inside)
        if unit and inside != "NS":  # that one is north and south
            return unit
        if re.fullmatch(rf"[\W\de]*\d[\W\d]*{_S}", inside):  # some multiple, but not one second
            return TimeUnit(inside, None)
    text = name.casefold()
    for form, pattern in CLOCK_FORMS.items():
        if re.search(rf"(?<![a-z])(?:{pattern})(?![a-z])", text):
            return TimeUnit(form, None)
    # Outside brackets a number is a phase or a site, unless it is the size of a usual tick.
    tick = re.search(r"(?<![\d.])(0[.,]\d+|1/10+|10+(?=_? ?ms))(?:ths?)?[ _]?([a-z]+)", text)
    unit = parse(f"{tick[1]} {tick[2]}") if tick else None
    if unit:
        return unit
    # Any other factor is of a unit whose length is in doubt.
    scaled = re.search(r"[x×*/] ?10|(?<![\d.])0[.,]0*1|10+ths?\b|[(\[]m[)\]]", text)
    if scaled:
        return TimeUnit(scaled[0].strip("[]()"), None)
    return _among_words(known.word_list(name))


def _among_words(words: list[str]) -> TimeUnit | None:
    """The last unit among the words of a name. In "tenths of a second" it is the fraction."""
    parsed = [parse(word) for word in words if word in known.UNITS]
    units = [unit for unit in parsed if unit]
    fractions = [unit for unit in units if unit.seconds is not None and unit.seconds < 1]
    if len(set(units)) > 1 and not fractions and units[-1] != SECOND:
        return TimeUnit(" and ".join(unit.name for unit in units), None)
    return (fractions or units)[-1] if units else None
