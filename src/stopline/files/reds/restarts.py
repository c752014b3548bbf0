"""Times that start again whenever another column changes, such as the milliseconds of a minute."""

from collections.abc import Callable, Collection
from itertools import groupby

from stopline.files.reds.events import Events, clock_changes, runs_contradict, runs_interleave
from stopline.files.reds.timeline import Timeline
from stopline.files.tables import vocabulary as known
from stopline.files.tables.columns import Table, label_key

# So many steps back are enough to tell a column that changes at each from chance.
STEPS_EXAMINED = 20
# SPaT messages call the minute of the year "moy".
WITHIN_A_DAY = known.MINUTES | known.HOURS | {"moy", "hour"}


def on_restarts(
    table: Table, used: Collection[int], events: Events, states: Callable[[Events], Timeline]
) -> list[str]:
    """A note on an unread column that changes wherever the times start again.

    It is a refusal if the column is a part of the time, or if sorting the rows would mix them up.
    """
    events = events.oldest_first()
    index = _changing_at_each_step_back(table, used, events)
    if index is None or not runs_interleave(events):
        return []
    fact = f"times start again wherever column {table.label(index)} changes, and it is not read"
    if table.words(index) & WITHIN_A_DAY:
        table.refuse_layout(f"the {fact}. If it is a part of the time, join the two columns")
    remedy = (
        "If it is a part of the time, join the two columns. If it tells signals or recordings "
        f'apart, choose one with --where "{table.name(index)}=VALUE"'
    )
    if runs_contradict(events) and not len(clock_changes(events, states)):
        table.refuse_layout(f"the {fact}. {remedy}")
    return [f"The {fact}. {remedy}."]


def _changing_at_each_step_back(table: Table, used: Collection[int], events: Events) -> int | None:
    candidates = [index for index in table.other_than(used) if _holds_stretches(table, index)]
    back = events.steps_back()[:STEPS_EXAMINED]
    if not candidates or not len(back):
        return None
    for row in back:
        before = table.labels_on(events.lines[row])
        after = table.labels_on(events.lines[row + 1])
        candidates = [index for index in candidates if before[index] != after[index]]
    return candidates[0] if candidates else None


def _holds_stretches(table: Table, index: int) -> bool:
    """Whether a column's labels last for more than a row, and never come back."""
    labels = [label_key(cell) for cell in table.layout.column(index)]
    return len(set(labels)) == len(list(groupby(labels))) < len(labels)
