"""The state of a signal that a word or a letter names."""

from functools import lru_cache

from stopline.files.tables import cell_kinds
from stopline.files.tables import vocabulary as known

GREEN, AMBER, RED, RED_AMBER, DARK = range(1, 6)
# SUMO writes a letter for each link. "s" is a green arrow, and "o" and "O" are switched off.
LINK_LETTERS = {"r": RED, "u": RED_AMBER, "y": AMBER, "g": GREEN, "s": GREEN, "o": DARK}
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


def lettered_signals(text: str) -> int:
    """For how many signals a text has letters: 1 for "RA", 3 for "GGr" and 0 for "red"."""
    if text.lower() in LETTERS:
        return 1
    return len(text) if set(text.lower()) <= LINK_LETTERS.keys() else 0
