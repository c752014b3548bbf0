"""What the laws that are made of arrays or of other laws have in common."""

import copy
from abc import abstractmethod
from dataclasses import FrozenInstanceError
from typing import Any, TypeVar

from stopline.laws.base import Law

SomeLaw = TypeVar("SomeLaw", bound=Law)


class Derived(Law):
    """An immutable law with a label, which equals any law that was made in the same way."""

    label: str

    @abstractmethod
    def _identity(self) -> tuple[Any, ...]:
        """The values that fix this law."""

    def _set(self, **attributes: Any) -> None:
        vars(self).update(attributes)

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
