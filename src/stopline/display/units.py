"""The units in which people are shown results. Every computation stays in the problem's own."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from string import Formatter
from typing import Any

from stopline.quantities.units import ACCELERATION, JERK, LENGTH, SPEED, Dimension

# From this size on, a number is easier to read with an exponent than with all its digits.
LARGEST_WRITTEN_OUT = 1e9
# A change of units leaves this many digits as they were. The later ones are rounding.
CONVERTED_DIGITS = 14


@dataclass(frozen=True)
class Unit:
    """A unit's `name`, and its `size` in the problem's units. No name means a plain number."""

    name: str = ""
    size: float = 1.0

    def named(self, number: str) -> str:
        """A number that is already in this unit, with the name after it."""
        if not self.name:
            return number
        return f"{number} {self.name.removeprefix('1')}"  # a rate reads "0.1 /s"

    def text(self, value: float, digits: int = 3) -> str:
        """A value of the problem's, converted and named."""
        return self.named(rounded(value / self.size, digits))

    def bound_text(self, bound: "Bound", digits: int) -> str:
        """A bound of the problem's, converted, rounded to its allowed side, and named."""
        converted = f"{bound.value / self.size:.{CONVERTED_DIGITS}g}"
        allowed = float(Context(digits, bound.rounding).create_decimal(converted))
        return self.named(f"{allowed + 0.0:.{digits}g}")


@dataclass(frozen=True)
class Bound:
    """A number that a message suggests. It is rounded so that it works when it is typed back.

    >>> Unit().bound_text(Bound.at_least(1 / 3), 3), Unit().bound_text(Bound.at_most(2 / 3), 3)
    ('0.334', '0.666')
    """

    value: float
    rounding: str

    @classmethod
    def at_least(cls, value: float) -> "Bound":
        return cls(value, ROUND_CEILING)

    @classmethod
    def at_most(cls, value: float) -> "Bound":
        return cls(value, ROUND_FLOOR)


@dataclass(frozen=True)
class Units:
    """The units of length, speed and acceleration to show. Times are always in seconds.

    >>> Units(speed=Unit("mph", 0.44704)).speed.text(15), SI.length.text(1234.5)
    ('33.6 mph', '1234 m')
    """

    length: Unit = Unit()
    speed: Unit = Unit()
    acceleration: Unit = Unit()

    @property
    def jerk(self) -> Unit:
        """The unit of acceleration, per second."""
        name = self.acceleration.name
        if "s²" in name:
            name = name.replace("s²", "s³")
        elif name:
            name = f"{name} per s"
        return Unit(name, self.acceleration.size)

    def of(self, dimension: Dimension | None) -> Unit:
        """The unit for a dimension. It is SI's for those that have none of their own here."""
        if dimension is None or self == PLAIN:
            return Unit()
        own = {
            LENGTH: self.length,
            SPEED: self.speed,
            ACCELERATION: self.acceleration,
            JERK: self.jerk,
        }
        return own.get(dimension, Unit(dimension.si))

    def show(self, text: str) -> str:
        """The text, with its quantities in these units if it is a `Sentence`."""
        if not isinstance(text, Sentence):
            return text
        return _Converting(self).format(text.template, *text.values)


PLAIN = Units()
SI = Units(Unit("m"), Unit("m/s"), Unit("m/s²"))


class Sentence(str):
    """Text in plain numbers that remembers its quantities, so that `Units.show` can convert them.

    A field of the template may name a quantity and its digits in place of a format. Its value is
    then a number or a `Bound`.

    >>> late = Sentence.of("is {:length.3} past it at t = {:.1f}", 0.3048, 12)
    >>> late, Units(length=Unit("ft", 0.3048)).show(late)
    ('is 0.305 past it at t = 12.0', 'is 1 ft past it at t = 12.0')
    """

    template: str
    values: tuple[Any, ...]

    @classmethod
    def of(cls, template: str, *values: Any) -> "Sentence":
        sentence = cls(_Converting(PLAIN).format(template, *values))
        sentence.template = template
        sentence.values = values
        return sentence

    @classmethod
    def joined(cls, separator: str, parts: list["Sentence"]) -> "Sentence":
        """Like `str.join`, which would forget the quantities."""
        return cls.of(separator.join("{}" for _ in parts), *parts)


@dataclass
class _Converting(Formatter):
    """Fills the template of a `Sentence`, in the given units."""

    units: Units

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, str):
            return format(self.units.show(value), format_spec)
        quantity, _, digits = format_spec.partition(".")
        if not quantity:
            return format(value, format_spec)
        unit: Unit = getattr(self.units, quantity)
        if isinstance(value, Bound):
            return unit.bound_text(value, int(digits))
        return unit.text(value, int(digits))


def rounded(value: float, digits: int = 3) -> str:
    """So many significant digits, but every digit before the point."""
    if 10**digits - 1 < abs(value) < LARGEST_WRITTEN_OUT:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"  # adding 0.0 turns −0 into 0
