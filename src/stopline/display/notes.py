"""Notes that are too long for a page of text, which shows a brief form of them."""

from collections.abc import Iterable


class LongNote(str):
    """A note in full, as programs and JSON get it, with the `brief` form that is printed.

    A note whose brief form is empty is not printed.

    >>> briefly([LongNote.of("Mind the step. It is high.", brief="Mind the step."), "Go on."])
    ['Mind the step.', 'Go on.']
    """

    brief: str

    @classmethod
    def of(cls, text: str, *, brief: str) -> "LongNote":
        note = cls(text)
        note.brief = brief
        return note


def briefly(notes: Iterable[str]) -> list[str]:
    """The notes as they are printed, each once."""
    shown = [note.brief if isinstance(note, LongNote) else note for note in notes]
    return [note for note in dict.fromkeys(shown) if note]
