"""Numbers with units, such as "50 km/h", turned into metres and seconds.

Pint knows the units, and is loaded when the first one appears. It is given single names only: its
own parser evaluates expressions, so it would hang on "9**9**9 m" and read "1,5 m" as 15 m.
"""

import functools
import math
import re
from fractions import Fraction
from typing import Any, NamedTuple

from stopline.errors import InvalidProblem


class Dimension(NamedTuple):
    """A kind of quantity: its name in a sentence, its SI unit, and some ways to write one."""

    name: str
    si: str
    examples: str


LENGTH = Dimension("a length", "m", '"200 m" or "600 ft"')
TIME = Dimension("a time", "s", '"45 s" or "1 min"')
RATE = Dimension("a rate", "1/s", '"0.05 /s" or "3 per min"')
SPEED = Dimension("a speed", "m/s", '"50 km/h" or "35 mph"')
ACCELERATION = Dimension("an acceleration", "m/s^2", '"2 m/s^2" or "0.3 g"')
JERK = Dimension("a jerk", "m/s^3", '"1 m/s^3" or "0.1 g/s"')
ENERGY_PRICE = Dimension("a time per energy per mass", "s/(J/kg)", '"30 s/(kJ/kg)"')
DIMENSIONS = (LENGTH, TIME, RATE, SPEED, ACCELERATION, JERK, ENERGY_PRICE)

# Read as on the road, in any letter case. To Pint, g is a gram and kmph is 1,000 miles an hour.
ROAD_NAMES = {
    **dict.fromkeys(["kph", "kmh", "kmph"], "kilometer_per_hour"),
    **{name: name for name in ("m", "km", "ft", "yd", "mi", "s", "h", "hr", "mph", "fps")},
    "g": "standard_gravity",
    "hz": "hertz",
}
# Pint puts any prefix on any unit, which gives a meaning to slips and to other abbreviations:
# "nm" for a nautical mile, or "hs" for hours.
PREFIXES = {
    "meter": ("kilo", "deci", "centi", "milli"),
    "second": ("deci", "centi", "milli", "micro"),
    "hertz": ("milli",),
    "gram": ("kilo",),
    "joule": ("kilo", "mega"),
    "watt_hour": ("kilo",),
}
LONGEST = 80

_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_FACTOR = re.compile(r"([^\W\d]+)(?:\^?([+-]?[1-4])|\^\(([+-]?[1-4])\))?")
_SPELLINGS = (
    *((r"\*\*", "^"), ("[·⋅]", "*"), (r"\bper\b", "/"), (r" squared\b", "^2")),
    *((r" cubed\b", "^3"), (r" ?([/*^]) ?", r"\1"), (r"\( ", "("), (r" \)", ")"), ("^1?/", "1/")),
)
_SIGNS = str.maketrans("¹²³⁻−", "123--")

Powers = list[tuple[str, int]]


class _Unreadable(Exception):
    """Why a text is no quantity."""


def is_bare(text: str) -> bool:
    """Whether `text` is a number with no unit."""
    try:
        float(text)
    except ValueError:
        return False
    return True


def to_si(text: str, dimension: Dimension, name: str) -> float:
    """The number in `text`, in metres and seconds. A bare number is left as it is.

    Raises `InvalidProblem`, which calls the value `name`, unless it has this dimension.

    >>> to_si("36 km/h", SPEED, "--v0"), to_si("600 ft", LENGTH, "--distance")
    (10.0, 182.88)
    """
    return float(text) if is_bare(text) else float(exactly(text, dimension, name))


def exactly(text: str, dimension: Dimension, name: str) -> Fraction:
    """A number with a unit, in metres and seconds, with no rounding."""
    try:
        number, powers = _split(text)
        factor, base = _measure(powers)
        if base != _base(dimension):
            other = next((d.name for d in DIMENSIONS if _base(d) == base), "something else")
            raise _Unreadable(f"that is {other}" + _hint(powers, dimension))
        if abs(number * factor) > 1e300:
            raise _Unreadable("it is too large")
    except _Unreadable as why:
        raise InvalidProblem(
            f"{name} must be a number, or {dimension.name} such as {dimension.examples}, "
            f"not {text[:LONGEST]!r}: {why}"
        ) from None
    return number * factor


def written_unit(text: str, dimension: Dimension) -> tuple[str, float]:
    """The unit of a number, as it was typed, and its size in metres and seconds.

    >>> written_unit("35 mph", SPEED)
    ('mph', 0.44704)
    """
    unit = _NUMBER.sub("", text.replace("−", "-"), count=1).strip()
    name = re.sub(r"(?<=s)(\^|\*\*)?2$", "²", " ".join(unit.split()))
    return name, to_si(f"1 {unit}", dimension, "a unit")


def _hint(powers: Powers, dimension: Dimension) -> str:
    names = [name.lower() for name, _ in powers]
    if dimension in (TIME, RATE) and names == ["m"]:
        return ". Minutes are min"
    return ". ms is a millisecond: write m/s" if "ms" in names else ""


def _split(text: str) -> tuple[Fraction, Powers]:
    if len(text) > LONGEST:
        raise _Unreadable("it is too long")
    text = " ".join(text.translate(_SIGNS).split())
    if "," in text:
        raise _Unreadable(
            "write decimals with a point, and no separator of thousands. For several values, "
            "use sweep --vary KEY=A,B,C"
        )
    if ":" in text:
        raise _Unreadable('write 1:30 as "90 s". For a range, use sweep --vary KEY=FROM:TO:STEP')
    number = _NUMBER.match(text)
    if not number:
        raise _Unreadable("it does not start with a number")
    value = float(number[0])
    if not math.isfinite(value):
        raise _Unreadable("it is too large")
    return Fraction(repr(value)), _powers(text[number.end() :].strip())


def _powers(unit: str) -> Powers:
    """The names in a unit, each with its power."""
    for pattern, spelling in _SPELLINGS:
        unit = re.sub(pattern, spelling, unit)
    powers: Powers = []
    for place, part in enumerate(re.split(r"/(?![^(]*\))", unit)):
        factors = [_FACTOR.fullmatch(factor) for factor in re.split("[ *]", part)]
        if place == 0 and part == "1" and "/" in unit:
            continue
        if re.fullmatch(r"\([^()]+\)", part):
            found = _powers(part[1:-1])
        elif all(factors) and (place == 0 or len(factors) == 1):  # a/b c has two readings
            found = [(f[1], int(f[2] or f[3] or 1)) for f in factors if f]
        else:
            raise _Unreadable("write one number and then one unit")
        powers += [(name, -power if place else power) for name, power in found]
    return powers


def _measure(powers: Powers) -> tuple[Fraction, Any]:
    """A unit's size in SI, and its dimension."""
    registry = _registry()
    named = [(_pint_name(name), power) for name, power in powers]
    if ("m", 1) in [(name.lower(), power) for name, power in powers] and ("hour", -1) in named:
        raise _Unreadable("m/h may be miles or metres an hour: write mph or km/h")
    quantity = registry.Quantity(Fraction(1))
    for name, power in named:
        quantity = quantity * registry.Quantity(Fraction(1), name) ** power
    return Fraction(quantity.to_base_units().magnitude), quantity.dimensionality


@functools.cache
def _base(dimension: Dimension) -> Any:
    return _measure(_powers(dimension.si))[1]


@functools.lru_cache
def _pint_name(name: str) -> str:
    registry = _registry()
    # In a symbol, the case of a letter matters: Mm is not mm. In a word it does not.
    spellings = [ROAD_NAMES.get(name.lower(), name)]
    if len(name) > 2:
        spellings.append(name.lower())
    for spelling in spellings:
        for prefix, unit, _ in registry.parse_unit_name(spelling):
            if (not prefix or prefix in PREFIXES.get(unit, ())) and _is_mechanical(unit):
                return str(prefix + unit)
    raise _Unreadable(f"the unit {name!r} is not known here")


def _is_mechanical(unit: str) -> bool:
    """Whether a unit is made of length, time and mass, with no angle: 1 rpm is 2π a minute."""
    try:
        roots = dict(_registry().Quantity(Fraction(1), unit).to_root_units().unit_items())
    except (TypeError, ValueError):  # a logarithmic unit, which fractions cannot hold
        return False
    return bool(roots) and roots.keys() <= {"meter", "second", "gram"}


@functools.cache
def _registry() -> Any:
    import pint

    # In fractions, 600 ft is 182.88 m and not 182.87999999999997.
    return pint.UnitRegistry(non_int_type=Fraction)
