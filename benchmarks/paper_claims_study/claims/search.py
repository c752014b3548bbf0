"""A seeded search of random problems for orders of phases, inside and outside the theorem."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from accuracy_study.random_problems import random_problem
from paper_claims_study import paper
from paper_claims_study.assumption import meets_assumption, never_steep
from paper_claims_study.claims.base import Claim
from paper_claims_study.paper import in_paper, order
from stopline.errors import SolveError
from stopline.solving import solve
from stopline.studies.paper import Order

# The volume is a sum over the grid, so it equals d to rounding.
SAME_VOLUME = 1e-9


@dataclass(frozen=True)
class Trial:
    """One random problem. `pattern` is () if the solver refused it; `unused` is 1 − ∫v / d."""

    seed: int
    family: str
    assumption: bool
    never_steep: bool
    endless: bool
    in_reach: bool
    pattern: Order
    unused: float


def search(count: int, jobs: int = 1) -> list[Trial]:
    """Solve the first `count` random problems, and test the theorem's assumption on each."""
    return Parallel(jobs)(delayed(_trial)(seed) for seed in range(count))


def _trial(seed: int) -> Trial:
    family, p = random_problem(seed)
    try:
        found = solve(p, solver="pava")
        t = np.asarray(found.grid)
        pattern, volume = found.pattern, float(np.trapezoid(found.velocity(t), t))
    except SolveError:
        pattern, volume = (), math.nan
    facts = meets_assumption(p), never_steep(p), math.isinf(p.law.q)
    in_reach = p.distance < p.longest_distance
    return Trial(seed, family, *facts, in_reach, pattern, 1 - volume / p.distance)


def other_orders(trials: Sequence[Trial]) -> list[dict[str, Any]]:
    """The orders outside the paper's seventeen, commonest first, each with its first problem."""
    outside = [t for t in trials if t.pattern and not in_paper(t.pattern)]
    first = {order(t.pattern): t for t in reversed(outside)}
    return [
        {"order": kinds, "problems": n, "seed": first[kinds].seed, "family": first[kinds].family}
        for kinds, n in Counter(order(t.pattern) for t in outside).most_common()
    ]


def claims(trials: Sequence[Trial]) -> Iterator[Claim]:
    """What the search says about the theorems. A claim that no problem tests is not confirmed."""
    solved = [t for t in trials if t.pattern]
    inside = [t for t in solved if t.assumption]
    others = other_orders(inside)
    yield Claim(
        "Under the theorem's assumption no other order occurs",
        f"{len(trials)} random problems, of which the solver refused {len(trials) - len(solved)}. "
        "The assumption is tested on each, for all B",
        f"{len(inside)} meet it, from {len({t.family for t in inside})} families of law; they show "
        f"{len({order(t.pattern) for t in inside})} orders, {len(others)} outside the seventeen",
        bool(inside) and not others,
    )
    outside = [t for t in solved if not t.assumption]
    others = other_orders(outside)
    yield Claim(
        "Without the theorem's assumption there are complications",
        "The random problems that fail it, whose densities are still non-increasing",
        f"{sum(row['problems'] for row in others)} of {len(outside)} have another order: "
        f"{len(others)} different ones, of up to "
        f"{max((len(row['order']) for row in others), default=0)} phases",
        bool(others),
    )
    gentle = [order(t.pattern) for t in solved if t.never_steep]
    boxed = sum(kinds in paper.BOXED for kinds in gentle)
    yield Claim(
        "The boxed orders need a positive EL curve steeper than β",
        "The random problems that have no such curve",
        f"{boxed} of {len(gentle)} have a boxed order",
        bool(gentle) and not boxed,
    )
    # The solver refuses an answer that never stops or that leaves distance unused, so a
    # counterexample to the last two claims would show as a refusal.
    stops = [t.pattern[-1:] == ("stop",) for t in trials if t.endless]
    yield Claim(
        "If q = ∞ the car ends at rest",
        "The random problems with q = ∞. One that the solver refuses counts against it",
        f"{sum(stops)} of {len(stops)} end in a stop",
        bool(stops) and all(stops),
    )
    unused = [abs(t.unused) for t in trials if t.in_reach]
    worst = float(np.max(unused or math.nan))
    yield Claim(
        "∫v = d if the light is within reach",
        f"The QP asks only for ∫v ≤ d. Its speed is integrated in {len(unused)} random problems. "
        "One that the solver refuses counts against it",
        f"|∫v / d − 1| ≤ {worst:.1e}",
        worst <= SAME_VOLUME,
    )
