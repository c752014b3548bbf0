"""The report's tables, as rows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from math import isfinite, nan

import numpy as np

from toolkits_study import standings
from toolkits_study.cases import CASES
from toolkits_study.field import CHAIN, DEFAULT, ENTRANTS, Entrant, Group
from toolkits_study.judging import Optimum
from toolkits_study.runs import Run

Row = dict[str, object]
RIVALS: tuple[Group, ...] = ("one phase", "told the phases")
# The leads that we aim for.
GOALS = {
    (DEFAULT.name, "one phase"): 200,
    (CHAIN.name, "one phase"): 2000,
    (DEFAULT.name, "told the phases"): 3,
    (CHAIN.name, "told the phases"): 30,
}


def times(runs: Sequence[Run], entrants: Sequence[Entrant], names: Sequence[str]) -> list[Row]:
    """Each entrant's seconds to the target in each case, or else its least error."""
    rows = []
    for entrant in entrants:
        row: Row = {"entrant": entrant.name}
        for case in names:
            time = standings.time_to_target(runs, entrant, case)
            best = standings.shown_run(runs, entrant, case)
            if best is None:
                row[case] = "no answer"
            elif time is None or time.is_bound:
                row[case] = f"({best.verdict.error:.1e})"
            else:
                row[case] = str(time)
        rows.append(row)
    return rows


def leads(runs: Sequence[Run], names: Sequence[str]) -> list[Row]:
    """The lead of each of our solvers over each kind of rival."""
    rows = []
    for group in RIVALS:
        for ours in (DEFAULT, CHAIN):
            known = standings.leads(runs, ours, group, names)
            if known:
                row: Row = {"lead of": ours.name, "over": group}
                row |= {case: str(known.get(case, "unknown")) for case in names}
                row["median"] = str(standings.median(list(known.values())))
                row["goal"] = f"{GOALS[ours.name, group]:,}"
                rows.append(row)
    return rows


def controls(runs: Sequence[Run], entrants: Sequence[Entrant], names: Sequence[str]) -> list[Row]:
    """How often each entrant finds the jump, and how often its control chatters."""
    rows: list[Row] = []
    for entrant in entrants:
        verdicts = standings.shown_verdicts(runs, entrant, names)
        switching = [verdict for verdict in verdicts if isfinite(verdict.blur)]
        found = sum(verdict.finds_jump for verdict in switching)
        chattering = sum(verdict.chatters for verdict in verdicts)
        rows.append(
            {
                "entrant": entrant.name,
                "finds the jump": f"{found} of {len(switching)}",
                "in any run": len(standings.cases_with_jump_found(runs, entrant)),
                "median blur": _median([verdict.blur for verdict in switching]),
                "median error of switch speed": _median([v.switch_error for v in switching]),
                "chatters": f"{chattering} of {len(verdicts)}",
                "median chatter": f"{_median([verdict.chatter for verdict in verdicts]):.1f}",
                "greatest chatter": f"{max((v.chatter for v in verdicts), default=nan):.1f}",
            }
        )
    return rows


def _median(values: list[float]) -> float:
    """A missing value, such as the speed of a switch that was never made, counts as the worst."""
    if not values:
        return nan
    return float(np.median(np.nan_to_num(values, nan=np.inf)))


def claims(runs: Sequence[Run], entrants: Sequence[Entrant]) -> list[Row]:
    """The claims of each entrant that makes any."""
    rows: list[Row] = []
    for entrant in entrants:
        record = standings.claims(runs, entrant)
        if record is not None:
            worst = record.worst.verdict
            rows.append(
                {
                    "entrant": entrant.name,
                    "claims": record.made,
                    "true as meant": record.true_as_meant,
                    "error within the tolerance": record.true_of_the_speed,
                    "worst: tolerance": worst.claim,
                    "worst: error": worst.error,
                }
            )
    return rows


def cases(optima: Mapping[str, Optimum]) -> list[Row]:
    """Each case's law, car and exact phases."""
    rows: list[Row] = []
    for name, optimum in optima.items():
        row: Row = {"case": name, "law": CASES[name].law_in_words}
        row |= {key: CASES[name].car[key] for key in ("distance", "v0", "v_max", "alpha", "beta")}
        row["phases"] = ", ".join(optimum.solution.pattern)
        row["switch speed"] = optimum.solution.switch_velocity
        rows.append(row)
    return rows


def entrants(runs: Sequence[Run]) -> list[Row]:
    """Each entrant's method and settings, and how its runs ended."""
    rows: list[Row] = []
    for entrant in ENTRANTS:
        outcomes = Counter(run.outcome for run in runs if run.entrant == entrant.name)
        counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
        ends = f"{entrant.ladder[0]:g} to {entrant.ladder[-1]:g}"
        rows.append(
            {
                "entrant": entrant.name,
                "method": entrant.method,
                "settings": f"{entrant.setting_in_words}: {ends}",
                "runs": counts or "skipped",
            }
        )
    return rows
