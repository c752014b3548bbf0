"""The report's findings, in words that follow from the runs."""

from collections.abc import Mapping, Sequence
from math import isfinite

from toolkits_study import standings
from toolkits_study.field import CHAIN, DEFAULT, ENTRANTS, TARGET, Entrant, Group
from toolkits_study.runs import Run

RIVALS_IN_WORDS: dict[Group, str] = {
    "one phase": "the best toolkit that runs as one phase",
    "told the phases": "the best one that is told the true phases",
}


def failures(runs: Sequence[Run]) -> list[str]:
    """Each run in which one of our own solvers gave no answer, or missed its tol."""
    ours = [run for run in runs if run.entrant in (DEFAULT.name, CHAIN.name)]
    return [
        f"{run.entrant} missed a tol of {run.setting:g} on {run.case}: {run.message or run.outcome}"
        for run in ours
        if not run.verdict.error <= run.setting
    ]


def all_findings(
    runs: Sequence[Run], entrants: Sequence[Entrant], cases: Sequence[str]
) -> list[str]:
    """The findings for which there are runs."""
    toolkits = [entrant for entrant in entrants if entrant.group != "stopline"]
    sentences = [on_lead(runs, group, cases) for group in RIVALS_IN_WORDS]
    if toolkits:
        sentences.append(on_reaching(runs, toolkits, cases))
        sentences.append(on_losses(runs, cases))
    sentences.append(on_controls(runs, entrants, cases))
    sentences.append(on_claims(runs, entrants))
    sentences.append(on_skipped(entrants))
    return [sentence for sentence in sentences if sentence]


def on_lead(runs: Sequence[Run], group: Group, cases: Sequence[str]) -> str:
    """Our lead in time to the target over a kind of rival."""
    default = list(standings.leads(runs, DEFAULT, group, cases).values())
    chain = list(standings.leads(runs, CHAIN, group, cases).values())
    if not default or not chain:
        return ""
    return (
        f"To an error of {TARGET:g} of v_max, stopline is {standings.median(default)} times as "
        f"fast as {RIVALS_IN_WORDS[group]}, and {standings.median(chain)} times with chain. These "
        f"are lower medians over the cases. The least leads are {min(default)} and {min(chain)}."
    )


def on_reaching(runs: Sequence[Run], toolkits: Sequence[Entrant], cases: Sequence[str]) -> str:
    """In how many cases each toolkit reached the target."""
    counts = {}
    for entrant in toolkits:
        reached = {run.case for run in standings.runs_of(runs, entrant) if run.on_target}
        counts[entrant.name] = len(reached)
    return f"Of {len(cases)} cases, that error is reached within the budget {_by_count(counts)}."


def _by_count(counts: Mapping[str, int], preposition: str = "by") -> str:
    """Names, grouped by their count of cases.

    >>> _by_count({"A": 0, "B": 5, "C": 0})
    'in 5 by B; in none by A and C'
    """
    groups = []
    for count in sorted(set(counts.values()), reverse=True):
        names = [name for name, own in counts.items() if own == count]
        groups.append(f"in {count or 'none'} {preposition} {_listed(names)}")
    return "; ".join(groups)


def _listed(names: Sequence[str]) -> str:
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} and {names[-1]}"


def on_losses(runs: Sequence[Run], cases: Sequence[str]) -> str:
    """Where a toolkit beat our solvers."""
    sentences = []
    for ours, words in ((DEFAULT, "our default solver"), (CHAIN, "chain")):
        by_case = {case: standings.losses(runs, ours, case) for case in cases}
        lost = [run for own in by_case.values() for run in own]
        if not lost:
            sentences.append(f"No toolkit beat {words} at any error within {TARGET:g}.")
            continue
        winners = _listed(sorted({run.entrant for run in lost}))
        count = sum(bool(own) for own in by_case.values())
        loosest = max(run.verdict.error for run in lost)
        sentences.append(
            f"In {count} of {len(cases)} cases {words} loses to {winners}, at errors of "
            f"{loosest:.0e} or less."
        )
    return " ".join(sentences)


def on_controls(runs: Sequence[Run], entrants: Sequence[Entrant], cases: Sequence[str]) -> str:
    """In how many cases each entrant finds the jump, and in how many its control chatters."""
    switching = {run.case for run in runs if isfinite(run.verdict.blur)}
    finding = {}
    chattering = {}
    for entrant in entrants:
        verdicts = standings.shown_verdicts(runs, entrant, cases)
        finding[entrant.name] = len(standings.cases_with_jump_found(runs, entrant))
        chattering[entrant.name] = sum(verdict.chatters for verdict in verdicts)
    return (
        f"The jump at v_c, which {len(switching)} of the cases have, is found in some run "
        f"{_by_count(finding)}. Of all cases, the control chatters {_by_count(chattering, 'for')}."
    )


def on_claims(runs: Sequence[Run], entrants: Sequence[Entrant]) -> str:
    """Whether the claims of a tolerance were true."""
    sentences = []
    for entrant in entrants:
        record = standings.claims(runs, entrant)
        if record is None or entrant.name == CHAIN.name:
            continue
        worst = record.worst.verdict
        count = f"{record.true_as_meant} of {record.made}"
        if entrant.group == "stopline":
            sentences.append(f"Our tolerance is on the speed, and held in {count} runs.")
        else:
            sentences.append(
                f"{entrant.name}'s tolerance is on the dynamics, and held in {count} claims, but "
                f"at {worst.claim:g} its speed was off by up to {worst.error:.0e}."
            )
    return " ".join(sentences)


def on_skipped(entrants: Sequence[Entrant]) -> str:
    """The toolkits that are not installed."""
    present = {entrant.name for entrant in entrants}
    skipped = [entrant.name for entrant in ENTRANTS if entrant.name not in present]
    if not skipped:
        return ""
    return f"Skipped, as not installed: {_listed(skipped)}. The extra toolkits brings them."
