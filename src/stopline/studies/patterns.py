"""The orders of phases that the paper's structure theorem allows."""

from collections.abc import Sequence

# The seventeen orders of the phases of positive speed. A final stop may follow.
PAPER_ORDERS: tuple[tuple[str, ...], ...] = (
    ("alpha",),
    ("alpha", "beta"),
    ("alpha", "el", "beta"),
    ("alpha", "vmax", "el", "beta"),
    ("alpha", "el"),
    ("alpha", "vmax", "el"),
    ("alpha", "vmax", "beta"),
    ("alpha", "vmax"),
    ("beta",),
    ("beta", "el", "beta"),
    ("beta", "el"),
    ("vmax", "el", "beta"),
    ("vmax", "el"),
    ("vmax", "beta"),
    ("vmax",),
    ("el", "beta"),
    ("el",),
)


def in_paper(pattern: Sequence[str]) -> bool:
    """Whether a pattern, less its final stop, is one of the paper's seventeen orders.

    Examples
    --------
    >>> in_paper(("vmax", "el", "beta", "stop")), in_paper(("el", "beta", "el", "stop"))
    (True, False)
    """
    kinds = tuple(pattern)
    return (kinds[:-1] if kinds[-1:] == ("stop",) else kinds) in PAPER_ORDERS
