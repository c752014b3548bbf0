"""From the runs to what the report says: times to the target, leads, controls and claims."""

from collections.abc import Iterable, Sequence
from math import isfinite
from statistics import median_low
from typing import NamedTuple

from toolkits_study.field import ENTRANTS, TARGET, Entrant, Group
from toolkits_study.judging import Verdict
from toolkits_study.runs import Run


class Measured(NamedTuple):
    """A measured number, or only a lower bound on it."""

    value: float
    is_bound: bool = False

    def __str__(self) -> str:
        """Two digits, which is all that a timing is good for.

        >>> print(Measured(1234.5), Measured(0.004567, is_bound=True))
        1,200 over 0.0046
        """
        digits = f"{float(f'{self.value:.2g}'):,g}"
        return f"over {digits}" if self.is_bound else digits


def runs_of(runs: Iterable[Run], entrant: Entrant, case: str | None = None) -> list[Run]:
    """An entrant's runs that gave an answer, on one case or on all."""
    own = [run for run in runs if run.entrant == entrant.name and run.answer is not None]
    return [run for run in own if case in (None, run.case)]


def time_to_target(runs: Sequence[Run], entrant: Entrant, case: str) -> Measured | None:
    """The seconds that an entrant needs to come within the target, or None if nothing is known.

    A toolkit gets its fastest run that does, chosen with hindsight. If none does, its slowest run
    is a lower bound. Our solvers get no hindsight: only the run that asked for the target counts.
    """
    own = runs_of(runs, entrant, case)
    if entrant.group == "stopline":
        own = [run for run in own if run.setting == TARGET and run.on_target]
    if not own:
        return None
    on_target = [run.seconds for run in own if run.on_target]
    if on_target:
        return Measured(min(on_target))
    return Measured(max(run.seconds for run in own), is_bound=True)


def best_time(runs: Sequence[Run], group: Group, case: str) -> Measured | None:
    """The least time to the target in a group, or else the least of its lower bounds."""
    members = [entrant for entrant in ENTRANTS if entrant.group == group]
    times = [time_to_target(runs, entrant, case) for entrant in members]
    known = [time for time in times if time is not None]
    measured = [time for time in known if not time.is_bound]
    return min(measured or known, default=None)


def leads(
    runs: Sequence[Run], ours: Entrant, group: Group, cases: Sequence[str]
) -> dict[str, Measured]:
    """A group's best time to the target over one of our solvers', in the cases that have both."""
    ratios = {}
    for case in cases:
        theirs = best_time(runs, group, case)
        own = time_to_target(runs, ours, case)
        if theirs is not None and own is not None:
            ratios[case] = Measured(theirs.value / own.value, theirs.is_bound)
    return ratios


def median(values: Sequence[Measured]) -> Measured:
    """The lower median. It is a bound if raising the bounds among `values` could raise it."""
    middle = median_low(each.value for each in values)
    return Measured(middle, any(each.is_bound and each.value <= middle for each in values))


def shown_run(runs: Sequence[Run], entrant: Entrant, case: str) -> Run | None:
    """The run whose control is judged: a toolkit's most accurate one, and our default."""
    own = runs_of(runs, entrant, case)
    if entrant.group == "stopline":
        own = [run for run in own if run.setting == TARGET]
    return min(own, key=lambda run: run.verdict.error, default=None)


def shown_verdicts(runs: Sequence[Run], entrant: Entrant, cases: Sequence[str]) -> list[Verdict]:
    """The verdict on the `shown_run` of each case that has one."""
    shown = [shown_run(runs, entrant, case) for case in cases]
    return [run.verdict for run in shown if run is not None]


def cases_with_jump_found(runs: Sequence[Run], entrant: Entrant) -> set[str]:
    """The cases in which any run of the entrant found the jump."""
    return {run.case for run in runs_of(runs, entrant) if run.verdict.finds_jump}


class Claims(NamedTuple):
    """How an entrant's claims to have met a tolerance fared."""

    made: int
    true_as_meant: int
    true_of_the_speed: int
    worst: Run


def claims(runs: Sequence[Run], entrant: Entrant) -> Claims | None:
    """None if it made none. Our claim is about the speed, and a toolkit's is about the drift."""
    claimed = [run for run in runs_of(runs, entrant) if isfinite(run.verdict.claim)]
    if not claimed:
        return None
    of_the_speed = sum(run.verdict.error <= run.verdict.claim for run in claimed)
    of_the_drift = sum(run.verdict.drift <= run.verdict.claim for run in claimed)
    return Claims(
        made=len(claimed),
        true_as_meant=of_the_speed if entrant.group == "stopline" else of_the_drift,
        true_of_the_speed=of_the_speed,
        worst=max(claimed, key=lambda run: run.verdict.error / run.verdict.claim),
    )


def losses(runs: Sequence[Run], ours: Entrant, case: str) -> list[Run]:
    """The toolkits' runs that beat one of our solvers at some accuracy within the target.

    Such a run is faster than each run of ours that is as accurate.
    """
    own = runs_of(runs, ours, case)
    toolkits = [entrant for entrant in ENTRANTS if entrant.group != "stopline"]
    theirs = [run for entrant in toolkits for run in runs_of(runs, entrant, case) if run.on_target]
    return [run for run in theirs if not any(_is_as_good(mine, run) for mine in own)]


def _is_as_good(run: Run, other: Run) -> bool:
    return run.verdict.error <= other.verdict.error and run.seconds <= other.seconds
