"""The units in which people are shown results. Every computation stays in the problem's own."""

from dataclasses import dataclass
from string import Formatter
from typing import Any

from stopline.quantities.units import ACCELERATION, JERK, LENGTH, SPEED, Dimension


@dataclass(frozen=True)
class Unit:
    """A unit's `name`, and its `size` in the problem's units. No name means a plain number."""

    name: str = ""
    size: float = 1.0

    def named(self, number: str) -> str:
        """A number that is already in this unit, with the name after it."""
        return f"{number} {self.name.removeprefix('1')}" if self.name else number  # 0.1 /s

    def text(self, value: float, digits: int = 3) -> str:
        """A value of the problem's, converted and named."""
        return self.named(rounded(value / self.size, digits))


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
        name = self.acceleration.name
        per_second = name.replace("s²", "s³") if "s²" in name else name and f"{name} per s"
        return Unit(per_second, self.acceleration.size)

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

    A field of the template may name a quantity and its digits in place of a format.

    >>> late = Sentence.of("is {:length.3} past it at t = {:.1f}", 0.3048, 12)
    >>> late, Units(length=Unit("ft", 0.3048)).show(late)
    ('is 0.305 past it at t = 12.0', 'is 1 ft past it at t = 12.0')
    """

    template: str
    values: tuple[Any, ...]

    @classmethod
    def of(cls, template: str, *values: Any) -> "Sentence":
        sentence = cls(_Converting(PLAIN).format(template, *values))
        sentence.template, sentence.values = template, values
        return sentence


@dataclass
class _Converting(Formatter):
    units: Units

    def format_field(self, value: Any, format_spec: str) -> str:
        quantity, _, digits = format_spec.partition(".")
        if quantity:
            return str(getattr(self.units, quantity).text(value, int(digits)))
        return format(self.units.show(value) if isinstance(value, str) else value, format_spec)


def rounded(value: float, digits: int = 3) -> str:
    """So many significant digits, but every digit before the point."""
    return f"{value:.0f}" if 10**digits - 1 < abs(value) < 1e9 else f"{value + 0.0:.{digits}g}"
