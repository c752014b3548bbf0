"""What the laws that are made of arrays or of other laws have in common."""

import copy
import re
from abc import abstractmethod
from dataclasses import FrozenInstanceError
from typing import Any, TypeVar

from stopline.checks import Array
from stopline.laws.base import Law
from stopline.laws.piecewise import read_only

SomeLaw = TypeVar("SomeLaw", bound=Law)


class Derived(Law):
    """An immutable law with a label, which equals any law that was made in the same way."""

    label: str
    _knots: Array
    _breaks: Array
    _atoms: tuple[Array, Array]

    @abstractmethod
    def _identity(self) -> tuple[Any, ...]:
        """The values that fix this law."""

    def _set(self, **attributes: Any) -> None:
        vars(self).update(attributes)

    @property
    def knots(self) -> Array:
        return read_only(self._knots)

    @property
    def breakpoints(self) -> Array:
        return read_only(self._breaks)

    @property
    def atoms(self) -> tuple[Array, Array]:
        return read_only(self._atoms[0]), read_only(self._atoms[1])

    def _continued(self, law: "Derived", s: float) -> Law:
        """`law`, described as what is left of this one after `s`."""
        return described(law, label=label_after(self, s), notes=self.notes, observed=self.observed)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to {name!r}: laws are immutable")

    def _key(self) -> tuple[Any, ...]:
        return type(self), self.label, self.notes, self.observed, self._identity()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Derived) and other._key() == self._key()

    def __hash__(self) -> int:
        return hash((self.label, self.q))

    def __str__(self) -> str:
        return self.label

    def __repr__(self) -> str:
        return f"<stopline law: {self.label}>"


def described(law: SomeLaw, **description: Any) -> SomeLaw:
    """A copy of a law that we built, with another `label`, `notes` or `observed`."""
    twin = copy.copy(law)
    vars(twin).update(description)
    return twin


def label_after(law: Law, s: float) -> str:
    """The label of `law` after a wait. Waits add up, so that it stays short."""
    if earlier := re.fullmatch(r"(.*) after (\d[\d.]*(?:e[+-]\d+)?) s", str(law)):
        return f"{earlier[1]} after {float(earlier[2]) + s:g} s"
    return f"{law} after {s:g} s"
