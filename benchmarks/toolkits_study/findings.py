"""The report's findings, in words that follow from the runs."""

from collections.abc import Sequence
from math import isfinite

from toolkits_study import standings
from toolkits_study.field import CHAIN, DEFAULT, ENTRANTS, TARGET, Entrant, Group
from toolkits_study.runs import Run

RIVALS_IN_WORDS: dict[Group, str] = {
    "one phase": "the best toolkit that runs as one phase",
    "told the phases": "YAPSS when it is told the true phases",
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
        f"are medians over the cases, and the least leads are {min(default)} and {min(chain)}."
    )


def on_reaching(runs: Sequence[Run], toolkits: Sequence[Entrant], cases: Sequence[str]) -> str:
    """In how many cases each toolkit reached the target."""
    counts = []
    for entrant in toolkits:
        reached = {run.case for run in standings.runs_of(runs, entrant) if run.on_target}
        counts.append(f"{entrant.name}: {len(reached)}")
    return (
        f"Within the budget, the toolkits were that accurate in this many cases of {len(cases)}. "
        f"{'; '.join(counts)}."
    )


def on_losses(runs: Sequence[Run], cases: Sequence[str]) -> str:
    """Where a toolkit beat our solvers."""
    sentences = []
    for ours, words in ((DEFAULT, "our default solver"), (CHAIN, "chain")):
        by_case = {case: standings.losses(runs, ours, case) for case in cases}
        lost = [run for own in by_case.values() for run in own]
        if not lost:
            sentences.append(f"No toolkit beat {words} at any error within {TARGET:g}.")
            continue
        winners = " and ".join(sorted({f"“{run.entrant}”" for run in lost}))
        count = sum(bool(own) for own in by_case.values())
        loosest = max(run.verdict.error for run in lost)
        sentences.append(
            f"In {count} of {len(cases)} cases {words} loses to {winners}, at errors of "
            f"{loosest:.0e} or less: no run of ours was both as accurate and as fast."
        )
    return " ".join(sentences)


def on_controls(runs: Sequence[Run], entrants: Sequence[Entrant], cases: Sequence[str]) -> str:
    """Who finds the jump in every case that has one, and whose control chatters in any."""
    finding = []
    chattering = []
    for entrant in entrants:
        verdicts = standings.shown_verdicts(runs, entrant, cases)
        switching = [verdict for verdict in verdicts if isfinite(verdict.blur)]
        if switching and all(verdict.finds_jump for verdict in switching):
            finding.append(entrant.name)
        if any(verdict.chatters for verdict in verdicts):
            chattering.append(entrant.name)
    return (
        f"These find the jump at v_c wherever there is one: {'; '.join(finding) or 'none'}. "
        f"The controls of these chatter in some case: {'; '.join(chattering) or 'none'}."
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
    one_phase = [entrant.name for entrant in ENTRANTS if entrant.group == "one phase"]
    skipped = [name for name in one_phase if name not in present]
    if not skipped:
        return ""
    return f"Skipped, as not installed: {', '.join(skipped)}. The extra toolkits brings them."
