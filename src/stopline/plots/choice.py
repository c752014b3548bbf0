"""Which panels a user asked for. This is checked before solving, so it needs no Matplotlib."""

from collections.abc import Iterable

from stopline.errors import InvalidProblem

Panels = str | Iterable[str] | None

NAMES = ("density", "acceleration", "distance")


def chosen_panels(panels: Panels) -> set[str]:
    """The names in a list, or in text with commas.

    >>> sorted(chosen_panels("distance, density")), len(chosen_panels("all")), chosen_panels("none")
    (['density', 'distance'], 3, set())
    """
    if panels is None:
        return set()
    if isinstance(panels, str) or not isinstance(panels, Iterable):
        panels = str(panels).split(",")
    names = {str(name).strip().lower() for name in panels}
    unknown = sorted(names - {*NAMES, "all", "none"})
    if unknown:
        raise InvalidProblem(
            f"there is no panel {unknown[0]!r}: choose from {', '.join(NAMES)}, all or none"
        )
    return set(NAMES) if "all" in names else names - {"none"}
