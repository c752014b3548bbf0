"""The state of a signal that a word or a letter names, or that the user gives to a code."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from stopline.errors import InvalidProblem
from stopline.files.tables import cell_kinds
from stopline.files.tables import vocabulary as known
from stopline.files.tables.cell_kinds import quoted
from stopline.files.tables.columns import label_key

GREEN, AMBER, RED, RED_AMBER, DARK = range(1, 6)
# SUMO writes a letter for each link. "o" and "O" are switched off.
LINK_LETTERS = {"r": RED, "u": RED_AMBER, "y": AMBER, "g": GREEN, "o": DARK}
# SUMO's "stop, then go" is a red to a driver who must wait, and a green to one who may turn.
STOP_THEN_GO = "s"
LETTERS = LINK_LETTERS | {"a": AMBER, "ra": RED_AMBER, "ry": RED_AMBER}
# The states of SPaT messages (SAE J2735, MovementPhaseState), as `squashed` gives them.
SPAT = {"stopandremain": RED, "premovement": RED_AMBER}
SPAT |= dict.fromkeys(["permissivemovementallowed", "protectedmovementallowed"], GREEN)
SPAT |= dict.fromkeys(["permissiveclearance", "protectedclearance"], AMBER)
SPAT |= dict.fromkeys(["unavailable", "stopthenproceed", "cautionconflictingtraffic"], DARK)


@lru_cache(maxsize=4096)
def state_of(cell: str) -> int | None:
    """The state that a cell names, if any. `DARK` stands for flashing and unknown too.

    >>> [state_of(cell) for cell in ("Rot-Gelb", "flashing amber", "r")] == [RED_AMBER, DARK, RED]
    True
    """
    text = cell_kinds.plain(cell).lower()
    if text in LETTERS:
        return LETTERS[text]
    if known.squashed(text) in SPAT:
        return SPAT[known.squashed(text)]
    if not text or cell_kinds.MISSING.fullmatch(text):
        return DARK
    return _state_in_words(known.words(cell))


def _state_in_words(words: set[str]) -> int | None:
    red = words & known.RED
    green = words & known.GREEN
    amber = words & (known.YELLOW | {"orange", "oranje"})
    dark = words & known.DARK
    if words - red - green - amber - dark - known.STATE_FILLERS:
        return None
    if green and "off" in words:  # the end of a green, which does not say what follows
        return None
    if green:  # a flashing green is still a green
        return DARK if red else GREEN
    if dark:
        return DARK
    if red:
        return RED_AMBER if amber else RED
    return AMBER if amber else None


def as_code(value: Any) -> str:
    """A state or a code from Python, as a file would have it."""
    if isinstance(value, bool | np.bool_):
        return str(int(value))
    return value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value)


class StateNames:
    """What the cells of a column of states mean: first as the user says, and then by `state_of`.

    >>> names = StateNames.of("0=red, go=green", "--states")
    >>> [names.state(cell) for cell in ("0.0", "GO", "amber", "1")] == [RED, GREEN, AMBER, None]
    True
    """

    def __init__(self, given: Mapping[str, int]) -> None:
        self.given = given
        # Case and the spelling of a number do not count, unless they tell two codes apart.
        keys = [label_key(code) for code in given]
        self._by_label = {
            key: state
            for key, state in zip(keys, given.values(), strict=True)
            if keys.count(key) == 1
        }

    @classmethod
    def of(cls, names: Any, option: str) -> "StateNames":
        """From a dictionary, text like "0=red,1=green", or None. Errors name the `option`."""
        given: dict[str, int] = {}
        meanings: dict[str, int] = {}
        for code, word in _pairs(names, option):
            state = state_of(word) if word else None
            if state is None:
                raise InvalidProblem(
                    f"{option} gives {quoted(code)} the meaning {quoted(word)}. It must be red, "
                    "amber, green, red+amber or off, and stand after its code"
                )
            same_code = code if re.search(r"[^\W\d]", code) else label_key(code)
            if meanings.setdefault(same_code, state) != state:
                raise InvalidProblem(f"{option} gives {quoted(code)} two meanings")
            given[code] = state
        return cls(given)

    def own(self, cell: str) -> int | None:
        """The state that the user gives to a cell, if any."""
        return self.given.get(cell_kinds.plain(cell)) or self._by_label.get(label_key(cell))

    def state(self, cell: str) -> int | None:
        """The state that a cell names, if any."""
        return self.own(cell) or state_of(cell)

    def of_link(self, letter: str) -> int | None:
        """The state of one of SUMO's letters, in which the case counts."""
        return self.given.get(letter) or state_of(letter)

    def lettered_signals(self, text: str) -> int:
        """For how many signals a text has letters: 1 for "RA", 3 for "GGr" and 0 for "red"."""
        if text.lower() in LETTERS:
            return 1
        letters = {*LINK_LETTERS, STOP_THEN_GO, *(c.lower() for c in self.given if c.isalpha())}
        return len(text) if set(text.lower()) <= letters else 0


def _pairs(names: Any, option: str) -> list[tuple[str, str]]:
    """Each code and its word."""
    if names is None:
        return []
    if hasattr(names, "items"):
        return [(cell_kinds.plain(as_code(code)), str(word)) for code, word in names.items()]
    if not isinstance(names, str):
        raise InvalidProblem(f"{option} must be like {{0: 'red', 1: 'green'}}, not {names!r:.60}")
    parts = [part.split("=") for part in re.split("[,;]", names) if part.strip()]
    if not parts or any(len(part) != 2 for part in parts):
        raise InvalidProblem(f'{option} must be like "0=red,1=green,3=amber", not {quoted(names)}')
    return [(cell_kinds.plain(code), word.strip()) for code, word in parts]
